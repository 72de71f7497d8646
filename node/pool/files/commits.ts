import { createHash, createPublicKey, verify } from 'node:crypto';
import { SherdError } from '../../base/errors.js';
import { REMEMBERED_COMMITS, slotMessage } from '../../format/file-block.js';
import type { FileReply, FileRequest } from '../../schemas/files.js';
import type { Content } from '../content.js';
import type { PoolContext } from '../context.js';
import { markReuse, type Transaction } from '../staging.js';
import type { Accounts } from './accounts.js';
import { leaseEnd } from './dates.js';
import { storeAll, type Intake } from './intake.js';
import { idOf } from './reader.js';
import {
  chargeOf,
  nameOf,
  readRoot,
  replacing,
  requireRoot,
  requireStanding,
  stateOf,
  withLease,
  type Root,
} from './roots.js';
import { freshness, readStamp, type Stamp, type Tickets } from './tickets.js';
import type { Uploads } from './uploads.js';

type Request = FileRequest<'commit'>;
type Reply = FileReply<'commit'>;

/** What a commit would do to the root as it is now. With no transaction, there is nothing to do. */
interface Plan {
  reply: Reply;
  transaction?: Transaction;
}

/** Another writer came first. Thrown, so that the blocks that were stored for nothing are taken back. */
class Overtaken extends Error {}

/** Makes files, and the versions of slots. */
export class Commits {
  constructor(
    private readonly context: PoolContext,
    private readonly content: Content,
    private readonly accounts: Accounts,
    private readonly uploads: Uploads,
    private readonly tickets: Tickets,
  ) {}

  async commit(keyId: string, request: Request, intake: Intake): Promise<Reply> {
    checkSignature(request);
    const stamps = new Set([
      ...intake.vouch(request.root, request.root.ticket),
      ...intake.blocks.flatMap((it) => it.stamps),
    ]);
    const plan = (): Promise<Plan> => this.#plan(keyId, request, intake, stamps);
    let planned = await plan();
    if (!planned.transaction) return planned.reply;
    try {
      await this.content.upload(async (upload) => {
        await storeAll(upload, intake.blocks);
        await upload.commit(async (isRetry) => {
          if (isRetry) planned = await plan();
          if (!planned.transaction) throw new Overtaken();
          return planned.transaction;
        });
      });
    } catch (error) {
      if (!(error instanceof Overtaken)) throw error;
    }
    return planned.reply;
  }

  async #plan(keyId: string, request: Request, intake: Intake, stamps: Set<Stamp>): Promise<Plan> {
    const { catalog } = this.context;
    const current = await readStamp(catalog);
    const before = await readRoot(catalog, nameOf(request));
    if (!before.root && (request.sequence ?? 1) > 1) requireRoot(before);
    const reply = (outcome: Reply['outcome'], root: Root, tickets: string[] = []): Reply => ({
      outcome,
      state: stateOf(root, this.tickets, current.stamp),
      tickets,
    });
    const outcome = before.root && outcomeOf(request, before.root);
    // Only a commit that takes a new lease goes on from a root that has lapsed. Any other reply would hold its ticket.
    const takesLease = !outcome && (request.kind === 'file' || request.keepMs !== undefined);
    if (before.root && !takesLease) requireStanding(this.context, before);
    if (outcome) return { reply: reply(outcome, before.root!) };

    // The same file again takes a lease, and stores anew what has been damaged. Its own root keeps its tree.
    const isRepeat = request.kind === 'file' && !!before.root;
    const after = this.#successor(keyId, request, before.root);
    const { conditions, changes } = replacing(before, after);
    const namedBytes = Math.max(0, chargeOf(after, keyId) - chargeOf(before.root, keyId));
    if (request.upload && !isRepeat) {
      const use = await this.uploads.use(keyId, request.upload, { namedBytes });
      conditions.push(...use.conditions);
      changes.push(...use.changes);
      stamps.delete(request.upload);
    }
    if (!isRepeat) conditions.push(...(await freshness(catalog, keyId, stamps, current)));
    // A writer with no lease of its own writes at the cost of the key that has had one for longest.
    const payer = chargeOf(after, keyId) > 0 ? keyId : after.leases[0]!.accessKeyId;
    await this.accounts.checkLeased(payer, chargeOf(after, payer) - chargeOf(before.root, payer));
    changes.push(markReuse(idOf(after.root)));
    const tickets = isRepeat ? [] : intake.links.map((link) => this.tickets.issue(link, current.stamp));
    return { reply: reply('done', after, tickets), transaction: { conditions, changes } };
  }

  #successor(accessKeyId: string, request: Request, before: Root | undefined): Root {
    const { kind, note, sequence = 1, signature, keepMs } = request;
    const { id, treeBytes, height } = request.root;
    const keepsLeases = kind === 'slot' && before && keepMs === undefined;
    const lease = { accessKeyId, expiresMs: leaseEnd(this.context, keepMs ?? null) };
    const leases = keepsLeases ? before.leases : withLease(before?.leases ?? [], lease);
    if (kind === 'file' && before) return { ...before, leases };
    const commits = signature
      ? [digestOf(signature), ...(before?.commits ?? [])].slice(0, REMEMBERED_COMMITS)
      : undefined;
    const modifiedMs = Math.round(this.context.clock.wallMs());
    return { kind, root: { id, treeBytes, height }, note, sequence, signature, commits, modifiedMs, leases };
  }
}

/** Nothing, if the request goes on from the root as it is. */
function outcomeOf(request: Request, { root, sequence, commits = [] }: Root): Reply['outcome'] | undefined {
  if (request.kind === 'file') return request.root.id === root.id ? undefined : 'behind';
  const age = sequence - request.sequence!;
  if (age === -1) return undefined;
  if (age < 0) throw new SherdError('Conflict', `The slot is at version ${sequence}, so its next is ${sequence + 1}.`);
  if (age >= commits.length) return 'far-behind';
  return commits[age] === digestOf(request.signature!) ? 'done' : 'behind';
}

function digestOf(signature: string): string {
  return createHash('sha256').update(signature).digest().toString('base64url', 0, 12);
}

function checkSignature({ kind, secret, sequence, signature, root, note }: Request): void {
  if (kind === 'file') {
    if (sequence === undefined && signature === undefined) return;
    throw new SherdError('Invalid', 'A file has no sequence and no signature.');
  }
  if (sequence === undefined || signature === undefined)
    throw new SherdError('Invalid', "A slot's version needs a sequence and a signature.");
  const key = createPublicKey({ format: 'jwk', key: { kty: 'OKP', crv: 'Ed25519', x: secret } });
  if (!verify(null, slotMessage({ secret, sequence, root, note }), key, Buffer.from(signature, 'base64url')))
    throw new SherdError('Forbidden', "The signature is not the slot's. Changing it takes its write capability.");
}
