import { crc32 } from 'node:zlib';
import type { BlockRecord } from '../../format/block-record.js';
import type { PoolContext } from '../../pool/context.js';
import { tolerance } from '../../pool/placement.js';
import { liveSites } from '../../pool/redundancy.js';
import type { Health } from '../../schemas/status.js';
import type { Counts } from '../../schemas/upkeep.js';
import type { JobRecord } from '../board.js';
import { shapeOf } from '../layout.js';

/** Its figures lie among the counts of `repair`, which walks every block anyway. */
const [SHAPE, TOLERANCE, SPARE, UNREADABLE] = ['census/shape', 'census/tolerance', 'census/spare', 'census/unreadable'];

/** Finds what the weakest stored block could still lose. */
export class Census {
  readonly #shape: number;
  #tolerance: number;
  #spare: number;
  #unreadable = 0;

  constructor(private readonly context: PoolContext) {
    this.#shape = crc32(shapeOf(context));
    this.#tolerance = this.#spare = context.settings.erasure.parity;
  }

  add(record: BlockRecord): void {
    const sites = liveSites(this.context.members, record);
    const { data } = record.coding;
    if (sites.length < data) return void this.#unreadable++;
    this.#spare = Math.min(this.#spare, sites.length - data);
    if (this.#tolerance > 0) this.#tolerance = Math.min(this.#tolerance, tolerance(sites, data));
  }

  get counts(): Counts {
    return { [SHAPE]: this.#shape, [TOLERANCE]: this.#tolerance, [SPARE]: this.#spare, [UNREADABLE]: this.#unreadable };
  }
}

export function readCensus(context: PoolContext, repair: JobRecord | undefined): Health['stored'] {
  const counts = [repair?.running?.counts, repair?.last?.counts].find((it) => it && SHAPE in it);
  return (
    counts && {
      isCurrent: counts[SHAPE] === crc32(shapeOf(context)),
      tolerance: counts[TOLERANCE]!,
      spare: counts[SPARE]!,
      unreadable: counts[UNREADABLE]!,
    }
  );
}
