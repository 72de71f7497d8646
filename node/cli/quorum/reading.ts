// The commands under `sherd quorum` that change nothing in the pool.
import type { Command } from 'commander';
import { SherdError } from '../../base/errors.js';
import { formatSize } from '../../base/sizes.js';
import { countOf, printJson, printLines } from '../output.js';
import { asAnyone, connectQuorum, documentIdOf, idOf, type MemberFlags } from './common.js';
import { deedOf, fieldLines, section, subjectOf, tallyOf } from './describe.js';

const WHILE_SEALED = "which a sealed pool takes in place of the admin's key";

export function register(quorum: Command): void {
  quorum
    .command('list')
    .description('list the members, the documents, and the proposals that are under way')
    .option('--all', 'also the documents and proposals that are over')
    .addOption(asAnyone(WHILE_SEALED))
    .option('--json', 'print JSON')
    .action(list);
  quorum
    .command('show')
    .description('show a proposal or a document')
    .argument('<id>')
    .addOption(asAnyone(WHILE_SEALED))
    .option('--json', 'print JSON')
    .action(async (text: string, flags: MemberFlags) => {
      const { viewDocument, viewProposal } = await import('../../format/quorum/views.js');
      const { state } = await connectQuorum(flags);
      const proposal = state.proposals.get(idOf(text));
      const document = proposal ? undefined : state.documents.get(await documentIdOf(state, text));
      if (!proposal && !document) throw new SherdError('NotFound', `the quorum has no proposal or document ${text}`);
      const view = proposal
        ? viewProposal(state, proposal, Date.now())
        : viewDocument(state, document!, Date.now(), true);
      await (flags.json ? printJson(view) : printLines(fieldLines(view)));
    });
  quorum
    .command('audit')
    .description('check every signature, rule and link of the log, and print it')
    .addOption(asAnyone('to check the shares on their node too'))
    .option('--json', 'print JSON')
    .action(audit);
  quorum
    .command('pin')
    .description("trust the pool's quorum as it is now, if it has this fingerprint")
    .argument('<fingerprint>', 'as another member\'s "sherd quorum list" shows it; its first 20 digits are taken too')
    .addOption(asAnyone('which then trusts it too'))
    .option('--json', 'print JSON')
    .action(async (id: string, flags: MemberFlags) => {
      const { state } = await connectQuorum(flags, { pinning: idOf(id) });
      const { fingerprint, seq, roster } = state;
      const { members } = roster;
      if (flags.json) return printJson({ id: state.id, fingerprint, entries: seq, members });
      await printLines([
        `Pinned the quorum ${fingerprint} at entry ${seq}: ${members.map((it) => it.name).join(', ')}.`,
        ...(idOf(id) === fingerprint
          ? []
          : ['You gave only its first digits. Compare all of them with another member.']),
      ]);
    });
}

async function list(flags: MemberFlags & { all?: boolean }): Promise<void> {
  const { viewDocument, viewProposal } = await import('../../format/quorum/views.js');
  const { adviseResharing } = await import('../../format/quorum/exposure.js');
  const { state } = await connectQuorum(flags);
  const { id, fingerprint } = state;
  const { members, threshold } = state.roster;
  const documents = [...(flags.all ? state.documents.values() : state.kept)].map((it) =>
    viewDocument(state, it, Date.now()),
  );
  const proposals = [...(flags.all ? state.proposals.values() : state.active)].map((it) =>
    viewProposal(state, it, Date.now()),
  );
  if (flags.json) return printJson({ id, fingerprint, threshold, members, documents, proposals });
  const exposed = documents.filter((it) => it.exposedBy).length;
  await printLines([
    `Quorum ${fingerprint}: ${countOf(members.length, 'member')}, threshold ${threshold}`,
    ...section(
      ['MEMBER', 'KEY', 'VOTES ON'],
      members.map((it) => [it.name, it.key, it.votingTypes.join(',')]),
    ),
    ...section(
      ['DOCUMENT', 'STATE', 'NEEDS', 'SIZE', 'EXPIRES', 'LABEL'],
      documents.map((it) => [
        it.id,
        it.exposedBy ? `${it.state}, exposed` : it.state,
        `${it.needed} of ${it.holders.length}`,
        formatSize(it.sizeBytes),
        it.expires ?? '-',
        it.kind === 'file' ? (it.label ?? '') : `(${it.kind})`,
      ]),
    ),
    ...section(
      ['PROPOSAL', 'TYPE', 'ABOUT', 'STATE', 'APPROVALS', 'DEADLINE', 'REASON'],
      proposals.map((it) => [it.id, it.type, subjectOf(it), it.state, tallyOf(it), it.deadline, it.reason]),
    ),
    ...(exposed > 0 ? ['', adviseResharing(exposed)] : []),
  ]);
}

async function audit(flags: MemberFlags): Promise<void> {
  const entries: { seq: number; time: string; by: string; deed: string; hash: string }[] = [];
  const quorum = await connectQuorum(flags, {
    onAudited(entry, hash, state) {
      const by = entry.by && !state.names.has(entry.by) ? 'an outsider' : state.nameOf(entry.by);
      const deed = deedOf(entry, hash.slice(0, state.id.length), state);
      entries.push({ seq: entry.seq, time: new Date(entry.atMs).toISOString(), by, deed, hash });
    },
  });
  const { checked, faults } = flags.as ? await quorum.checkShares() : { checked: 0, faults: [] };
  const { id, fingerprint, seq, hash } = quorum.state;
  if (flags.json) await printJson({ id, fingerprint, head: hash, entries, sharesChecked: checked, faults });
  else
    await printLines([
      ...entries.map((it) => `${it.seq}  ${it.time}  ${it.by} ${it.deed}`),
      `The log of the quorum ${fingerprint} is sound. It ends at entry ${seq}, with the hash ${hash}.`,
      ...(flags.as ? [`Good shares on your node: ${checked - faults.length} of ${checked}.`, ...faults.slice(1)] : []),
    ]);
  if (faults[0]) throw new SherdError('Damaged', faults[0]);
}
