import { EventEmitter } from 'node:events';
import type { Document } from 'bson';
import { GRACE_MS } from '../engine/engine.js';
import { createSnapshot, dropSnapshot, listSnapshots, openSnapshot, type SnapshotInfo } from '../engine/snapshots.js';
import { wholeNumber } from '../query/query.js';
import { ChangeStream, type ChangeStreamOptions } from './change-stream.js';
import { Connection, Source, type SherdClientOptions } from './connection.js';
import { Db } from './db.js';
import { ClientSession } from './session.js';

/** The option by which a snapshot's client is made. */
const SOURCE = Symbol('source');

/** Used as MongoDB's `MongoClient` is. docs/database.md says what differs. It takes listeners, and has no event for them. */
export class SherdClient extends EventEmitter {
  readonly #source: Source;

  /** `address` is `memory:`, `file:DIR` or `sherd:`. */
  constructor(address: string, options: SherdClientOptions = {}) {
    super();
    this.#source = (options as { [SOURCE]?: Source })[SOURCE] ?? new Source(new Connection(address, options));
  }

  static async connect(address: string, options?: SherdClientOptions): Promise<SherdClient> {
    return new SherdClient(address, options).connect();
  }

  /** The first operation connects too. */
  async connect(): Promise<this> {
    if (!this.#source.snapshot) await this.#source.connection.connect();
    return this;
  }

  /** Waits for the writes that have begun. */
  async close(): Promise<void> {
    if (!this.#source.snapshot) await this.#source.connection.close();
  }

  db(name = 'test'): Db {
    return new Db(this, this.#source, name);
  }

  startSession(options?: object): ClientSession;
  startSession(): ClientSession {
    return new ClientSession(this.#source);
  }

  async withSession<T>(work: (session: ClientSession) => Promise<T>): Promise<T> {
    const session = this.startSession();
    try {
      return await work(session);
    } finally {
      await session.endSession();
    }
  }

  watch<Event = Document>(pipeline: Document[] = [], options: ChangeStreamOptions = {}): ChangeStream<Event> {
    return new ChangeStream(this.#source, '', pipeline, options);
  }

  /** Keeps every database of this client as it is now, and copies no document. */
  async createSnapshot(name: string): Promise<SnapshotInfo> {
    return (await this.#source.access()).administer((commit) => createSnapshot(commit, name));
  }

  async listSnapshots(): Promise<SnapshotInfo[]> {
    return listSnapshots(await (await this.#source.connection.engine()).read());
  }

  /** A read-only client, which lasts as long as this one. */
  async openSnapshot(name: string): Promise<SherdClient> {
    const { connection } = this.#source;
    const source = new Source(connection, await openSnapshot(await connection.engine(), name));
    return new SherdClient('', { [SOURCE]: source });
  }

  async dropSnapshot(name: string): Promise<void> {
    await (await this.#source.access()).administer((commit) => dropSnapshot(commit, name));
  }

  /** Does now what happens by itself every minute. In a pool, its next collection then frees the space. */
  async collect({ graceMs = GRACE_MS }: { graceMs?: number } = {}): Promise<void> {
    await (await this.#source.connection.engine()).collect(wholeNumber('graceMs', graceMs));
  }

  /** The bytes of blocks that this client has moved since it connected, and what its cache holds. */
  async stats(): Promise<{ bytesRead: number; bytesWritten: number; cachedBytes: number }> {
    const { traffic, cachedBytes } = (await this.#source.connection.engine()).blocks;
    return { ...traffic, cachedBytes };
  }
}
