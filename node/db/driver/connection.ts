import type { Connection as PoolConnection } from '../../client/client.js';
import { findPool } from '../../client/find-pool.js';
import { Engine, type Access } from '../engine/engine.js';
import type { Quorum } from '../engine/sealing.js';
import { MongoNotConnectedError, refuse } from '../errors.js';
import { openStorage, parseAddress, parseKey, type Address } from '../storage/open.js';
import { transactionOf } from './session.js';
import type { OperationOptions } from './types.js';

const MIB = 1024 ** 2;
/** The driver's options that change what is stored or returned. */
const UNSUPPORTED = ['ignoreUndefined', 'pkFactory', 'raw', 'useBigInt64', 'promoteBuffers', 'autoEncryption'];

export interface SherdClientOptions {
  /** 64 hex digits. By default, SHERD_DB_KEY. */
  key?: string;
  /** By default, the pool that the `sherd` command would use. */
  pool?: Omit<PoolConnection, 'region'> & { region?: string };
  /** A quorum member's key file, to open sealed documents with. */
  memberKeyFile?: string;
  /** For decrypted blocks. 32 MiB by default. */
  cacheBytes?: number;
  /** What one sort, group or transaction may hold. 100 MiB by default. */
  maxOperationBytes?: number;
  /** Of the change events that are kept for `watch`. 4 MiB by default. */
  historyBytes?: number;
  /** The driver's options that tune a server or its connections are taken, and have no effect. */
  [other: string]: unknown;
}

export function refuseUnsupported(options: Record<string, unknown>): void {
  const unsupported = UNSUPPORTED.find((name) => options[name]);
  if (unsupported) refuse(`The option ${unsupported} is not supported`);
}

function sizeOption(options: SherdClientOptions, name: string, fallback: number): number {
  const size = options[name] ?? fallback;
  return Number.isSafeInteger(size) && Number(size) >= 0
    ? Number(size)
    : refuse(`${name} must be a whole number of bytes`);
}

/** What a client's databases, collections and sessions share. It opens its engine when that is first needed. */
export class Connection {
  readonly maxBytes: number;
  /** Ends the change streams when the client closes. */
  readonly closers = new Set<() => Promise<void>>();
  readonly #address: Address;
  readonly #key: string | undefined;
  readonly #pool: PoolConnection | undefined;
  readonly #sizes: { cacheBytes: number; historyBytes: number };
  readonly #keyFile: string | undefined;
  #opened?: ReturnType<typeof openStorage>;
  #engine?: Promise<Engine>;
  #quorum?: Promise<Quorum>;
  #isClosed = false;

  constructor(address: unknown, options: SherdClientOptions) {
    refuseUnsupported(options);
    this.#address = parseAddress(address);
    this.#key = parseKey(options.key, this.#address);
    this.#pool = options.pool && { ...options.pool, region: options.pool.region ?? 'us-east-1' };
    this.#keyFile = options.memberKeyFile;
    this.maxBytes = sizeOption(options, 'maxOperationBytes', 100 * MIB);
    this.#sizes = {
      cacheBytes: sizeOption(options, 'cacheBytes', 32 * MIB),
      historyBytes: sizeOption(options, 'historyBytes', 4 * MIB),
    };
  }

  connect(): Promise<Engine> {
    this.#isClosed = false;
    return this.engine();
  }

  async engine(): Promise<Engine> {
    if (this.#isClosed) throw new MongoNotConnectedError('Client must be connected before running operations');
    return (this.#engine ??= this.#open());
  }

  async quorum(): Promise<Quorum> {
    const open = async (): Promise<Quorum> => {
      const { openQuorum } = await import('../../client/quorum/index.js');
      return openQuorum(this.#pool ?? (await findPool()), { keyFile: this.#keyFile });
    };
    return (this.#quorum ??= open()).catch((error: unknown) => {
      this.#quorum = undefined;
      throw error;
    });
  }

  async close(): Promise<void> {
    const opening = this.#engine;
    [this.#isClosed, this.#engine] = [true, undefined];
    for (const close of this.closers) await close();
    await (await opening?.catch(() => undefined))?.close();
  }

  async #open(): Promise<Engine> {
    let engine: Engine | undefined;
    try {
      const { storage, cipher } = await (this.#opened ??= openStorage(this.#address, this.#key, this.#pool));
      engine = new Engine(storage, cipher, this.#sizes);
      await engine.heads.current();
      return engine;
    } catch (error) {
      [this.#opened, this.#engine] = [undefined, undefined];
      await engine?.close();
      throw error;
    }
  }
}

/** What one client reads: its database as it is now, or one snapshot of it. */
export class Source {
  constructor(
    readonly connection: Connection,
    readonly snapshot?: Access,
  ) {}

  /** The session's transaction counts from the moment of this call. */
  async access(options: OperationOptions = {}): Promise<Access> {
    refuseUnsupported(options);
    const transaction = transactionOf(options.session, this);
    const engine = await this.connection.engine();
    return transaction ?? this.snapshot ?? engine;
  }
}
