import type { PoolClient } from './client.js';
import { formatLocation, pathOf, type Location } from './location.js';
import { callForXml, decodeKey } from './objects.js';

/** A version of an object, or a delete marker. */
export interface VersionLocation extends Location {
  versionId: string;
}

interface VersionsResult {
  EncodingType?: string;
  IsTruncated: string;
  NextKeyMarker?: string;
  NextVersionIdMarker?: string;
  Version?: { Key: string; VersionId: string }[];
  DeleteMarker?: { Key: string; VersionId: string }[];
}

/** Also true while versioning is suspended, since the old versions stay. */
export async function hasVersioning(client: PoolClient, bucket: string): Promise<boolean> {
  const request = { action: `look at s3://${bucket}`, method: 'GET', path: `/${bucket}`, query: { versioning: '' } };
  return !!(await callForXml<{ Status?: string }>(client, request, 'VersioningConfiguration')).Status;
}

export async function* listVersions(
  client: PoolClient,
  bucket: string,
  signal?: AbortSignal,
): AsyncGenerator<VersionLocation> {
  const request = { action: `list the versions in s3://${bucket}`, method: 'GET', path: `/${bucket}`, signal };
  for (let markers = {}; ;) {
    const query = { versions: '', 'encoding-type': 'url', ...markers };
    const page = await callForXml<VersionsResult>(client, { ...request, query }, 'ListVersionsResult');
    for (const { Key, VersionId } of [...(page.Version ?? []), ...(page.DeleteMarker ?? [])])
      yield { bucket, key: decodeKey(page, Key), versionId: VersionId };
    if (page.IsTruncated !== 'true') return;
    markers = { 'key-marker': decodeKey(page, page.NextKeyMarker!), 'version-id-marker': page.NextVersionIdMarker };
  }
}

export async function removeVersion(client: PoolClient, version: VersionLocation, signal?: AbortSignal): Promise<void> {
  const { versionId } = version;
  const action = `remove version ${versionId} of ${formatLocation(version)}`;
  await client.call({ action, method: 'DELETE', path: pathOf(version), query: { versionId }, signal });
}
