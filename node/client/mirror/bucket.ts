import type { S3 } from '@aws-sdk/client-s3';
import { Crew } from '../../base/crew.js';
import { SherdError } from '../../base/errors.js';
import type { Connection } from '../client.js';
import { formatLocation, type Location } from '../location.js';
import { causeOf, originClient, poolClient, statusOf, type Origin } from './clients.js';
import { ObjectMirror, type Listed } from './object.js';

/** So many failures in a row mean that a side is down. */
const MAX_FAILURES_IN_A_ROW = 50;

export interface MirrorOptions {
  concurrency: number;
  /** Reads both sides of every object, whatever their ETags say. */
  comparesBytes?: boolean;
  onCopied(key: string): Promise<void> | undefined;
  onFailed(key: string, cause: string): void;
}

export interface MirrorTotals {
  copied: number;
  copiedBytes: number;
  skipped: number;
  failed: number;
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
  const totals = { copied: 0, copiedBytes: 0, skipped: 0, failed: 0 };
  let failuresInARow = 0;
  const mirrorOne = async (listed: Listed): Promise<void> => {
    const place = { Bucket: target.bucket, Key: target.key + listed.Key.slice(source.key.length) };
    try {
      const sizeBytes = await new ObjectMirror(from, listed, to, place, !!options.comparesBytes).run();
      failuresInARow = 0;
      if (sizeBytes === undefined) return void totals.skipped++;
      totals.copied++;
      totals.copiedBytes += sizeBytes;
      await options.onCopied(listed.Key);
    } catch (error) {
      totals.failed++;
      options.onFailed(listed.Key, causeOf(error));
      if (++failuresInARow >= MAX_FAILURES_IN_A_ROW)
        throw new SherdError('Unavailable', `${failuresInARow} objects in a row failed. Run it again to resume`);
    }
  };
  try {
    await Crew.run(options.concurrency, async (crew) => {
      let hasBucket = false;
      for await (const page of listSource(from, source)) {
        hasBucket ||= await ensureBucket(to, target.bucket);
        for (const listed of page) await crew.add(() => mirrorOne(listed));
      }
    });
    return totals;
  } finally {
    for (const client of [from, to]) client.destroy();
  }
}

async function ensureBucket(pool: S3, Bucket: string): Promise<true> {
  try {
    await pool.headBucket({ Bucket }).catch((error: unknown) => {
      if (statusOf(error) === 404 || statusOf(error) === 400) return pool.createBucket({ Bucket });
      throw error;
    });
    return true;
  } catch (cause) {
    throw new SherdError('Unavailable', `Cannot use s3://${Bucket} in the pool: ${causeOf(cause)}`, { cause });
  }
}

/** By the first version of the listing, which every server has. */
async function* listSource(client: S3, source: Location): AsyncGenerator<Listed[]> {
  const { bucket: Bucket, key: Prefix } = source;
  for (let Marker: string | undefined; ;) {
    const page = await client.listObjects({ Bucket, Prefix, Marker, EncodingType: 'url' }).catch((cause: unknown) => {
      throw new SherdError('Unavailable', `Cannot list the source ${formatLocation(source)}: ${causeOf(cause)}`, {
        cause,
      });
    });
    const decode = (key: string): string =>
      page.EncodingType === 'url' ? decodeURIComponent(key.replaceAll('+', ' ')) : key;
    const listed = (page.Contents ?? []).map(({ Key, Size, ETag }) => ({ Bucket, Key: decode(Key!), Size, ETag }));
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
