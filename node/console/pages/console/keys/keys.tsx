import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { KeyInfo } from '../../../../schemas/access.js';
import { Ask, Copyable, Dialog } from '../../parts/forms.js';
import { Heading } from '../../parts/heading.js';
import { formatList, formatSize, formatTime, t } from '../../parts/language.js';
import { useLoaded } from '../../parts/loading.js';
import { Empty, Progress } from '../../parts/notices.js';
import { useSession } from '../session.js';
import { NewKey } from './new-key.js';

const OVERLAP = '1h';

export function Keys(): VNode {
  const { pool } = useSession();
  const keys = useLoaded((signal) => pool.api<KeyInfo[]>('/keys', { signal }));
  const [fresh, setFresh] = useState<KeyInfo>();
  const reveal = (key: KeyInfo): void => {
    setFresh(key);
    keys.reload();
  };
  return (
    <>
      <Heading title={t('keys')}>
        <NewKey onMade={reveal} />
      </Heading>
      <Progress of={keys} />
      {keys.value?.length === 0 && <Empty icon="key">{t('keys.none')}</Empty>}
      {!!keys.value?.length && (
        <ul class="card rows keys">
          {keys.value.map((key) => (
            <li key={key.accessKeyId}>
              <Description of={key} />
              {key.isDeclared ? (
                <p class="remark">{t('key.declared')}</p>
              ) : (
                <Changes of={key} onRotated={reveal} onRevoked={keys.reload} />
              )}
            </li>
          ))}
        </ul>
      )}
      {fresh && <Secret of={fresh} onClose={() => setFresh(undefined)} />}
    </>
  );
}

/** What a key other than the admin's sees. */
export function OwnKey(): VNode {
  return (
    <>
      <Heading title={t('key.own')} />
      <ul class="card rows keys">
        <li>
          <Description of={useSession().identity} />
        </li>
      </ul>
    </>
  );
}

function Description({ of: key }: { of: Omit<KeyInfo, 'isDeclared'> }): VNode {
  return (
    <>
      <div>
        <strong>{key.name}</strong>
        <code>{key.accessKeyId}</code>
      </div>
      <div class="chips">
        {key.grants.map(({ bucket, prefix, allow }) => (
          <span class="chip">
            <b>{prefix ? `${bucket}/${prefix}` : bucket}</b> {formatList(allow.map((it) => t(`right.${it}`)))}
          </span>
        ))}
        {key.createsBuckets && <span class="chip">{t('key.createsBuckets')}</span>}
        {key.quotaBytes !== undefined && (
          <span class="chip">
            {t('key.quota')} <b>{formatSize(key.quotaBytes)}</b>
          </span>
        )}
        {key.oldSecretUntil && (
          <span class="chip warning">{t('key.oldSecret', { time: formatTime(key.oldSecretUntil) })}</span>
        )}
      </div>
    </>
  );
}

interface ChangesProps {
  of: KeyInfo;
  onRotated: (key: KeyInfo) => void;
  onRevoked: () => void;
}

function Changes({ of: { name, accessKeyId }, onRotated, onRevoked }: ChangesProps): VNode {
  const { pool } = useSession();
  const rotate = (keepOld: string): Promise<KeyInfo> =>
    pool.api(`/keys/${accessKeyId}/secret`, { method: 'POST', query: { keepOld: keepOld || undefined } });
  return (
    <div class="buttons">
      <Ask
        opener={t('key.rotate')}
        title={t('key.rotate.named', { name })}
        action={t('key.rotate')}
        onSubmit={(field) => rotate(field('keepOld')).then(onRotated)}
      >
        <label class="choice">
          <input type="checkbox" name="keepOld" value={OVERLAP} defaultChecked />
          {t('key.keepOld')}
        </label>
      </Ask>
      <Ask
        opener={t('key.revoke')}
        title={t('key.revoke.named', { name })}
        action={t('key.revoke')}
        isDangerous
        onSubmit={() => pool.api(`/keys/${accessKeyId}`, { method: 'DELETE' }).then(onRevoked)}
      >
        <p>{t('key.revoke.effect')}</p>
      </Ask>
    </div>
  );
}

function Secret({ of: key, onClose }: { of: KeyInfo; onClose: () => void }): VNode {
  return (
    <Dialog title={key.name} onClose={onClose}>
      <div class="stack">
        <p>{t('key.once')}</p>
        <Copyable label={t('key.id')} text={key.accessKeyId} />
        <Copyable label={t('key.secret')} text={key.secretAccessKey!} />
        <div class="buttons">
          <button class="primary" onClick={onClose}>
            {t('close')}
          </button>
        </div>
      </div>
    </Dialog>
  );
}
