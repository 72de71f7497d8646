import type { VNode } from 'preact';
import { useLayoutEffect, useState } from 'preact/hooks';
import { Bar } from '../../parts/bar.js';
import { Icon } from '../../parts/icon.js';
import { t } from '../../parts/language.js';
import { Problem } from '../../parts/notices.js';
import { useSession } from '../session.js';
import type { Transfer, UploadQueue } from './upload-queue.js';

const MAX_SHOWN = 20;
const SHOWN_STATES = ['sending', 'failed', 'taken'];

/** The session's queue. The caller is drawn again whenever it changes. */
export function useUploads(): UploadQueue {
  const { uploads } = useSession();
  const [, redraw] = useState({});
  useLayoutEffect(() => {
    const onChange = (): void => redraw({});
    uploads.addEventListener('change', onChange);
    return () => uploads.removeEventListener('change', onChange);
  }, [uploads]);
  return uploads;
}

export function UploadList(): VNode | null {
  const uploads = useUploads();
  const { transfers } = uploads;
  if (transfers.length === 0) return null;
  const within = (state: string): Transfer[] => transfers.filter((it) => it.state === state);
  const [taken, failed] = [within('taken'), within('failed')];
  return (
    <aside class="card uploads" aria-label={t('uploads')}>
      <header>
        <strong role="status">{t('uploads.summary', { done: within('done').length, count: transfers.length })}</strong>
        <div class="buttons">
          {taken.length > 0 && (
            <button onClick={() => uploads.retry(taken)}>{t('upload.replace', { count: taken.length })}</button>
          )}
          {failed.length > 0 && <button onClick={() => uploads.retry(failed)}>{t('retry')}</button>}
          <button onClick={() => uploads.dismissAll()}>{t(within('sending').length > 0 ? 'cancel' : 'close')}</button>
        </div>
      </header>
      <ul class="rows">
        {SHOWN_STATES.flatMap(within)
          .slice(0, MAX_SHOWN)
          .map((it) => (
            <li key={it}>
              <div>
                <bdi>{it.key}</bdi>
                {it.state === 'sending' && <Bar label={it.key} share={it.sentBytes / it.file.size || undefined} />}
                {it.state === 'taken' && <p class="remark">{t('upload.taken')}</p>}
                {it.state === 'failed' && <Problem error={it.error} />}
              </div>
              <button class="quiet" aria-label={t('upload.skip', { name: it.key })} onClick={() => uploads.dismiss(it)}>
                <Icon name="close" />
              </button>
            </li>
          ))}
      </ul>
    </aside>
  );
}
