import type { Command } from 'commander';
import { SherdError, messageOf } from '../../base/errors.js';
import type { Quorum } from '../../client/quorum/index.js';
import { countOf, oneLine, printJson, printLines } from '../output.js';
import { asMember, connectMember, idOf, type MemberFlags } from './common.js';
import { subjectOf, tallyOf } from './describe.js';

const DEAL_LATER = 'Nothing is dealt for it until it has passed. Run "sherd quorum deal" then.';

export function register(quorum: Command): void {
  const add = (usage: string, description: string): Command =>
    quorum.command(usage).description(description).addOption(asMember()).option('--json', 'print JSON');
  add(
    'approve <proposal>',
    'vote for a proposal, and release your share, or deal your shares if a change has passed',
  ).action((id: string, flags: MemberFlags) => vote(id, true, flags));
  add('reject <proposal>', 'vote against a proposal').action((id: string, flags: MemberFlags) =>
    vote(id, false, flags),
  );
  add('withdraw <proposal>', 'take back a proposal of your own, and erase the shares that it released').action(
    async (id: string, flags: MemberFlags) => {
      await (await connectMember(flags)).withdraw(idOf(id));
      await (flags.json ? printJson({ id: idOf(id) }) : printLines([`Withdrew ${idOf(id)}.`]));
    },
  );
  add('deal', 'deal your shares of the documents that are pending').action(async (flags: MemberFlags) => {
    const { faults, ...counts } = await deal(await connectMember(flags));
    await (flags.json ? printJson({ ...counts, faults }) : printLines([describeDealing(counts)]));
    if (faults[0]) throw new SherdError('Damaged', faults[0]);
  });
}

async function deal(member: Quorum): Promise<{ dealt: number; pending: number; faults: string[] }> {
  const { targetOf } = await import('../../format/quorum/document-rules.js');
  const { state } = member;
  const outcome = await member.deal();
  return { ...outcome, pending: [...state.kept].filter((it) => targetOf(it, state.change)).length };
}

function describeDealing({ dealt, pending }: { dealt: number; pending: number }): string {
  const rest = pending > 0 ? ` Still pending: ${countOf(pending, 'document')}, for others' "sherd quorum deal".` : '';
  return `Dealt ${countOf(dealt, 'share')}.${rest}`;
}

async function vote(id: string, approves: boolean, flags: MemberFlags): Promise<void> {
  const { viewProposal } = await import('../../format/quorum/views.js');
  const member = await connectMember(flags);
  const proposal = await member.vote(idOf(id), approves);
  const dealing =
    approves && proposal.roster
      ? await deal(member).catch((cause: unknown) => {
          const message = `your vote counts, but your shares are not all dealt, so run "sherd quorum deal" later. ${messageOf(cause)}`;
          throw new SherdError('Unavailable', message, { cause });
        })
      : undefined;
  const view = viewProposal(member.state, proposal, Date.now());
  if (flags.json) return printJson({ ...view, ...dealing });
  // A member whose own node is to be restored has nothing to deal, and has done nothing wrong.
  if (dealing?.faults[0])
    process.stderr.write(oneLine(`${countOf(dealing.faults.length, 'share')} not dealt: ${dealing.faults[0]}`));
  await printLines([
    `${approves ? 'Approved' : 'Rejected'} ${view.type} of ${subjectOf(view)}, which ${view.proposer} proposed. ` +
      `It has ${tallyOf(view)} approvals, and is ${view.state}.`,
    ...(!dealing ? [] : [view.state === 'open' ? DEAL_LATER : describeDealing(dealing)]),
  ]);
}
