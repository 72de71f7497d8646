import type { ListObjectsOutput, S3 } from '@aws-sdk/client-s3';
import { Crew } from '../../base/crew.js';
import { SherdError, hasCode } from '../../base/errors.js';
import type { Connection } from '../client.js';
import { formatLocation, type Location } from '../location.js';
import { decodeKey } from '../objects.js';
import { causeOf, originClient, poolClient, type Origin, type Place } from './clients.js';
import { hasObjectLock } from './locks.js';
import { ObjectMirror, type Mirroring, type Omission, type Outcome } from './object.js';
import { TargetBucket } from './target.js';

/** So many failures in a row mean that a side is down. */
const MAX_FAILURES_IN_A_ROW = 50;

export interface MirrorOptions extends Pick<Mirroring, 'comparesBytes' | 'skipsLocks'> {
  concurrency: number;
  onCopied(key: string): Promise<void> | undefined;
  onFailed(key: string, cause: string): void;
}

export interface MirrorTotals {
  copied: number;
  copiedBytes: number;
  skipped: number;
  failed: number;
  /** Those of `skipped` that got other tags, or a lock. */
  updated?: number;
  /** For how many objects each of these could not be copied. */
  leftBehind?: Partial<Record<Omission, number>>;
}

/** Copies what the target lacks, or has otherwise. It deletes nothing, and keeps no state but the target itself. */
export async function mirrorBucket(
  origin: Origin,
  source: Location,
  connection: Connection,
  target: Location,
  options: MirrorOptions,
): Promise<MirrorTotals> {
  const [from, to] = [originClient(origin), poolClient(connection)];
  const totals: MirrorTotals = { copied: 0, copiedBytes: 0, skipped: 0, failed: 0 };
  let failuresInARow = 0;
  const mirrorOne = async (mirroring: Mirroring, listed: Place): Promise<void> => {
    const place = { Bucket: target.bucket, Key: target.key + listed.Key.slice(source.key.length) };
    try {
      const outcome = await new ObjectMirror(mirroring, listed, place).run();
      failuresInARow = 0;
      count(totals, outcome);
      if (outcome.copiedBytes !== undefined) await options.onCopied(listed.Key);
    } catch (error) {
      totals.failed++;
      options.onFailed(listed.Key, causeOf(error));
      // A lock that the target cannot hold says nothing of the next object.
      if (!hasCode(error, 'Invalid') && ++failuresInARow >= MAX_FAILURES_IN_A_ROW)
        throw new SherdError('Unavailable', `${failuresInARow} objects in a row failed. Run it again to resume`);
    }
  };
  try {
    await Crew.run(options.concurrency, async (crew) => {
      let mirroring: Mirroring | undefined;
      for await (const page of listSource(from, source)) {
        const run = (mirroring ??= await prepare(from, source, to, target, options));
        for (const listed of page) await crew.add(() => mirrorOne(run, listed));
      }
    });
    return totals;
  } finally {
    for (const client of [from, to]) client.destroy();
  }
}

function count(totals: MirrorTotals, { copiedBytes, isUpdated, leftBehind }: Outcome): void {
  totals[copiedBytes === undefined ? 'skipped' : 'copied']++;
  totals.copiedBytes += copiedBytes ?? 0;
  if (copiedBytes === undefined && isUpdated) totals.updated = (totals.updated ?? 0) + 1;
  for (const what of leftBehind)
    totals.leftBehind = { ...totals.leftBehind, [what]: (totals.leftBehind?.[what] ?? 0) + 1 };
}

async function prepare(
  from: S3,
  source: Location,
  to: S3,
  target: Location,
  options: MirrorOptions,
): Promise<Mirroring> {
  const { comparesBytes, skipsLocks } = options;
  // Where that cannot be learned, each object is asked.
  const sourceHasLock = !skipsLocks && (await hasObjectLock(from, source.bucket).catch(() => undefined));
  const bucket = await TargetBucket.open(to, target.bucket, !!sourceHasLock);
  return { from, bucket, comparesBytes, skipsLocks, sourceHasLock };
}

/** By the first version of the listing, which every server has. */
async function* listSource(client: S3, source: Location): AsyncGenerator<Place[]> {
  const { bucket: Bucket, key: Prefix } = source;
  for (let Marker: string | undefined; ;) {
    const page = await client.listObjects({ Bucket, Prefix, Marker, EncodingType: 'url' }).catch((cause: unknown) => {
      throw new SherdError('Unavailable', `Cannot list the source ${formatLocation(source)}: ${causeOf(cause)}`, {
        cause,
      });
    });
    const listed = placesIn(page, Bucket);
    if (!listed) {
      const cause = 'its answer is not that of an S3 server. Check its endpoint';
      throw new SherdError('Invalid', `Cannot list the source ${formatLocation(source)}: ${cause}`);
    }
    yield listed;
    if (!page.IsTruncated) return;
    if ((listed.at(-1)?.Key ?? Marker) === Marker)
      throw new SherdError(
        'Unavailable',
        `Cannot list the source ${formatLocation(source)}: its listing does not move on`,
      );
    Marker = listed.at(-1)!.Key;
  }
}

/** Nothing if it is no listing. The SDK takes any well-formed document for one that is empty. */
function placesIn(page: ListObjectsOutput, Bucket: string): Place[] | undefined {
  if (page.IsTruncated === undefined && page.Name === undefined && !page.Contents) return undefined;
  try {
    return (page.Contents ?? []).map(({ Key }) => ({ Bucket, Key: decodeKey(page, Key) }));
  } catch {
    return undefined;
  }
}
