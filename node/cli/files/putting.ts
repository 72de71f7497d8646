import { stat } from 'node:fs/promises';
import { basename, resolve } from 'node:path';
import { asError, hasCode, SherdError } from '../../base/errors.js';
import { localError } from '../../base/local-errors.js';
import type { Capability, Details, FileClient, PutOptions } from '../../client/files/index.js';
import { pause } from '../../client/files/waiting.js';
import { printable, printJson, printLines } from '../output.js';
import { stopSignal } from '../stop-signal.js';
import { detailsOf } from './details.js';
import { leaseMsOf, type DetailFlags, type Keep } from './flags.js';
import { connectToWrite, findConnection, parsePlace, type Place } from './place.js';
import { resumably } from './resumable.js';
import { transferring, warn } from './transfer.js';

const MAX_RENEW_INTERVAL_MS = 3_600_000;

export interface PutFlags extends DetailFlags {
  recursive?: boolean;
  watch?: boolean;
  compress?: boolean;
  keep?: Keep;
  name?: string;
  contentType?: string;
  quiet?: boolean;
  json?: boolean;
}

export async function putPath(path: string, target: string | undefined, flags: PutFlags): Promise<void> {
  const isStream = path === '-';
  const stats = isStream
    ? undefined
    : await stat(path).catch((cause: unknown) => Promise.reject(localError(`read ${path}`, cause)));
  if (flags.watch && !stats?.isDirectory())
    throw new SherdError('Invalid', `--watch takes a folder, and ${path} is none`);
  if (stats?.isDirectory() && !flags.recursive && !flags.watch)
    throw new SherdError('Invalid', `${path} is a folder. Add -r to put all that is in it`);
  const place = target === undefined ? undefined : await parsePlace(target);
  if (place && flags.keep !== undefined)
    throw new SherdError(
      'Invalid',
      `What is in a folder is kept as long as the folder. Leave out --keep, and see "sherd renew"`,
    );
  const details = { ...(await detailsOf(flags)), contentType: flags.contentType };
  const client = await connectToWrite(place);
  if (flags.watch) return watch(client, path, place, flags, details);

  const entry = place && (await entryPath(client, place, flags.name ?? (isStream ? '' : basename(resolve(path)))));
  const { endpoint, accessKeyId } = await findConnection(place);
  let [sizeBytes, sentBytes] = [0, 0];
  const capability = await transferring(path, flags, ({ signal, onProgress, warn }) => {
    const source = isStream ? process.stdin : path;
    const options: PutOptions = {
      ...details,
      signal,
      compress: flags.compress,
      onSkip(problem) {
        if (!problem.isSpecial) throw problem;
        warn(problem);
      },
      onProgress(progress) {
        [sizeBytes, sentBytes] = [progress.doneBytes, progress.sentBytes];
        onProgress(progress);
      },
    };
    return resumably<Capability | void>(['put', endpoint, accessKeyId, resolve(path)], (resuming) =>
      place
        ? client.add(place.capability, entry!, source, { ...options, ...resuming })
        : client.put(source, { ...options, ...resuming, name: flags.name, leaseMs: leaseMsOf(flags.keep) }),
    );
  });
  if (flags.json) await printJson({ capability: capability?.toString(), path: entry, sizeBytes, sentBytes });
  else if (capability) await printLines([capability.toString()]);
  else if (!flags.quiet) await printLines([`Put ${path} at ${entry}`]);
}

/** As `cp` does it, the source's name is added to a path that ends with a slash, or names a mutable folder. */
async function entryPath(client: FileClient, { capability, path }: Place, name: string): Promise<string> {
  capability.keyFor('write');
  const isInto =
    /(^|\/)$/.test(path) ||
    (await client.open(capability, { path }).then(
      (found) => found.type === 'folder' && !!found.capability,
      (error: unknown) => !hasCode(error, 'NotFound') && Promise.reject(asError(error)),
    ));
  if (isInto && !name) throw new SherdError('Invalid', 'Give it a name, with --name or at the end of the target');
  return isInto ? [path.replace(/\/+$/, ''), name].filter(Boolean).join('/') : path;
}

async function watch(
  client: FileClient,
  path: string,
  place: Place | undefined,
  flags: PutFlags,
  details: Details,
): Promise<void> {
  const { signal } = stopSignal();
  const leaseMs = leaseMsOf(flags.keep);
  const folder = place
    ? await client.makeFolder(place.capability, place.path)
    : await client.createFolder({ ...details, leaseMs, name: flags.name ?? (basename(resolve(path)) || undefined) });
  if (place && Object.values(details).some((it) => it !== undefined)) await client.describe(folder, details);
  const capability = folder.readOnly().toString();
  await (flags.json ? printJson({ capability }) : printLines([capability]));
  const renew = async (): Promise<void> => {
    while (leaseMs) {
      await pause(Math.min(leaseMs / 4, MAX_RENEW_INTERVAL_MS), signal);
      await client.renew(folder, { leaseMs }).catch((error: unknown) => warn(asError(error)));
    }
  };
  renew().catch(() => undefined);
  await client.watch(path, folder, {
    signal,
    compress: flags.compress,
    onProblem: warn,
    onChange: (change) => flags.quiet || process.stderr.write(`${change.type}: ${printable(change.path)}\n`),
  });
}
