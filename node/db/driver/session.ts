import { setTimeout as sleep } from 'node:timers/promises';
import { Transaction } from '../engine/transaction.js';
import { MongoError, MongoExpiredSessionError, MongoTransactionError, refuse, TRANSIENT } from '../errors.js';
import type { Source } from './connection.js';

const RETRY_FOR_MS = 120_000;

let openTransactionOf: (session: ClientSession, source: Source) => Transaction | undefined;

export function transactionOf(session: unknown, source: Source): Transaction | undefined {
  if (session === undefined || session === null) return undefined;
  return session instanceof ClientSession
    ? openTransactionOf(session, source)
    : refuse('session must come from startSession');
}

export class ClientSession {
  hasEnded = false;
  readonly #source: Source;
  #transaction?: Transaction;
  #commit?: Promise<void>;

  static {
    openTransactionOf = (session, source) => {
      if (session.#source !== source) refuse('ClientSession must be from the same client');
      if (session.hasEnded) throw new MongoExpiredSessionError('Cannot use a session that has ended');
      return session.#transaction;
    };
  }

  /** Use `client.startSession()`. */
  constructor(source: Source) {
    this.#source = source;
  }

  inTransaction(): boolean {
    return this.#transaction !== undefined;
  }

  startTransaction(options?: object): void;
  startTransaction(): void {
    if (transactionOf(this, this.#source)) throw new MongoTransactionError('Transaction already in progress');
    this.#transaction = new Transaction(() => this.#source.access(), this.#source.connection.maxBytes);
    this.#commit = undefined;
  }

  /** Calling it again gives the same outcome. */
  async commitTransaction(): Promise<void> {
    this.#commit ??= this.#end().commit();
    await this.#commit;
  }

  async abortTransaction(): Promise<void> {
    // Handlers often abort in a `catch` that a failed commit has led to, and must not lose that commit's error.
    if (
      await this.#commit?.then(
        () => false,
        () => true,
      )
    )
      return;
    if (this.#commit) throw new MongoTransactionError('Cannot call abortTransaction after calling commitTransaction');
    this.#end().abort();
  }

  /** Runs `work` again when another write came first, for up to two minutes. */
  withTransaction<T>(work: (session: ClientSession) => Promise<T>, options?: object): Promise<T>;
  async withTransaction<T>(work: (session: ClientSession) => Promise<T>): Promise<T> {
    const deadlineMs = performance.now() + RETRY_FOR_MS;
    for (let attempt = 1; ; attempt++) {
      this.startTransaction();
      try {
        const result = await work(this);
        if (this.inTransaction()) await this.commitTransaction();
        return result;
      } catch (error) {
        if (this.inTransaction()) this.#end().abort();
        if (!(error instanceof MongoError && error.hasErrorLabel(TRANSIENT)) || performance.now() > deadlineMs)
          throw error;
        await sleep(Math.random() * Math.min(2 * 1.5 ** attempt, 500));
      }
    }
  }

  async endSession(): Promise<void> {
    if (this.inTransaction()) this.#end().abort();
    this.hasEnded = true;
  }

  #end(): Transaction {
    const transaction = this.#transaction;
    if (!transaction) throw new MongoTransactionError('No transaction started');
    this.#transaction = undefined;
    return transaction;
  }
}
