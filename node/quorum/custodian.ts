import { createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
import { z } from 'zod';
import { SherdError } from '../base/errors.js';
import { getRecord } from '../catalog/records.js';
import { KEY_BYTES } from '../format/block.js';
import { catalogKeys } from '../format/catalog-keys.js';
import { derivePoolKeys } from '../format/pool-keys.js';
import type { Action } from '../format/quorum/entries.js';
import { decryptWith, encryptTo, newKeyPair } from '../format/quorum/keys.js';
import { DEFAULT_DEADLINE_MS } from '../format/quorum/proposal-rules.js';
import { openDocument, recoverKey } from '../format/quorum/sealing.js';
import { stateOf, type Proposal, type QuorumState } from '../format/quorum/state.js';
import { formatRecoveryKey, parseRecoveryKey } from '../format/recovery-key.js';
import type { Member } from '../pool/member.js';
import type { Desk } from './desk.js';
import type { QuestionOf } from './questions.js';

/** For how long a gateway asks the others before it turns to the members. */
const PATIENCE_MS = 5000;

export interface CustodianOptions {
  name: string;
  /** Known to the gateways, and not to the other nodes. */
  gatewaySecret: string;
  /** If the settings still have it. */
  masterKey: Buffer | undefined;
  /** The others cannot reach a guest, so it only ever asks them. */
  isGuest: boolean;
  open(masterKey: Buffer): Promise<void>;
}

/** Under `keyCustody: quorum`, gets a gateway the master key: from another gateway, from the members, or anew. */
export class Custodian {
  #masterKey: Buffer | undefined;
  /** The key of a new pool, until the log shows which gateway's it is. */
  readonly #candidate = randomBytes(KEY_BYTES);
  /** Never stored, so that what was released to it is of no use once this process has ended. */
  readonly #own = newKeyPair();
  readonly #startedMs: number;
  #tried = '';

  constructor(
    private readonly desk: Desk,
    private readonly options: CustodianOptions,
  ) {
    this.#masterKey = options.masterKey;
    this.#startedMs = desk.context.clock.nowMs();
  }

  /** Undefined once the gateway is open. */
  get unsealKey(): string | undefined {
    return this.#masterKey ? undefined : this.#own.publicKey;
  }

  /** Whether it is sealed, and may yet get the key without the members. */
  get isWaitingForGateways(): boolean {
    return !this.#masterKey && (this.#isPatient || this.#openGateways.length > 0);
  }

  get #isPatient(): boolean {
    return this.desk.context.clock.nowMs() - this.#startedMs < PATIENCE_MS;
  }

  get #openGateways(): Member[] {
    return this.desk.context.members.all.filter(
      (it) =>
        it.name !== this.options.name && it.isOnline && it.record.roles.includes('gateway') && !it.report?.unsealKey,
    );
  }

  pass({ recipient, proof }: QuestionOf<'master-key'>): string {
    const [expected, given] = [Buffer.from(this.#proofFor(recipient)), Buffer.from(proof)];
    if (expected.length !== given.length || !timingSafeEqual(expected, given))
      throw new SherdError('Invalid', "the two gateways have different admin's keys");
    if (!this.#masterKey) throw new SherdError('Unavailable', 'this gateway is sealed');
    return encryptTo(recipient, 'master key', this.#masterKey).toString('base64');
  }

  async look(): Promise<void> {
    const { desk, options } = this;
    const state = await desk.ledger.sync();
    if (!this.#masterKey) {
      const masterKey = (await this.#fromGateways(state)) ?? (await this.#fromLog(state));
      if (masterKey) await options.open(masterKey);
      this.#masterKey = masterKey;
    }
    if (options.isGuest || !state.id) return;
    if (state.masterKey) return desk.write(() => this.#nextRequest(state));
    const masterKey = this.#masterKey ?? ((await this.#storedCheck()) ? undefined : this.#candidate);
    if (!masterKey) {
      const message = 'the master key was never sealed to the quorum; give it to a gateway once more';
      throw new SherdError('Invalid', message);
    }
    const own = { kind: 'master-key', subject: derivePoolKeys(masterKey).check } as const;
    await desk.seal(`${formatRecoveryKey(masterKey)}\n`, { own });
  }

  #proofFor(recipient: string): string {
    return createHmac('sha256', this.options.gatewaySecret).update(`sherd 1 gateway ${recipient}`).digest('hex');
  }

  async #storedCheck(): Promise<string | undefined> {
    return (await getRecord<{ check: string }>(this.desk.context.catalog, catalogKeys.keyCheck()))?.check;
  }

  async #fromGateways(state: QuorumState): Promise<Buffer | undefined> {
    const recipient = this.#own.publicKey;
    for (const { peer } of this.#openGateways) {
      const reply = await peer.ask({ ask: 'master-key', recipient, proof: this.#proofFor(recipient) }).catch(() => {});
      const { data } = z.object({ key: z.base64() }).safeParse(reply);
      const masterKey = data && decryptWith(this.#own, 'master key', Buffer.from(data.key, 'base64'));
      const check = state.masterKey?.seal.terms.own!.subject ?? (await this.#storedCheck());
      if (masterKey && derivePoolKeys(masterKey).check === check) return masterKey;
    }
    return undefined;
  }

  async #fromLog(state: QuorumState): Promise<Buffer | undefined> {
    const document = state.masterKey;
    if (!document) return undefined;
    if (document.seal.terms.own!.subject === derivePoolKeys(this.#candidate).check) return this.#candidate;
    const proposal = [...state.active].find(
      (it) => it.state === 'approved' && it.opens?.recipient === this.#own.publicKey,
    );
    if (!proposal) return undefined;
    const pieces = await this.desk.courier.fetchReleases(proposal);
    const tried = [...pieces.keys()].sort().join();
    if (tried === this.#tried) return undefined;
    this.#tried = tried;
    const { key, faults } = recoverKey(state, proposal, this.#own, pieces);
    this.#tried = '';
    for (const fault of faults) this.desk.context.log.warn({ proposal: proposal.id }, fault);
    const content = openDocument(state, document, key, Buffer.from(document.seal.inline!, 'base64'));
    return parseRecoveryKey(content.toString(), "the quorum's document");
  }

  /** Whether the process that asked still waits. Undefined if its gateway does not answer. */
  #isAwaited({ motion, opens }: Proposal): boolean | undefined {
    const name = 'gateway' in motion ? motion.gateway : '';
    if (name === this.options.name) return opens!.recipient === this.unsealKey;
    const gateway = this.desk.context.members.named(name);
    return gateway?.isOnline ? opens!.recipient === gateway.report?.unsealKey : undefined;
  }

  #nextRequest(state: QuorumState): Action | undefined {
    const { nowMs } = this.desk;
    const requests = [...state.active].filter(
      (it) => it.motion.type === 'POOL_UNSEAL' && stateOf(it, nowMs) !== 'lapsed',
    );
    const needless = requests.find((it) => this.#isAwaited(it) === false);
    if (needless) return { do: 'withdraw', proposal: needless.id };
    const { unsealKey: recipient, options } = this;
    if (!recipient || this.#isPatient) return undefined;
    if (requests.some((it) => this.#isAwaited(it))) return undefined;
    return {
      do: 'propose',
      motion: { type: 'POOL_UNSEAL', document: state.masterKey!.id, gateway: options.name, recipient },
      reason: `${options.name} has started, and no other gateway gave it the master key.`,
      deadlineMs: nowMs + DEFAULT_DEADLINE_MS,
    };
  }
}
