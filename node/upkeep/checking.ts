import { Crew } from '../base/crew.js';
import { SherdError, hasCode } from '../base/errors.js';
import { catalogKeys } from '../format/catalog-keys.js';
import { encodeFragmentHeader } from '../format/fragment.js';
import type { BlockId } from '../format/hashes.js';
import type { Locator } from '../format/locator.js';
import { noteDamage } from '../pool/damage.js';
import { idOf } from '../pool/files/reader.js';
import type { Member } from '../pool/member.js';
import type { Pool } from '../pool/pool.js';
import { describeHealth, judgeBlock } from '../pool/status.js';
import type { BlockHealth, FileReply, FileRequest, Handle } from '../schemas/files.js';
import type { Health } from '../schemas/status.js';
import { Judge } from './moving/judge.js';
import { relocate } from './moving/relocate.js';
import { toStored, type Stored } from './scanning.js';

const BLOCKS_AT_ONCE = 4;
const STATES = ['lost', 'degraded', 'healthy'] as const;

type Finding = Omit<BlockHealth, 'children'>;

const LOST: Finding = { state: 'lost', isRepaired: false, fragments: [] };

/** The health of a client's blocks, for whoever has their tickets. Only an access key is told the nodes' names. */
export async function checkBlocks(
  pool: Pool,
  request: FileRequest<'check'>,
  showsNodes: boolean,
): Promise<FileReply<'check'>> {
  const { tickets, reader } = pool.files;
  const stamps = request.blocks.map((it) => tickets.verify(it));
  const { members } = pool.context;
  await (request.deep || request.repair ? members.examine() : members.refresh());
  const check = new Check(pool, request, showsNodes);
  const blocks: BlockHealth[] = [];
  const inspect = async (handle: Handle, index: number): Promise<void> => {
    const finding = await check.block(idOf(handle));
    try {
      const hasChildren = handle.height > 0 && finding.state !== 'lost';
      const children = hasChildren ? reader.childrenOf(await reader.block(handle), stamps[index]!) : [];
      blocks[index] = { ...finding, children };
    } catch (error) {
      if (!hasCode(error, 'Damaged') && !hasCode(error, 'NotFound')) throw error;
      blocks[index] = { ...finding, state: 'lost', children: [] };
    }
  };
  await Crew.run(BLOCKS_AT_ONCE, async (crew) => {
    for (const [index, handle] of request.blocks.entries()) await crew.add(() => inspect(handle, index));
  });
  return { blocks };
}

/** Nothing if the node is away. If it answers and the fragment still cannot be read, that is as good as lost. */
async function verify(member: Member | undefined, locator: Locator, header: Buffer): Promise<boolean | undefined> {
  for (let attempt = 0; member?.isOnline; attempt++) {
    if (attempt === 2) return false;
    try {
      return await member.peer.verify(locator, header);
    } catch (error) {
      if (hasCode(error, 'Busy')) throw error;
      await member.examine();
    }
  }
  return undefined;
}

class Check {
  readonly #health: Health;

  constructor(
    private readonly pool: Pool,
    private readonly options: Pick<FileRequest<'check'>, 'deep' | 'repair'>,
    private readonly showsNodes: boolean,
  ) {
    this.#health = describeHealth(pool.context);
  }

  /** A tuple is as healthy as its weakest part, and has the fragments of all three. */
  async block(id: BlockId): Promise<Finding> {
    const stored = await this.#read(id);
    if (!stored?.record.tuple) return stored ? this.#coded(stored) : LOST;
    const parts = await Promise.all(stored.record.tuple.map((part) => this.block(part)));
    return {
      state: STATES.find((state) => parts.some((it) => it.state === state))!,
      isRepaired: parts.some((it) => it.isRepaired),
      fragments: parts.flatMap((it) => it.fragments),
    };
  }

  async #coded(first: Stored): Promise<Finding> {
    const { id } = first.record;
    const stored = this.options.deep && (await this.#noteDamage(first)) ? ((await this.#read(id)) ?? first) : first;
    const finding = this.#describe(stored);
    if (!this.options.repair || finding.state !== 'degraded') return finding;
    const isMoved = await this.#mend(stored);
    const after = this.#describe((await this.#read(id)) ?? stored);
    // Upkeep may have come first.
    return { ...after, isRepaired: isMoved || after.state === 'healthy' };
  }

  /** Has each node hash its fragment. Resolves to whether the record had any of them wrong. */
  async #noteDamage({ key, record }: Stored): Promise<boolean> {
    const { catalog, members } = this.pool.context;
    const changes = record.fragments.map(async ({ storeId, locator, digest, isDamaged = false }, index) => {
      const header = encodeFragmentHeader({ ...record, index, digest });
      const isSound = await verify(members.liveHolder(storeId), locator, header);
      if (isSound === undefined || isSound !== isDamaged) return false;
      await noteDamage(catalog, key, locator, !isSound);
      return true;
    });
    return (await Promise.all(changes)).includes(true);
  }

  /** Like `sherd repair`, it does not wait for a node that is away. */
  async #mend(stored: Stored): Promise<boolean> {
    const { context, content } = this.pool;
    const judge = new Judge(context, true);
    const move = judge.isReachable(stored.record) && judge.plan(stored.record, judge.assess(stored.record));
    if (!move) return false;
    const mover = { context: { ...context, leases: content.leases }, spend: async () => {}, count: () => {} };
    try {
      return await relocate(mover, stored, move);
    } catch (error) {
      if (error instanceof SherdError) return false;
      throw error;
    }
  }

  #describe({ record }: Stored): Finding {
    const { context } = this.pool;
    const fragments = record.fragments.map(({ storeId, isDamaged }): BlockHealth['fragments'][number] => ({
      state: isDamaged ? 'damaged' : context.members.liveHolder(storeId) ? 'sound' : 'away',
      node: this.showsNodes ? context.members.holder(storeId)?.name : undefined,
    }));
    return { state: judgeBlock(context, this.#health, record) ?? 'healthy', isRepaired: false, fragments };
  }

  async #read(id: BlockId): Promise<Stored | undefined> {
    const entry = await this.pool.context.catalog.get(catalogKeys.block(id));
    return entry && toStored(entry);
  }
}
