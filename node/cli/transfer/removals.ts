import type { PoolClient } from '../../client/client.js';
import { formatLocation, type Location } from '../../client/location.js';
import { listObjects, removeObject } from '../../client/objects.js';
import { listVersions, removeVersion } from '../../client/versions.js';
import type { Job } from './batch.js';

export function removal(client: PoolClient, object: Location): Job {
  return { line: `delete: ${formatLocation(object)}`, run: (signal) => removeObject(client, object, signal) };
}

export async function* removalsUnder(client: PoolClient, prefix: Location, signal: AbortSignal): AsyncGenerator<Job> {
  for await (const { key } of listObjects(client, prefix, signal)) yield removal(client, { ...prefix, key });
}

export async function* versionRemovals(client: PoolClient, bucket: string, signal: AbortSignal): AsyncGenerator<Job> {
  for await (const version of listVersions(client, bucket, signal)) {
    const line = `delete: ${formatLocation(version)}, version ${version.versionId}`;
    yield { line, run: (stop) => removeVersion(client, version, stop) };
  }
}
