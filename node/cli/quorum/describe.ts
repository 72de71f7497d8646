// The quorum's things as lines of text.
import type { Entry } from '../../format/quorum/entries.js';
import type { QuorumState } from '../../format/quorum/state.js';
import type { DocumentView, ProposalView } from '../../format/quorum/views.js';
import { countOf, formatTable } from '../output.js';

export function subjectOf({ document, member, threshold, gateway }: ProposalView): string {
  return gateway ?? document ?? member?.name ?? String(threshold);
}

export function tallyOf({ approvals, needed }: ProposalView): string {
  return `${approvals.length} of ${needed}`;
}

/** Each field that is set, on a line of its own. */
export function fieldLines(view: ProposalView | DocumentView): string[] {
  const spell = (value: string | number | object): string =>
    typeof value === 'object' ? Object.values(value).flat().join(', ') || '-' : String(value);
  const fields = Object.entries(view) as [string, string | number | object | undefined][];
  return formatTable(fields.flatMap(([name, value]) => (value === undefined ? [] : [[name, spell(value)]])));
}

export function section(header: string[], rows: string[][]): string[] {
  return rows.length > 0 ? ['', ...formatTable([header, ...rows])] : [];
}

/** `id` is the entry's own, and `state` has taken it. */
export function deedOf({ action }: Entry, id: string, state: QuorumState): string {
  switch (action.do) {
    case 'found':
      return `founded the quorum: ${action.members.map((it) => it.name).join(', ')}; threshold ${action.threshold}`;
    case 'seal':
      return `sealed ${[...state.documents.keys()].at(-1)}`;
    case 'propose':
      return `proposed ${id}, ${action.motion.type}: ${action.reason}`;
    case 'vote':
      return `${action.approves ? 'approved' : 'rejected'} ${action.proposal}, which is ${state.proposal(action.proposal).state}`;
    case 'deal':
      return `dealt ${countOf(action.documents.length, 'share')} for ${action.proposal}`;
    case 'withdraw':
      return `withdrew ${action.proposal}`;
    case 'close':
      return 'closed what had lapsed or expired';
  }
}
