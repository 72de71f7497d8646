import { Crew } from '../../base/crew.js';
import type { Handle } from '../../schemas/files.js';
import type { FileApi } from './api.js';
import { BlockReader } from './block-reader.js';
import { handleOf } from './blocks.js';
import type { Capability } from './capability.js';
import type { Roots } from './roots.js';
import { openRoot } from './stored.js';
import { isOfOnePart, walkRoots } from './walk-roots.js';

const BATCH_BLOCKS = 64;
const FETCHED_BYTES = 4 * 1024 ** 2;
/** Past this, a block that two snapshots share may be checked twice. */
const REMEMBERED_BLOCKS = 250_000;
const MAX_PROBLEMS = 100;

export interface CheckOptions {
  /** A path takes a read capability. */
  path?: string;
  /** The pool hashes every fragment, and the client fetches every block and checks it against its id. */
  deep?: boolean;
  repair?: boolean;
  signal?: AbortSignal;
  onProgress?: (report: CheckReport) => void;
}

export interface CheckReport {
  isHealthy: boolean;
  blocks: number;
  /** Readable, with fewer fragments to spare than there should be. Those that were repaired do not count. */
  degraded: number;
  /** What lies below a lost block is not counted. */
  lost: number;
  repaired: number;
  /** The first 100 that were found: a lost or changed block, a wrong signature, a folder that has lapsed. */
  problems: string[];
}

class Checker {
  readonly report: CheckReport = { isHealthy: true, blocks: 0, degraded: 0, lost: 0, repaired: 0, problems: [] };
  readonly #seen = new Set<string>();
  readonly #reader: BlockReader;

  constructor(
    private readonly api: FileApi,
    private readonly options: CheckOptions,
  ) {
    this.#reader = new BlockReader(api);
  }

  complain(problem: string): void {
    this.report.isHealthy = false;
    if (this.report.problems.length < MAX_PROBLEMS) this.report.problems.push(problem);
  }

  async checkTrees(tops: Handle[]): Promise<void> {
    const { deep, repair, signal, onProgress } = this.options;
    const waiting = tops.filter((it) => this.#isNew(it));
    const follow = (children: Handle[]): unknown => waiting.push(...children.filter((it) => this.#isNew(it)));
    while (waiting.length > 0) {
      const batch = waiting.splice(-BATCH_BLOCKS);
      const { blocks } = await this.api.call('check', { blocks: batch, deep, repair }, { signal });
      await Crew.run(FETCHED_BYTES, async (crew) => {
        for (const [at, handle] of batch.entries()) {
          const { state = 'lost', isRepaired, children = [] } = blocks[at] ?? {};
          this.report.blocks++;
          if (isRepaired && state === 'healthy') this.report.repaired++;
          if (state === 'degraded') this.report.degraded++;
          if (state !== 'healthy') this.report.isHealthy = false;
          if (state === 'lost') this.#lose(`Block ${handle.id.slice(0, 12)} has too few fragments left`);
          else if (!deep) follow(children);
          else
            await crew.add(
              () => this.#verify(handle).then(follow),
              handle.height === 0 ? handle.treeBytes : FETCHED_BYTES / 16,
            );
        }
      });
      onProgress?.({ ...this.report });
    }
  }

  /** The children are taken from the block itself, so that the pool cannot leave any out. */
  #verify(handle: Handle): Promise<Handle[]> {
    return this.#reader.verify(handle, this.options.signal).catch((error: unknown) => {
      if (!isOfOnePart(error)) throw error;
      this.#lose(error.message);
      return [];
    });
  }

  #lose(problem: string): void {
    this.report.lost++;
    this.complain(problem);
  }

  #isNew({ id }: Handle): boolean {
    if (this.#seen.size === REMEMBERED_BLOCKS) this.#seen.clear();
    return !this.#seen.has(id) && !!this.#seen.add(id);
  }
}

export async function checkAll(
  api: FileApi,
  roots: Roots,
  capability: Capability,
  options: CheckOptions,
): Promise<CheckReport> {
  const { path, signal } = options;
  const checker = new Checker(api, options);
  const found = path ? await openRoot(roots, capability, { path, signal }) : undefined;
  const top = found ? found.type === 'folder' && found.capability : capability;
  if (!top) await checker.checkTrees(Object.values(found!.item.refs).map(handleOf));
  else
    for await (const visit of walkRoots(roots, top, { signal })) {
      if (visit.error) checker.complain(visit.error.message);
      else await checker.checkTrees([visit.root.handle]);
    }
  return checker.report;
}
