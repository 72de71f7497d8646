// The quorum of `sherd up --quorum`, whose members' keys lie in the pool's own folder.
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { SherdError, hasCode } from '../../base/errors.js';
import { readTextFile } from '../../base/text-file.js';
import { formatKeyFile, readKeyFile } from '../../client/quorum/key-file.js';
import { newKeyPair } from '../../format/quorum/keys.js';
import { DEFAULT_THRESHOLD, VOTING_TYPES } from '../../format/quorum/voting.js';
import { declareQuorum } from '../../quorum/wishes.js';
import type { QuorumPart } from '../quorum-part.js';
import type { LocalSettings, PoolFolder } from './pool-folder.js';

const SEALING_MS = 60_000;

function orNothing(error: unknown): undefined {
  if (!hasCode(error, 'NotFound')) throw error;
}

/** Resolves to a member's public key. The node remembers it, so the key file can be taken away. */
export async function trialMember(folder: PoolFolder, index: number): Promise<string> {
  const [keyFile, remembered] = [`members/${index}.key`, `quorum/${index}/public-key`];
  let key = (await readTextFile(join(folder.path, remembered)).catch(orNothing))?.trim();
  if (key) return key;
  key = (await readKeyFile(join(folder.path, keyFile)).catch(orNothing))?.publicKey;
  if (!key) {
    const member = newKeyPair();
    await folder.write(keyFile, formatKeyFile(member));
    key = member.publicKey;
  }
  await folder.write(remembered, `${key}\n`);
  return key;
}

/** Founds the quorum, or proposes what the flags would change. Resolves to what stands in the way. */
export async function declareTrialQuorum(
  { desk }: QuorumPart,
  keys: string[],
  settings: LocalSettings,
): Promise<string[]> {
  const members = keys.map((key, index) => ({ key, name: `member-${index}`, votingTypes: [...VOTING_TYPES] }));
  const threshold = settings.threshold ?? DEFAULT_THRESHOLD;
  return Object.values(await declareQuorum(desk, { members, threshold, founders: keys.length }));
}

/** Waits until the quorum has the master key, and the endpoint either has it too or the members have been asked. */
export async function awaitCustody({ desk, custodian }: QuorumPart): Promise<void> {
  for (const deadline = Date.now() + SEALING_MS; Date.now() < deadline; await sleep(100)) {
    const { masterKey, active } = await desk.ledger.sync();
    if (!masterKey) continue;
    const waiting = desk.context.members.all.map((it) => it.report?.unsealKey);
    const isAsked = [...active].some(({ opens }) => opens && waiting.includes(opens.recipient));
    if (custodian!.unsealKey ? isAsked : !waiting.some(Boolean)) return;
  }
  throw new SherdError('Unavailable', "the master key could not be sealed to the quorum; the nodes' logs say why");
}
