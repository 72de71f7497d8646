import type { ComponentChildren, VNode } from 'preact';
import type { Health } from '../../../../schemas/status.js';
import { Bar } from '../../parts/bar.js';
import { Heading } from '../../parts/heading.js';
import { Icon } from '../../parts/icon.js';
import { formatSize, t } from '../../parts/language.js';
import { useLoaded } from '../../parts/loading.js';
import { Progress } from '../../parts/notices.js';
import { useSession } from '../session.js';
import { Domains, type Tone } from './domains.js';
import { Upkeep } from './upkeep.js';

const REFRESH_MS = 2000;

export function Overview(): VNode {
  const { pool } = useSession();
  const health = useLoaded((signal) => pool.api<Health>('/health', { signal }), [], REFRESH_MS);
  return (
    <>
      <Heading title={t('nav.pool')}>{health.value && !health.error && <Verdict health={health.value} />}</Heading>
      <Progress of={health} />
      {health.value && (
        <div class={health.error ? 'stack stale' : 'stack'}>
          <Figures health={health.value} />
          <Domains health={health.value} />
          <Upkeep />
        </div>
      )}
    </>
  );
}

/** A node that was drained for good is not missed. */
function expectedNodes({ nodes, drains }: Health): Health['nodes'] {
  return nodes.filter(({ name }) => !drains?.some((it) => it.node === name && it.isPermanent && it.isDone));
}

function judge(health: Health): [Tone, string] {
  const { writes, stored, poolId, catalog: { members = 0, live = 0 } = {} } = health;
  const away = expectedNodes(health).filter((it) => it.problem).length;
  if (!poolId) return ['bad', t('pool.noCatalog')];
  if ('sealed' in health && health.sealed) return ['warning', t('pool.sealed')];
  if (stored?.unreadable) return ['bad', t('pool.unreadable', { count: stored.unreadable })];
  if (!writes.coding) return ['bad', t('pool.refusing')];
  if (away > 0) return ['warning', t('pool.away', { count: away })];
  return live < members ? ['warning', t('pool.catalogAway', { live, members })] : ['good', t('pool.well')];
}

function Verdict({ health }: { health: Health }): VNode {
  const [tone, text] = judge(health);
  return (
    <p class={`verdict ${tone}`} role="status">
      <Icon name={tone} />
      {text}
    </p>
  );
}

function Figures({ health }: { health: Health }): VNode {
  const { writes, stored, erasure, catalog } = health;
  const canLose = (blocks: number): string => t('tolerance', { count: Math.min(blocks, catalog?.tolerance ?? blocks) });
  const nodes = expectedNodes(health);
  const online = nodes.filter((it) => !it.problem).length;
  const [used, capacity] = (['usedBytes', 'capacityBytes'] as const).map((name) =>
    nodes.reduce((sum, it) => sum + it[name], 0),
  ) as [number, number];
  return (
    <dl class="figures">
      <Figure label={t('pool.online')} value={`${online} / ${nodes.length}`}>
        {t('pool.domains', { count: new Set(nodes.map((it) => it.failureDomain)).size })}
      </Figure>
      <Figure label={t('pool.used')} value={formatSize(used)}>
        <Bar role="meter" label={t('pool.used')} share={used / capacity} />
        {t('pool.capacity', { size: formatSize(capacity) })}
      </Figure>
      <Figure label={t('pool.writes')} value={writes.coding ? `${writes.coding.data}+${writes.coding.parity}` : '–'}>
        {writes.coding ? canLose(writes.tolerance) : <span lang="en">{writes.problem}</span>}
      </Figure>
      <Figure label={t('pool.spare')} value={stored?.isCurrent ? `${stored.spare} / ${erasure.parity}` : '…'}>
        {stored?.isCurrent ? canLose(stored.tolerance) : t('pool.counting')}
      </Figure>
    </dl>
  );
}

function Figure({ label, value, children }: { label: string; value: string; children: ComponentChildren }): VNode {
  return (
    <div class="card">
      <dt>{label}</dt>
      <dd class="figure">{value}</dd>
      <dd class="remark">{children}</dd>
    </div>
  );
}
