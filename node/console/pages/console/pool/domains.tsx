import type { VNode } from 'preact';
import type { Health, NodeState, NodeStatus } from '../../../../schemas/status.js';
import type { DrainStatus } from '../../../../schemas/upkeep.js';
import { Bar } from '../../parts/bar.js';
import { Icon } from '../../parts/icon.js';
import { formatSize, t, term } from '../../parts/language.js';

/** Each has a colour and an icon of its own, so that none is told by its colour alone. */
export type Tone = 'good' | 'warning' | 'bad' | 'gone';

const TONES: Record<NodeState, Tone> = {
  ONLINE: 'good',
  SCHEDULED_SHUTDOWN: 'warning',
  EMERGENCY_SHUTDOWN: 'warning',
  OFFLINE: 'bad',
  PERMANENTLY_OFFLINE: 'gone',
};

export function Domains({ health: { nodes, drains } }: { health: Health }): VNode {
  const domains = [...new Set(nodes.map((it) => it.failureDomain))];
  return (
    <section class="stack">
      <h2>{t('pool.nodes')}</h2>
      <div class="domains">
        {domains.map((domain) => {
          const members = nodes.filter((it) => it.failureDomain === domain);
          return (
            <section key={domain} class="domain" data-nodes={Math.min(members.length, 3)}>
              <h3>{t('pool.domain', { name: domain || '–' })}</h3>
              <ul>
                {members.map((node) => (
                  <NodeCard key={node.name} node={node} drain={drains?.find((it) => it.node === node.name)} />
                ))}
              </ul>
            </section>
          );
        })}
      </div>
    </section>
  );
}

function NodeCard({ node, drain }: { node: NodeStatus; drain: DrainStatus | undefined }): VNode {
  const tone = TONES[node.state as NodeState] ?? 'warning';
  const [used, capacity] = [formatSize(node.usedBytes), formatSize(node.capacityBytes)];
  return (
    <li class={`node ${tone}`} aria-label={node.name}>
      <header>
        <strong>{node.name}</strong>
        <span class="state">
          <Icon name={tone} />
          {term('state', node.state)}
        </span>
      </header>
      {node.capacityBytes > 0 && (
        <>
          <Bar role="meter" label={t('pool.used')} share={node.usedBytes / node.capacityBytes} />
          <p>{t('amount', { part: used, whole: capacity })}</p>
        </>
      )}
      {node.problem ? (
        <p lang="en">{node.problem}</p>
      ) : (
        <p>
          {[...node.roles.map((it) => term('role', it)), t('node.reliability', { share: node.reliability })].join(
            ' · ',
          )}
        </p>
      )}
      {node.backend && <p>{node.backend}</p>}
      {drain && !drain.isDone && <Drain drain={drain} />}
    </li>
  );
}

function Drain({ drain: { completed, pending, stuck } }: { drain: DrainStatus }): VNode {
  const text = pending === null ? t('pool.counting') : t('node.drain', { moved: completed, left: pending, stuck });
  return (
    <>
      <Bar label={text} share={pending === null ? undefined : completed / (completed + pending)} />
      <p>{text}</p>
    </>
  );
}
