import type { VNode } from 'preact';
import { useEffect, useMemo, useState } from 'preact/hooks';
import { FileClient } from '../../../client/files/browser.js';
import { SHARE_PATH } from '../../../base/page-paths.js';
import { Bar } from '../parts/bar.js';
import { Copyable } from '../parts/forms.js';
import { Heading } from '../parts/heading.js';
import { t } from '../parts/language.js';
import { useAction } from '../parts/loading.js';
import { Explained, Problem, Warning } from '../parts/notices.js';
import { DropZone, FileButton, type Picked } from './picking.js';
import { useSession } from './session.js';

const LEASE_DAYS = [1, 7, 30, 365];
const DAY_MS = 86_400_000;

/** Encrypts a file in the browser, and gives the link to its share page. */
export function NewLink(): VNode {
  const { pool } = useSession();
  const { isBusy, error, run } = useAction();
  const [days, setDays] = useState(7);
  const [share, setShare] = useState<number>();
  const [links, setLinks] = useState<{ name: string; url: string }[]>([]);
  const stopper = useMemo(() => new AbortController(), []);
  useEffect(() => () => stopper.abort(), []);

  const put = async (picked: Picked[]): Promise<void> => {
    if (picked.length !== 1) throw new Explained(t('link.one'));
    const { file } = picked[0]!;
    setShare(undefined);
    const capability = await new FileClient({ endpoint: location.origin, ...pool.credentials }).put(file, {
      name: file.name,
      contentType: file.type || undefined,
      leaseMs: days * DAY_MS,
      signal: stopper.signal,
      onProgress: ({ doneBytes }) => setShare(doneBytes / file.size),
    });
    const url = `${location.origin}${SHARE_PATH}#${capability.readOnly().toString()}`;
    setLinks((earlier) => [{ name: file.name, url }, ...earlier]);
  };
  const onPick = (picked: Picked[]): void => run(() => put(picked));
  return (
    <DropZone onPick={onPick} invitation={t('upload.drop')}>
      <Heading title={t('link.title')} />
      <div class="card stack padded">
        <p>{t('link.hint')}</p>
        <div class="spread">
          <label>
            {t('link.keep')}
            <select value={days} onChange={(event) => setDays(Number(event.currentTarget.value))}>
              {LEASE_DAYS.map((count) => (
                <option value={count}>{t('link.days', { count })}</option>
              ))}
            </select>
          </label>
          <FileButton label={t('link.choose')} onPick={onPick} />
        </div>
        {isBusy && <Bar label={t('uploads')} share={share} />}
        <Problem error={error} />
      </div>
      {links.length > 0 && (
        <div class="card stack padded">
          <Warning>{t('link.once')}</Warning>
          {links.map(({ name, url }) => (
            <Copyable key={url} label={name} text={url} />
          ))}
        </div>
      )}
    </DropZone>
  );
}
