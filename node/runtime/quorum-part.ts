import { every, waitAtMost } from '../base/clock.js';
import { SherdError, messageOf } from '../base/errors.js';
import { sharedCall } from '../base/shared-call.js';
import type { QuorumService } from '../peers/local-peer.js';
import type { PoolContext } from '../pool/context.js';
import { Custodian } from '../quorum/custodian.js';
import { Desk } from '../quorum/desk.js';
import { Keeper } from '../quorum/keeper.js';
import { Ledger } from '../quorum/ledger.js';
import { questionSchema } from '../quorum/questions.js';
import { ShareFolder } from '../quorum/share-folder.js';
import { Steward } from '../quorum/steward.js';
import type { NodeConfig } from '../schemas/node-config.js';
import { isSavedUpTo } from '../upkeep/fences.js';

const LOOK_INTERVAL_MS = 1000;
const STOP_MS = 2000;

export interface GatewayHooks {
  masterKey: Buffer | undefined;
  isGuest: boolean;
  open(masterKey: Buffer): Promise<void>;
}

/** All that one node does for the quorum: as a member's node, as a gateway, or as both. */
export class QuorumPart implements QuorumService {
  readonly desk: Desk;
  readonly custodian: Custodian | undefined;
  readonly #keeper: Keeper | undefined;
  /** Each runs by itself, so that one that hangs holds up no other. */
  readonly #chores: (() => Promise<void>)[] = [];
  #round: Promise<unknown> = Promise.resolve();
  #stopTimer: (() => void) | undefined;

  constructor(
    private readonly context: PoolContext,
    { name, roles, member, keyCustody, admin }: NodeConfig,
    hooks: GatewayHooks,
  ) {
    const ledger = new Ledger(context.catalog);
    this.desk = new Desk(context, ledger);
    if (member) {
      const isSaved = (revision: number): Promise<boolean> => isSavedUpTo(context.catalog, revision);
      const keeper = new Keeper(context, ledger, new ShareFolder(member.path), member.publicKey, isSaved);
      this.#keeper = keeper;
      this.#addChore('cannot erase expired shares', () => keeper.eraseExpired());
      this.#addChore("cannot follow the quorum's log", () => keeper.followLog());
    }
    if (!roles.includes('gateway')) return;
    if (keyCustody === 'quorum') {
      const custodian = new Custodian(this.desk, { name, gatewaySecret: admin!.secretAccessKey, ...hooks });
      this.custodian = custodian;
      this.#addChore('cannot get or seal the master key', () => custodian.look());
    }
    const steward = new Steward(this.desk);
    this.#addChore("cannot do the quorum's chores", async () => {
      if (!hooks.isGuest && context.members.all.some((it) => it.record.member)) await steward.look();
    });
  }

  start(): void {
    const look = (): void => void (this.#round = Promise.all(this.#chores.map((chore) => chore())));
    this.#stopTimer = every(this.context.clock, LOOK_INTERVAL_MS, look);
    look();
  }

  async stop(): Promise<void> {
    this.#stopTimer?.();
    this.#stopTimer = undefined;
    await waitAtMost(this.context.clock, STOP_MS, this.#round);
  }

  report(): ReturnType<QuorumService['report']> {
    return { shares: this.#keeper?.report, unsealKey: this.custodian?.unsealKey };
  }

  async answer(asked: object): Promise<object> {
    const question = questionSchema.safeParse(asked).data;
    if (!question) throw new SherdError('Invalid', 'this node does not know that question; it may run another release');
    if (question.ask === 'master-key') {
      if (!this.custodian) throw new SherdError('Invalid', 'this node passes on no key');
      return { key: this.custodian.pass(question) };
    }
    if (!this.#keeper) throw new SherdError('Invalid', 'this node stands for no member');
    if (question.ask === 'fetch') return { pieces: await this.#keeper.fetch(question) };
    await this.#keeper.keep(question);
    return {};
  }

  /** A failure is logged once, and met again at the next look. */
  #addChore(failure: string, work: () => Promise<void>): void {
    let reported = '';
    const note = (cause: string): void => {
      if (cause && cause !== reported && this.#stopTimer) this.context.log.warn({ cause }, failure);
      reported = cause;
    };
    this.#chores.push(
      sharedCall(() =>
        work().then(
          () => note(''),
          (error: unknown) => note(messageOf(error)),
        ),
      ),
    );
  }
}
