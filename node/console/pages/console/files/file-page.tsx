import type { VNode } from 'preact';
import { Ask } from '../../parts/forms.js';
import { Facts, Heading } from '../../parts/heading.js';
import { Icon } from '../../parts/icon.js';
import { formatSize, formatTime, t } from '../../parts/language.js';
import { useLoaded } from '../../parts/loading.js';
import { OPAQUE_TYPE } from '../../parts/media-types.js';
import { Progress } from '../../parts/notices.js';
import { Preview, type Previewed } from '../../parts/preview.js';
import { attachment, save } from '../../parts/saving.js';
import type { Connection } from '../connection.js';
import { hrefOf } from '../places.js';
import { useSession } from '../session.js';
import { Fragments } from './fragments.js';
import { folderOf, nameOf, pathOf } from './objects.js';
import { trailTo } from './trail.js';

export function FilePage({ bucket, objectKey: key }: { bucket: string; objectKey: string }): VNode {
  const { pool, identity } = useSession();
  const [path, name] = [pathOf(bucket, key), nameOf(key)];
  const head = useLoaded(async (signal) => (await pool.send(path, { method: 'HEAD', signal })).headers);
  const file = head.value && previewed(pool, path, name, head.value);
  const download = (): void => {
    const query = { 'response-content-disposition': attachment(name), 'response-content-type': OPAQUE_TYPE };
    save(pool.address(path, query), name);
  };
  const remove = async (): Promise<void> => {
    await pool.send(path, { method: 'DELETE' });
    location.replace(hrefOf('files', { bucket, prefix: folderOf(key) }));
  };
  return (
    <>
      <Heading title={name} trail={trailTo(bucket, key)}>
        {file && (
          <>
            <Ask
              opener={[<Icon name="trash" />, t('delete')]}
              title={t('delete.named', { name })}
              action={t('delete')}
              isDangerous
              onSubmit={remove}
            >
              <p>{t('file.delete')}</p>
            </Ask>
            <button class="primary" onClick={download}>
              <Icon name="download" />
              {t('download')}
            </button>
          </>
        )}
      </Heading>
      <Progress of={head} />
      {file && (
        <>
          <Facts
            of={[
              [t('size'), formatSize(file.sizeBytes)],
              [t('type'), file.contentType],
              [t('modified'), formatTime(head.value!.get('last-modified')!)],
              ['ETag', head.value!.get('etag')?.replaceAll('"', '')],
            ]}
          />
          <Preview file={file} />
          {identity.isAdmin && file.sizeBytes > 0 && <Fragments bucket={bucket} objectKey={key} />}
        </>
      )}
    </>
  );
}

function previewed(pool: Connection, path: string, name: string, headers: Headers): Previewed {
  return {
    name,
    sizeBytes: Number(headers.get('content-length')),
    contentType: headers.get('content-type') ?? undefined,
    address: async (type) => pool.address(path, { 'response-content-type': type }),
    async firstBytes(count, signal) {
      const response = await pool.send(path, { headers: { range: `bytes=0-${count - 1}` }, signal });
      return new Uint8Array(await response.arrayBuffer());
    },
  };
}
