import type { Catalog } from '../catalog/catalog.js';
import { walkPages } from '../catalog/walk.js';
import { catalogKeys, under } from '../format/catalog-keys.js';
import { decodeRecord } from '../format/record.js';
import type { Counts, OrderOptions } from '../schemas/upkeep.js';

const JOBS = catalogKeys.job('').toString();
const ORDERS = catalogKeys.order('').toString();

export interface Outcome {
  counts: Counts;
  notice?: string;
  problem?: string;
}

export interface JobRecord {
  /** The claim. Its node writes it again every few seconds. */
  running?: { id: string; node: string; beat: number; order?: string; counts: Counts; progress?: number };
  cursor?: Buffer;
  /** The revision at which the last successful pass began. It has answered every wake before that. */
  covered?: number;
  last?: Outcome & { node?: string; endedAgeMs: number; endedWallMs: number; tookMs: number };
}

export interface OrderRecord {
  task: string;
  options: OrderOptions;
  outcome?: Outcome;
}

export interface Read<Fields> {
  key: Buffer;
  revision: number;
  fields: Fields;
}

/** All of upkeep's own records, read together. */
export class Board {
  readonly jobs: Read<JobRecord>[] = [];
  /** Oldest first. */
  readonly orders: Read<OrderRecord>[] = [];
  readonly #records = new Map<string, Read<unknown>>();

  /** What has not changed since `before` is not decoded again. */
  static async read(catalog: Catalog, before?: Board): Promise<Board> {
    const board = new Board();
    for await (const page of walkPages(catalog, under(catalogKeys.upkeep('')))) {
      for (const { key, revision, value } of page) {
        const name = key.toString();
        const known = before && before.#records.get(name);
        const read = known?.revision === revision ? known : { key, revision, fields: decodeRecord(value) };
        board.#records.set(name, read);
        if (name.startsWith(JOBS)) board.jobs.push(read as Read<JobRecord>);
        if (name.startsWith(ORDERS)) board.orders.push(read as Read<OrderRecord>);
      }
    }
    board.orders.sort((a, b) => a.revision - b.revision);
    return board;
  }

  get<Fields>(key: Buffer): Read<Fields> | undefined {
    return this.#records.get(key.toString()) as Read<Fields> | undefined;
  }
}
