import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { FragmentMap, MappedBlock } from '../../../../schemas/fragment-map.js';
import type { Health } from '../../../../schemas/status.js';
import { Icon } from '../../parts/icon.js';
import { formatSize, t } from '../../parts/language.js';
import { useLoaded } from '../../parts/loading.js';
import { Progress } from '../../parts/notices.js';
import { Pager } from '../../parts/pager.js';
import { useSession } from '../session.js';

const REFRESH_MS = 5000;
const MARKS = ['data', 'parity', 'away', 'damaged', 'lost'] as const;

type Mark = (typeof MARKS)[number];

/** A row for each node, and a column for each block. */
export function Fragments({ bucket, objectKey: key }: { bucket: string; objectKey: string }): VNode {
  const { pool } = useSession();
  const [offsets, setOffsets] = useState([0]);
  const loaded = useLoaded(
    async (signal) => {
      // It brings the gateway's picture of the nodes up to date, so it comes first.
      const { nodes } = await pool.api<Health>('/health', { signal });
      const query = { key, offset: String(offsets.at(-1)) };
      const map = await pool.api<FragmentMap>(`/buckets/${encodeURIComponent(bucket)}/fragments`, { query, signal });
      return { ...map, nodes };
    },
    [offsets],
    REFRESH_MS,
  );
  const next = loaded.value?.nextOffset;
  return (
    <section class="stack">
      <h2>{t('map')}</h2>
      <Progress of={loaded} />
      {!!loaded.value?.blocks.length && <Chart {...loaded.value} />}
      <Pager
        onPrevious={offsets.length > 1 ? () => setOffsets(offsets.slice(0, -1)) : undefined}
        onNext={next ? () => setOffsets([...new Set([...offsets, next])]) : undefined}
      />
    </section>
  );
}

function markOf({ fragments, coding }: MappedBlock, node: string | null): Mark | undefined {
  const index = fragments.findIndex((it) => it.node === node);
  const state = fragments[index]?.state;
  return state !== 'sound' ? state : index < coding.data ? 'data' : 'parity';
}

function Chart({ blocks, nodes, sizeBytes, nextOffset }: FragmentMap & Pick<Health, 'nodes'>): VNode {
  const holders = new Set(blocks.flatMap((it) => it.fragments.map(({ node }) => node)));
  const domainOf = (name: string | null): string => nodes.find((it) => it.name === name)?.failureDomain ?? '';
  const rows = [...new Set([...nodes.map((it) => it.name).filter((it) => holders.has(it)), ...holders])];
  rows.sort((a, b) => domainOf(a).localeCompare(domainOf(b), 'en', { numeric: true }));
  const tolerance = Math.min(...blocks.map((it) => it.tolerance));
  const tone = tolerance < 0 ? 'bad' : tolerance === 0 ? 'warning' : 'good';
  const [from, to] = [formatSize(blocks[0]!.offset), formatSize(nextOffset ?? sizeBytes)];
  return (
    <div class="card stack padded">
      <div class="spread">
        <p class="remark">{t('map.span', { count: blocks.length, from, to })}</p>
        <p class={`verdict ${tone}`}>
          <Icon name={tone} />
          {tolerance < 0 ? t('map.unreadable') : t('tolerance', { count: tolerance })}
        </p>
      </div>
      <div class="scroller" tabIndex={0} role="group" aria-label={t('map')}>
        <table class="map">
          <tbody>
            {rows.map((node) => (
              <tr key={node}>
                <th scope="row">
                  {node ?? '–'} {domainOf(node) !== node && <span class="remark">{domainOf(node)}</span>}
                </th>
                <td>
                  <Strip blocks={blocks} node={node} />
                </td>
              </tr>
            ))}
          </tbody>
        </table>
      </div>
      <ul class="legend" aria-hidden="true">
        {MARKS.map((mark) => (
          <li>
            <i class={`mark ${mark}`} />
            {t(`map.${mark}`)}
          </li>
        ))}
      </ul>
    </div>
  );
}

function Strip({ blocks, node }: { blocks: MappedBlock[]; node: string | null }): VNode {
  const marks = blocks.map((it) => markOf(it, node));
  const summary = MARKS.filter((it) => marks.includes(it)).map(
    (mark) => `${t(`map.${mark}`)}: ${marks.filter((it) => it === mark).length}`,
  );
  return (
    <div class="strip" role="img" aria-label={summary.join(', ')}>
      {blocks.map(({ id, isManifest, coding }, at) => (
        <i
          class={`mark ${marks[at] ?? ''}`}
          title={`${t(isManifest ? 'map.manifest' : 'map.block', { id })} · ${coding.data}+${coding.parity}`}
        />
      ))}
    </div>
  );
}
