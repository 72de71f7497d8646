import { lookup } from 'node:dns/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { formatAddress, type Address } from '../base/address.js';
import { withDeadline } from '../base/deadline.js';
import { SherdError, hasCode, messageOf } from '../base/errors.js';
import type { Catalog, Change, Condition, Entry, KeyRange } from '../catalog/catalog.js';
import { decodeRecord } from '../format/record.js';
import { Connection } from './connection.js';
import { Op } from './frames.js';
import { ANY, type TlsMaterial } from './trust.js';

const LOOKUP_TIMEOUT_MS = 5000;
const CALL_TIMEOUT_MS = 5000;
/** An address that is silent for this long gets a rival. */
const HEAD_START_MS = 250;
/** How many nodes are asked in turn, of a call that may be repeated. */
const ATTEMPTS = 3;

/** The catalog, as far as a full node shows it to this process's role. It keeps to one node for as long as that answers. */
export class PeerCatalog implements Catalog {
  #poolId = ANY;
  #current: Promise<Connection> | undefined;
  /** The address that failed last is tried last. */
  #shunned: string | undefined;
  #isClosed = false;

  /** A host's name may stand for many addresses, of which only some are full nodes'. */
  constructor(
    private readonly addresses: Address[],
    private readonly tls: TlsMaterial,
  ) {}

  /** From then on, a node of another pool is passed over. */
  pin(poolId: string): void {
    this.#poolId = poolId;
  }

  get(key: Buffer): Promise<Entry | undefined> {
    return this.#call(Op.get, { key }, ATTEMPTS);
  }

  scan({ start, end }: KeyRange, limit: number): Promise<Entry[]> {
    return this.#call(Op.scan, { start, end, limit }, ATTEMPTS);
  }

  transact(conditions: Condition[], changes: Change[]): Promise<number | undefined> {
    return this.#call(Op.transact, { conditions, changes }, 1);
  }

  /** Has this node entered in the list of nodes. */
  register(record: object): Promise<void> {
    return this.#call(Op.register, { record }, 1);
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    void this.#current?.then(
      (it) => it.close('this process is stopping'),
      () => {},
    );
  }

  async #call<T>(op: number, fields: object, attempts: number): Promise<T> {
    if (this.#isClosed) throw new SherdError('Unavailable', 'this process is stopping');
    const current = (this.#current ??= this.#connect());
    let connection: Connection | undefined;
    try {
      connection = await current;
      const args = Buffer.from(JSON.stringify(fields));
      const reply = await connection.call({ op, args, wantsBody: true, timeoutMs: CALL_TIMEOUT_MS });
      return decodeRecord<{ result: T }>(reply).result;
    } catch (error) {
      if (!hasCode(error, 'Unavailable')) throw error;
      if (this.#current === current) {
        this.#current = undefined;
        this.#shunned = connection && formatAddress(connection.address);
        connection?.close(messageOf(error));
      }
      if (!connection || attempts === 1) throw error;
      return this.#call(op, fields, attempts - 1);
    }
  }

  /** Resolves to the first connection that is greeted. */
  async #connect(): Promise<Connection> {
    const started: Connection[] = [];
    const greetings: Promise<Connection>[] = [];
    let winner: Connection | undefined;
    try {
      for (const address of await this.#candidates()) {
        const connection = new Connection(ANY, address, { poolId: this.#poolId, tls: this.tls });
        started.push(connection);
        greetings.push(connection.greeted().then(() => (winner ??= connection)));
        await Promise.race([greetings.at(-1)!.catch(() => {}), sleep(HEAD_START_MS)]);
        if (winner) break;
      }
      return await Promise.any(greetings);
    } catch (error) {
      const causes = (error instanceof AggregateError ? error.errors : [error]).slice(0, 3).map(messageOf);
      throw new SherdError('Unavailable', `no full node answers at catalog.peers: ${causes.sort().join('; ')}`);
    } finally {
      for (const connection of started) if (connection !== winner) connection.close('another node answered first');
    }
  }

  /** In a random order, so that many processes spread over the nodes. */
  async #candidates(): Promise<Address[]> {
    const resolve = async ({ host, port }: Address): Promise<Address[]> => {
      const found = await withDeadline(`The name ${host}`, LOOKUP_TIMEOUT_MS, () => lookup(host, { all: true }));
      return found.map((it) => ({ host: it.address, port }));
    };
    const outcomes = await Promise.allSettled(this.addresses.map(resolve));
    const found = outcomes.flatMap((it) => (it.status === 'fulfilled' ? it.value : []));
    if (found.length === 0) throw (outcomes[0] as PromiseRejectedResult).reason;
    return found
      .map((address) => ({ address, rank: formatAddress(address) === this.#shunned ? 1 : Math.random() }))
      .sort((a, b) => a.rank - b.rank)
      .map((it) => it.address);
  }
}
