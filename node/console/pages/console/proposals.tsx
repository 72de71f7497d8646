import type { VNode } from 'preact';
import type { ProposalView } from '../../../format/quorum/views.js';
import type { Health } from '../../../schemas/status.js';
import { Bar } from '../parts/bar.js';
import { Copyable } from '../parts/forms.js';
import { Facts, Heading } from '../parts/heading.js';
import { formatList, formatRelativeTime, formatTime, t, term } from '../parts/language.js';
import { useLoaded } from '../parts/loading.js';
import { Empty, Progress } from '../parts/notices.js';
import { useSession } from './session.js';

const REFRESH_MS = 5000;

/** It only shows them. A vote is signed with a member's own key, which no page gets. */
export function Proposals(): VNode {
  const { pool } = useSession();
  const answer = useLoaded(
    async (signal) => {
      const { quorum } = await pool.api<Health>('/health', { signal });
      if (quorum && !quorum.id) return null;
      return pool.api<{ proposals: ProposalView[] }>('/quorum/proposals', { signal });
    },
    [],
    REFRESH_MS,
  );
  const open = answer.value?.proposals.filter((it) => it.state === 'open');
  return (
    <>
      <Heading title={t('proposals')} />
      <Progress of={answer} />
      {answer.value === null && <Empty icon="vote">{t('proposals.noQuorum')}</Empty>}
      {open?.length === 0 && <Empty icon="vote">{t('proposals.none')}</Empty>}
      {open?.map((it) => (
        <Card key={it.id} proposal={it} />
      ))}
    </>
  );
}

function Card({ proposal }: { proposal: ProposalView }): VNode {
  const { id, type, reason, proposer, deadline, approvals, rejections, needed, document } = proposal;
  const tally = t('vote.tally', { count: approvals.length, needed });
  return (
    <article class="card stack padded">
      <div class="spread">
        <h2>{term('proposal', type)}</h2>
        <span class="chip">{tally}</span>
      </div>
      <Bar label={tally} share={approvals.length / needed} />
      <p class="prose" dir="auto">
        {reason}
      </p>
      <Facts
        of={[
          [t('vote.proposer'), proposer],
          [t('vote.deadline'), `${formatTime(deadline)} (${formatRelativeTime(deadline)})`],
          [t('vote.approvals'), formatList(approvals)],
          [t('vote.rejections'), formatList(rejections)],
          [t('vote.document'), document],
        ]}
      />
      <Copyable label={t('vote.command')} text={`sherd quorum approve ${id}`} />
    </article>
  );
}
