import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { RIGHTS } from '../../../../format/access.js';
import type { Grant, KeyInfo } from '../../../../schemas/access.js';
import { Ask, VERBATIM } from '../../parts/forms.js';
import { Icon } from '../../parts/icon.js';
import { t } from '../../parts/language.js';
import { useSession } from '../session.js';

type Field = (name: string) => string;

export function NewKey({ onMade }: { onMade: (key: KeyInfo) => void }): VNode {
  const { pool } = useSession();
  const create = (field: Field): Promise<KeyInfo> =>
    pool.api(`/keys/${encodeURIComponent(field('name'))}`, {
      method: 'POST',
      query: {
        grants: JSON.stringify(grantsOf(field)),
        createsBuckets: field('createsBuckets') || undefined,
        quota: field('quota') || undefined,
      },
    });
  return (
    <Ask
      opener={[<Icon name="plus" />, t('key.new')]}
      openerClass="primary"
      title={t('key.new')}
      action={t('create')}
      onSubmit={(field) => create(field).then(onMade)}
    >
      <label>
        {t('name')}
        <input name="name" required {...VERBATIM} />
      </label>
      <GrantFields />
      <label>
        {t('key.quota')}
        <input name="quota" placeholder="100Gi" {...VERBATIM} />
      </label>
      <label class="choice">
        <input type="checkbox" name="createsBuckets" value="true" />
        {t('key.createsBuckets')}
      </label>
    </Ask>
  );
}

/** A grant whose place is left empty is left out. */
function grantsOf(field: Field): Grant[] {
  const rows = Array.from({ length: Number(field('rows')) }, (_, row) => row);
  return rows.flatMap((row) => {
    const [, bucket, prefix] = /^(?:s3:\/\/)?([^/]*)\/?(.*)$/.exec(field(`place${row}`))!;
    const allow = RIGHTS.filter((it) => field(`${it}${row}`));
    return bucket || prefix ? { bucket: bucket!, prefix: prefix || undefined, allow } : [];
  });
}

function GrantFields(): VNode {
  const [rows, setRows] = useState(1);
  return (
    <>
      <input type="hidden" name="rows" value={rows} />
      {Array.from({ length: rows }, (_, row) => (
        <fieldset>
          <label>
            {t('grant.place')}
            <input name={`place${row}`} placeholder="photos/2026/" {...VERBATIM} />
          </label>
          {RIGHTS.map((right) => (
            <label class="choice">
              <input type="checkbox" name={`${right}${row}`} defaultChecked={right === 'read'} />
              {t(`right.${right}`)}
            </label>
          ))}
        </fieldset>
      ))}
      <button type="button" onClick={() => setRows(rows + 1)}>
        <Icon name="plus" />
        {t('grant.add')}
      </button>
    </>
  );
}
