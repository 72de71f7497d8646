import { fstatSync } from 'node:fs';
import { stat } from 'node:fs/promises';
import { basename } from 'node:path';
import { addAbortSignal } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { lookup } from 'mime-types';
import { asError, SherdError } from '../../base/errors.js';
import { localError } from '../../base/local-errors.js';
import type { PoolClient } from '../../client/client.js';
import { download } from '../../client/download.js';
import { asFolder, formatLocation, isLocation, parseLocation, type Location } from '../../client/location.js';
import { copyObject, listObjects } from '../../client/objects.js';
import { upload } from '../../client/upload.js';
import type { Job } from './batch.js';
import { readLocalFile, walk } from './local-sources.js';
import { pathBelow, saveLocalFile } from './local-targets.js';
import type { Meter } from './progress.js';

const STREAM = '-';

export interface CopyOptions {
  recursive?: boolean;
  contentType?: string;
}

type Jobs = AsyncGenerator<Job | Error, void, void>;

function refuse(message: string): never {
  throw new SherdError('Invalid', message);
}

/** What `sherd cp SOURCE TARGET` has to do, a file at a time. */
export function planCopies(
  client: PoolClient,
  source: string,
  target: string,
  options: CopyOptions,
  signal: AbortSignal,
): Jobs {
  if (!source || !target) refuse('The source and the target must not be empty');
  if (options.recursive && [source, target].includes(STREAM)) refuse('-r does not go with -, which is a single stream');
  if (!isLocation(source)) {
    if (!isLocation(target)) refuse('The source or the target must be in the pool. Write it as s3://BUCKET/KEY');
    return planUploads(client, source, parseLocation(target), options);
  }
  const from = parseLocation(source);
  if (!options.recursive && isFolder(from)) refuse(`${source} is not one object. Add -r to copy all that is under it`);
  return isLocation(target)
    ? planPoolCopies(client, from, parseLocation(target), options, signal)
    : planDownloads(client, from, target, options, signal);
}

function isFolder({ key }: Location): boolean {
  return key === '' || key.endsWith('/');
}

function inside(folder: Location, name: string): Location {
  return { bucket: folder.bucket, key: asFolder(folder).key + name };
}

function lastSegment({ key }: Location): string {
  return key.slice(key.lastIndexOf('/') + 1);
}

async function* planUploads(client: PoolClient, source: string, target: Location, options: CopyOptions): Jobs {
  const job = (path: string, object: Location): Job => uploadJob(client, path, object, options);
  if (source === STREAM) {
    if (isFolder(target)) refuse(`Standard input has no name. Give the whole key: ${formatLocation(target)}NAME`);
    if (fstatSync(0).isDirectory()) refuse('Standard input is a folder. Name it as the source, and add -r');
    return yield job(source, target);
  }
  const found = await stat(source).catch((cause: unknown) => Promise.reject(localError(`read ${source}`, cause)));
  if (found.isDirectory() && !options.recursive) refuse(`${source} is a folder. Add -r to copy all that is in it`);
  if (!found.isDirectory()) {
    return yield job(source, options.recursive || isFolder(target) ? inside(target, basename(source)) : target);
  }
  for await (const file of walk(source)) yield file instanceof Error ? file : job(file.path, inside(target, file.name));
}

function uploadJob(client: PoolClient, path: string, object: Location, options: CopyOptions): Job {
  // `lookup` would take a file that is called "json" for one that ends in ".json".
  const name = path === STREAM ? lastSegment(object) : basename(path);
  const contentType = options.contentType ?? ((name.includes('.') && lookup(name)) || undefined);
  return {
    line: `upload: ${path} to ${formatLocation(object)}`,
    run: (signal, meter) => {
      const chunks = path === STREAM ? addAbortSignal(signal, process.stdin) : readLocalFile(path, meter, signal);
      return upload(client, object, chunks, { contentType, signal, onProgress: (bytes) => (meter.doneBytes += bytes) });
    },
  };
}

/** Each object under a folder, with its name below it. */
async function* objectsUnder(
  client: PoolClient,
  source: Location,
  signal: AbortSignal,
): AsyncGenerator<[Location, string, number]> {
  const folder = asFolder(source);
  let count = 0;
  for await (const { key, sizeBytes } of listObjects(client, folder, signal)) {
    count++;
    yield [{ ...folder, key }, key.slice(folder.key.length), sizeBytes];
  }
  if (count === 0 && folder.key) throw new SherdError('NotFound', `Nothing is under ${formatLocation(folder)}`);
}

async function* planDownloads(
  client: PoolClient,
  source: Location,
  target: string,
  { recursive }: CopyOptions,
  signal: AbortSignal,
): Jobs {
  const into = (object: Location, name: string): Promise<Job | Error> =>
    pathBelow(target, name, formatLocation(object)).then((path) => downloadJob(client, object, path), asError);
  const found = target === STREAM ? undefined : await stat(target).catch(() => undefined);
  if (!recursive) {
    const intoFolder = target.endsWith('/') || found?.isDirectory();
    return yield intoFolder ? await into(source, lastSegment(source)) : downloadJob(client, source, target);
  }
  if (found && !found.isDirectory()) refuse(`${target} is not a folder`);
  for await (const [object, name, sizeBytes] of objectsUnder(client, source, signal)) {
    // Consoles make such empty objects to stand for folders.
    if (sizeBytes > 0 || !isFolder(object)) yield await into(object, name);
  }
}

function downloadJob(client: PoolClient, object: Location, path: string): Job {
  return {
    line: `download: ${formatLocation(object)} to ${path}`,
    run: async (signal, meter) => {
      const body = await download(client, object, signal);
      meter.totalBytes = body.sizeBytes;
      try {
        if (path === STREAM) await pipeline(metered(body.chunks, meter), process.stdout, { end: false, signal });
        else await saveLocalFile(path, metered(body.chunks, meter), body.modifiedAt);
      } finally {
        body.close();
      }
    },
  };
}

async function* metered(chunks: AsyncIterable<Buffer>, meter: Meter): AsyncGenerator<Buffer> {
  for await (const chunk of chunks) {
    meter.doneBytes += chunk.length;
    yield chunk;
  }
}

async function* planPoolCopies(
  client: PoolClient,
  source: Location,
  target: Location,
  { recursive, contentType }: CopyOptions,
  signal: AbortSignal,
): Jobs {
  const job = (from: Location, to: Location): Job => ({
    line: `copy: ${formatLocation(from)} to ${formatLocation(to)}`,
    run: () => copyObject(client, from, to, { contentType, signal }),
  });
  if (!recursive) return yield job(source, isFolder(target) ? inside(target, lastSegment(source)) : target);
  const [from, to] = [formatLocation(asFolder(source)), formatLocation(asFolder(target))];
  if (to.startsWith(from))
    refuse(`${to} lies inside ${from}, so the copies would be copied too. Choose another target`);
  for await (const [object, name] of objectsUnder(client, source, signal)) {
    const copy = inside(target, name);
    if (formatLocation(copy).startsWith(from)) {
      yield new SherdError('Invalid', `Cannot copy ${formatLocation(object)}: its copy would lie inside ${from}`);
    } else if (copy.key) yield job(object, copy);
  }
}
