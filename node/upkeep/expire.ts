import { Crew } from '../base/crew.js';
import type { Bucket } from '../pool/names/buckets.js';
import { currentExpiry, markerExpiry, olderExpiry, uploadExpiry, type Expiry } from '../pool/names/expiry.js';
import { positionOf, versionIdOf, type Found, type History } from '../pool/names/history.js';
import type { ListQuery } from '../pool/names/listing.js';
import { NameError } from '../pool/names/name-error.js';
import type { LifecycleRule } from '../pool/names/settings.js';
import type { ListedVersion } from '../pool/names/version-listing.js';
import type { Pool } from '../pool/pool.js';
import type { Job, Pass } from './job.js';
import { RECORD_COST_BYTES } from './scanning.js';

const INTERVAL_MS = 6 * 3600_000;
const PAGE_ITEMS = 500;
const KEYS_AT_ONCE = 32;

/** Applies each bucket's lifecycle rules. It deletes as a client would, so Object Lock stops it too. */
export const expire: Job = {
  name: 'expire',
  needs: 'key',
  isDue: (_context, sinceMs) => sinceMs >= INTERVAL_MS,
  async run(pass) {
    const pool = pass.context.pool!;
    for await (const bucket of pool.buckets.list('', pass.cursor?.toString() ?? '')) {
      const rules = bucket.lifecycle?.filter((it) => it.isEnabled) ?? [];
      if (rules.length === 0) continue;
      pass.cursor = Buffer.from(bucket.name);
      await new BucketPass(pass, pool, bucket, rules).run();
    }
    pass.cursor = undefined;
  },
};

/** What was listed has changed, and is left to the next pass. */
class Outdated extends Error {}

class BucketPass {
  readonly #nowMs: number;
  /** The version before the one at hand, and how many of its key's came before that. */
  #previous: (ListedVersion & { index: number }) | undefined;

  constructor(
    private readonly pass: Pass,
    private readonly pool: Pool,
    private readonly bucket: Bucket,
    private readonly rules: LifecycleRule[],
  ) {
    this.#nowMs = pool.context.members.agreedWallMs();
  }

  async run(): Promise<void> {
    // Rules that do not overlap each cost only what lies under their own prefix.
    const prefixes = [...new Set(this.rules.map((it) => it.prefix ?? ''))];
    for (const prefix of prefixes.filter((it) => !prefixes.some((other) => other !== it && it.startsWith(other)))) {
      const query = { prefix, delimiter: '', after: '', limit: PAGE_ITEMS };
      await this.#expireUploads(query);
      await this.#expireVersions(query);
    }
  }

  async #expireUploads(query: ListQuery): Promise<void> {
    for (let after: string | undefined = ''; after !== undefined;) {
      const { items, next } = await this.pool.multiparts.list(this.bucket.name, { ...query, after });
      await this.pass.spend(items.length * RECORD_COST_BYTES);
      for (const upload of items.filter((it) => this.#isPast(uploadExpiry(this.rules, it.key, it))))
        await this.#attempt('uploads', () => this.pool.multiparts.abort({ ...upload, bucket: this.bucket.name }));
      after = next;
    }
  }

  async #expireVersions(query: ListQuery): Promise<void> {
    for (let [after, position]: (string | undefined)[] = ['']; after !== undefined;) {
      const { items, next, last } = await this.pool.objects.listVersions(
        this.bucket.name,
        { ...query, after },
        position,
      );
      await this.pass.spend(items.length * RECORD_COST_BYTES);
      const byKey = new Map<string, (() => Promise<void>)[]>();
      for (const version of items) {
        const step = this.#judge(version);
        // The oldest go first, so that a delete marker is found alone in the same pass.
        if (step) byKey.set(version.key, [step, ...(byKey.get(version.key) ?? [])]);
      }
      await Crew.run(KEYS_AT_ONCE, async (crew) => {
        for (const steps of byKey.values())
          await crew.add(async () => {
            for (const step of steps) await step();
          });
      });
      [after, position] = [next, last && positionOf(last)];
    }
  }

  #judge(version: ListedVersion): (() => Promise<void>) | undefined {
    const { key } = version;
    const newer = this.#previous?.key === key ? this.#previous : undefined;
    this.#previous = { ...version, index: newer ? newer.index + 1 : 0 };
    const versionId = versionIdOf(version);
    let [count, isDue]: [string, (it: Found | ListedVersion, history?: History) => boolean] = [
      'objects',
      (it) => this.#isPast(currentExpiry(this.rules, key, it)),
    ];
    const place = { sinceMs: newer?.modifiedMs ?? 0, newerCount: newer?.index ?? 0 };
    if (newer) {
      count = 'versions';
      isDue = (it, history) => it !== history?.newest && this.#isPast(olderExpiry(this.rules, key, it, place));
    } else if (version.version?.isMarker) {
      count = 'markers';
      isDue = (it, history) => history?.isSingle !== false && this.#isPast(markerExpiry(this.rules, key, it));
    }
    if (!isDue(version)) return undefined;

    const guard = (target: Found | undefined, history: History, { revision }: Bucket): void => {
      const isSame = target?.modifiedMs === version.modifiedMs && positionOf(target) === positionOf(version);
      if (revision !== this.bucket.revision || !isSame || !isDue(target, history)) throw new Outdated();
    };
    const name = { bucket: this.bucket.name, key, versionId: count === 'objects' ? undefined : versionId };
    return async () => {
      if (newer) place.newerCount = Math.min(place.newerCount, await this.#countNewer(version));
      await this.#attempt(count, () => this.pool.objects.delete(name, { guard, bucket: this.bucket }));
    };
  }

  /** Counts anew, as far as any rule asks, since someone may have deleted newer versions after they were listed. */
  async #countNewer(version: ListedVersion): Promise<number> {
    const kept = Math.max(...this.rules.map((it) => it.olderKept ?? 0));
    if (kept === 0) return Infinity;
    const query = { prefix: version.key, delimiter: '', after: '', limit: kept + 1 };
    const { items } = await this.pool.objects.listVersions(this.bucket.name, query);
    return items.filter((it) => it.key === version.key && positionOf(it) < positionOf(version)).length - 1;
  }

  async #attempt(count: string, remove: () => Promise<unknown>): Promise<void> {
    try {
      await remove();
      this.pass.count(count);
    } catch (error) {
      if (error instanceof NameError && error.problem === 'AccessDenied') this.pass.count('locked');
      else if (!(error instanceof Outdated || error instanceof NameError)) throw error;
    }
  }

  #isPast(expiry: Expiry | undefined): boolean {
    return expiry !== undefined && expiry.atMs <= this.#nowMs;
  }
}
