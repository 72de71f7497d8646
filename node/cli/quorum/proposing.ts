import { InvalidArgumentError, type Command } from 'commander';
import type { Motion } from '../../format/quorum/entries.js';
import type { QuorumState } from '../../format/quorum/state.js';
import { VOTING_TYPES, type VotingType } from '../../format/quorum/voting.js';
import { printJson, printLines } from '../output.js';
import {
  asMember,
  connectMember,
  documentIdOf,
  idOf,
  memberKeyOf,
  moment,
  threshold,
  type MemberFlags,
} from './common.js';

interface Flags extends MemberFlags {
  reason: string;
  deadline?: number;
  name: string;
  votingTypes?: VotingType[];
}

function votingTypes(text: string): VotingType[] {
  const given = text.split(',').map((it) => it.trim().toUpperCase());
  if (given.some((it) => !VOTING_TYPES.includes(it as VotingType)))
    throw new InvalidArgumentError(`It must be some of ${VOTING_TYPES.join(', ')}, with commas between.`);
  return VOTING_TYPES.filter((it) => given.includes(it));
}

export function register(quorum: Command): void {
  const propose = quorum.command('propose').description('open a proposal, and print its id; this is not yet a vote');
  const add = (
    usage: string,
    description: string,
    motionOf: (argument: string, state: QuorumState, flags: Flags) => Motion | Promise<Motion>,
  ): Command =>
    propose
      .command(usage)
      .description(description)
      .requiredOption('--reason <text>', 'for the other members, and for the log')
      .option('--deadline <when>', 'for the votes: a day, a time or a duration (default: 7d)', moment)
      .addOption(asMember())
      .option('--json', 'print JSON')
      .action(async function (this: Command) {
        const flags = this.opts<Flags>();
        const member = await connectMember(flags);
        const motion = await motionOf(this.args[0] ?? '', member.state, flags);
        const id = await member.propose(motion, flags.reason, flags.deadline);
        await (flags.json ? printJson({ id }) : printLines([id]));
      });

  add(
    'open <document>',
    'open a document for you; "master-key" is the recovery key of a sealed pool',
    async (text, state) => ({
      type: 'DOCUMENT_RECONSTRUCTION',
      document: await documentIdOf(state, text),
    }),
  );
  add('discard <document>', 'erase a document and its shares', async (text, state) => ({
    type: 'DOCUMENT_DISPOSAL',
    document: await documentIdOf(state, text),
  }));
  add('add <public-key>', 'add a member, who needs a quorum node', (key, _state, flags) => ({
    type: 'MEMBER_ADDITION',
    member: { key: idOf(key), name: flags.name, votingTypes: flags.votingTypes ?? [...VOTING_TYPES] },
  }))
    .requiredOption('--name <name>', 'what the log calls them')
    .option('--voting-types <types>', 'what they vote on, with commas between (default: all)', votingTypes);
  add('remove <member>', 'remove a member, by name or key', (text, state) => ({
    type: 'MEMBER_REMOVAL',
    key: memberKeyOf(state, text),
  }));
  add('restore <member>', "deal anew what a member's node has lost", (text, state) => ({
    type: 'MEMBER_ADDITION',
    member: state.roster.members.find((it) => it.key === memberKeyOf(state, text))!,
  }));
  add('reshare', 'deal the documents anew to the same holders, by restoring a member', async (_text, state) =>
    (await import('../../format/quorum/exposure.js')).resharing(state, Date.now()),
  );
  add('threshold <count-or-percentage>', 'change how many members must approve', (text) => ({
    type: 'THRESHOLD_CHANGE',
    threshold: threshold(text),
  }));
}
