import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import { parseAddress } from '../base/address.js';
import type { Clock } from '../base/clock.js';
import { SherdError } from '../base/errors.js';
import type { Catalog, Change, Condition, Entry, KeyRange } from '../catalog/catalog.js';
import { getRecord } from '../catalog/records.js';
import { BLOCKS, ROOTS, after, catalogKeys, under } from '../format/catalog-keys.js';
import type { CatalogService } from '../peers/catalog-calls.js';
import { registerNode, type NodeRecord } from '../pool/registry.js';
import { wake } from '../pool/signals.js';
import { isSameLimit, limitFor, type Limit, type LimitedRole } from '../schemas/limited-roles.js';
import { VOTING_TYPES } from '../schemas/status.js';

/** So that no caller can fill the catalog with its history. */
const WRITE_INTERVAL_MS = 1000;

const only = (key: Buffer): KeyRange => ({ start: key, end: after(key) });
const JOINING = [only(catalogKeys.pool()), only(catalogKeys.recovering())];
const NODES = under(catalogKeys.node(''));

/** The public door lists neither roots nor blocks, so it finds only what a link leads it to. */
const READABLE: Record<LimitedRole, { get: KeyRange[]; scan: KeyRange[] }> = {
  public: { get: [...JOINING, under(ROOTS), under(BLOCKS)], scan: [NODES] },
  quorum: {
    get: [...JOINING, only(catalogKeys.upkeep('log')), only(catalogKeys.upkeep('snapshot'))],
    scan: [NODES, under(catalogKeys.quorumLog())],
  },
};

const text = z.string().max(253);
const quorumRecordSchema = z.strictObject({
  name: text,
  roles: z.tuple([z.literal('quorum')]),
  address: text.refine(parseAddress),
  location: z.strictObject({ host: text, zone: text.optional(), group: text.optional() }),
  member: z.strictObject({ publicKey: text, votingTypes: z.array(z.enum(VOTING_TYPES)).max(VOTING_TYPES.length) }),
});

const isWithin = ({ start, end }: KeyRange, ranges: KeyRange[]): boolean =>
  ranges.some((it) => start.compare(it.start) >= 0 && end.compare(it.end) <= 0);

function refuse({ role }: Limit, what: string): never {
  throw new SherdError('Forbidden', `a certificate of the role ${role} may not ${what}`);
}

/** All that a full node does in the catalog for public doors and quorum nodes. */
export class CatalogProxy implements CatalogService {
  /** By node. Only the pool's authority can add a name. */
  readonly #wroteAtMs = new Map<string | undefined, number>();

  constructor(
    private readonly catalog: Catalog,
    private readonly clock: Clock,
  ) {}

  async get(caller: Limit, key: Buffer): Promise<Entry | undefined> {
    if (!isWithin(only(key), READABLE[caller.role].get)) refuse(caller, 'read this key of the catalog');
    return this.catalog.get(key);
  }

  async scan(caller: Limit, range: KeyRange, limit: number): Promise<Entry[]> {
    if (!isWithin(range, READABLE[caller.role].scan)) refuse(caller, 'list this range of the catalog');
    return this.catalog.scan(range, limit);
  }

  /** It takes no condition, whose outcome would tell of a key that the caller may not read. */
  async transact(caller: Limit, conditions: Condition[], changes: Change[]): Promise<number | undefined> {
    const saving = [wake('log')];
    if (conditions.length > 0 || !isDeepStrictEqual(changes, saving))
      refuse(caller, 'change the catalog, except to ask that its log be saved');
    this.#pace(caller);
    return this.catalog.transact([], saving);
  }

  async register(caller: Limit, asked: unknown): Promise<void> {
    const record = quorumRecordSchema.safeParse(asked).data;
    if (!record || !isSameLimit(caller, limitFor(record)))
      refuse(caller, 'register anything but the quorum node and the member that it names');
    const before = await getRecord<NodeRecord>(this.catalog, catalogKeys.node(record.name));
    if (before && !limitFor(before)) refuse(caller, `take the name of the full node ${record.name}`);
    this.#pace(caller);
    await registerNode(this.catalog, record, undefined);
  }

  #pace({ node }: Limit): void {
    const nowMs = this.clock.nowMs();
    if (nowMs - (this.#wroteAtMs.get(node) ?? -Infinity) < WRITE_INTERVAL_MS)
      throw new SherdError('Unavailable', 'a quorum node may change the catalog once a second');
    this.#wroteAtMs.set(node, nowMs);
  }
}
