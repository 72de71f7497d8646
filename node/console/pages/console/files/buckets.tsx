import type { VNode } from 'preact';
import { isBucketName } from '../../../../format/access.js';
import { Ask, VERBATIM } from '../../parts/forms.js';
import { Heading } from '../../parts/heading.js';
import { Icon } from '../../parts/icon.js';
import { formatTime, t } from '../../parts/language.js';
import { useLoaded } from '../../parts/loading.js';
import { Empty, Explained, Progress } from '../../parts/notices.js';
import { hrefOf } from '../places.js';
import { useSession } from '../session.js';
import { listBuckets, pathOf } from './objects.js';

export function Buckets(): VNode {
  const { pool, identity } = useSession();
  const buckets = useLoaded((signal) => listBuckets(pool, signal));
  const mayManage = identity.createsBuckets || identity.grants.some((it) => !it.prefix && it.allow.includes('admin'));
  const create = async (bucket: string): Promise<void> => {
    if (!isBucketName(bucket)) throw new Explained(t('bucket.rule'));
    await pool.send(pathOf(bucket), { method: 'PUT' });
    location.hash = hrefOf('files', { bucket });
  };
  return (
    <>
      <Heading title={t('buckets')}>
        {mayManage && (
          <Ask
            opener={[<Icon name="plus" />, t('bucket.new')]}
            openerClass="primary"
            title={t('bucket.new')}
            action={t('create')}
            onSubmit={(field) => create(field('name'))}
          >
            <label>
              {t('name')}
              <input name="name" required {...VERBATIM} />
            </label>
          </Ask>
        )}
      </Heading>
      <Progress of={buckets} />
      {buckets.value?.length === 0 && <Empty icon="bucket">{t('buckets.none')}</Empty>}
      {!!buckets.value?.length && (
        <ul class="card rows entries">
          {buckets.value.map(({ name, created }) => (
            <li key={name}>
              <a href={hrefOf('files', { bucket: name })}>
                <Icon name="bucket" />
                {name}
              </a>
              <span class="when">{formatTime(created)}</span>
              {mayManage && (
                <Ask
                  opener={<Icon name="trash" />}
                  openerClass="quiet"
                  openerLabel={t('delete.named', { name })}
                  title={t('delete.named', { name })}
                  action={t('delete')}
                  isDangerous
                  onSubmit={() => pool.send(pathOf(name), { method: 'DELETE' }).then(buckets.reload)}
                >
                  <p>{t('bucket.delete')}</p>
                </Ask>
              )}
            </li>
          ))}
        </ul>
      )}
    </>
  );
}
