import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { hasCode } from '../../../../base/errors.js';
import { ANY_BUCKET } from '../../../../format/access.js';
import type { Identity } from '../../../../schemas/access.js';
import { Heading } from '../../parts/heading.js';
import { Icon } from '../../parts/icon.js';
import { formatSize, formatTime, t } from '../../parts/language.js';
import { useLoaded } from '../../parts/loading.js';
import { viewOf } from '../../parts/media-types.js';
import { Empty, Progress } from '../../parts/notices.js';
import { Pager } from '../../parts/pager.js';
import { DropZone, FileButton, type Picked } from '../picking.js';
import { hrefOf } from '../places.js';
import { useSession } from '../session.js';
import { folderOf, listFolder, nameOf, type Listed, type Listing } from './objects.js';
import { trailTo } from './trail.js';
import { useUploads } from './upload-list.js';

export function Folder({ bucket, prefix }: { bucket: string; prefix: string }): VNode {
  const { pool, identity } = useSession();
  const uploads = useUploads();
  /** The tokens that led to each page after the first, up to the one that is shown. */
  const [tokens, setTokens] = useState<string[]>([]);
  const listing = useLoaded(
    (signal) =>
      listFolder(pool, { bucket, prefix, after: tokens.at(-1) }, signal).catch((error: unknown) => {
        if (hasCode(error, 'AccessDenied')) return grantedUnder(identity, bucket, prefix);
        throw error;
      }),
    [tokens, uploads.rounds],
  );
  const { items, next, isRefused } = (listing.value ?? {}) as Partial<Listing & { isRefused: boolean }>;
  const upload = (picked: Picked[]): void =>
    uploads.add(picked.map(({ path, file }) => ({ bucket, key: prefix + path, file })));
  return (
    <DropZone onPick={upload} invitation={t('upload.drop')}>
      <Heading title={prefix ? nameOf(prefix) : bucket} trail={trailTo(bucket, prefix)}>
        <FileButton label={t('upload')} isMultiple onPick={upload} />
      </Heading>
      <Progress of={listing} />
      {items?.length === 0 && (
        <Empty icon={isRefused ? 'lock' : 'upload'}>{t(isRefused ? 'folder.unlisted' : 'folder.invite')}</Empty>
      )}
      {!!items?.length && (
        <ul class="card rows entries">
          {items.map((item) => (
            <Row key={item.key} bucket={bucket} item={item} name={item.key.slice(folderOf(prefix).length) || './'} />
          ))}
        </ul>
      )}
      <Pager
        onPrevious={tokens.length > 0 ? () => setTokens(tokens.slice(0, -1)) : undefined}
        onNext={next ? () => setTokens([...new Set([...tokens, next])]) : undefined}
      />
    </DropZone>
  );
}

/** A key that may not list here is led to the prefixes in which it has rights. */
function grantedUnder({ grants }: Identity, bucket: string, prefix: string): Listing & { isRefused: boolean } {
  const prefixes = grants.filter((it) => [bucket, ANY_BUCKET].includes(it.bucket)).map((it) => it.prefix ?? '');
  const deeper = new Set(prefixes.filter((it) => it !== prefix && it.startsWith(prefix)));
  return { items: [...deeper].map((key) => ({ key })), isRefused: true };
}

function Row({ bucket, item, name }: { bucket: string; item: Listed; name: string }): VNode {
  const { key, sizeBytes, modified } = item;
  const isFolder = sizeBytes === undefined;
  return (
    <li>
      <a href={hrefOf('files', isFolder ? { bucket, prefix: key } : { bucket, key })}>
        <Icon name={isFolder ? 'folder' : viewOf(name).kind} />
        <bdi>{name}</bdi>
      </a>
      {!isFolder && <span class="size">{formatSize(sizeBytes)}</span>}
      {modified && <span class="when">{formatTime(modified)}</span>}
    </li>
  );
}
