import type { PoolClient } from './client.js';
import { formatLocation, pathOf, type Location } from './location.js';
import { callForNothing, callForXml, decodeKey } from './objects.js';
import { textOf } from './xml.js';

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

interface VersionsPage {
  versions: Omit<VersionLocation, 'bucket'>[];
  /** What to add to the query for the next page, if there is one. */
  next?: Record<string, string | undefined>;
}

function readVersions(page: VersionsResult): VersionsPage {
  const listed = [...(page.Version ?? []), ...(page.DeleteMarker ?? [])];
  const versions = listed.map((it) => ({ key: decodeKey(page, it.Key), versionId: textOf(it.VersionId) }));
  if (page.IsTruncated !== 'true') return { versions };
  const next = { 'key-marker': decodeKey(page, page.NextKeyMarker), 'version-id-marker': page.NextVersionIdMarker };
  return { versions, next };
}

/** Also true while versioning is suspended, since the old versions stay. */
export async function hasVersioning(client: PoolClient, bucket: string): Promise<boolean> {
  const request = { action: `look at s3://${bucket}`, method: 'GET', path: `/${bucket}`, query: { versioning: '' } };
  return callForXml(client, request, 'VersioningConfiguration', (it: { Status?: string }) => !!it.Status);
}

export async function* listVersions(
  client: PoolClient,
  bucket: string,
  signal?: AbortSignal,
): AsyncGenerator<VersionLocation> {
  const request = { action: `list the versions in s3://${bucket}`, method: 'GET', path: `/${bucket}`, signal };
  for (let markers: object | undefined = {}; markers;) {
    const query = { versions: '', 'encoding-type': 'url', ...markers };
    const page: VersionsPage = await callForXml(client, { ...request, query }, 'ListVersionsResult', readVersions);
    for (const version of page.versions) yield { bucket, ...version };
    markers = page.next;
  }
}

export async function removeVersion(client: PoolClient, version: VersionLocation, signal?: AbortSignal): Promise<void> {
  const { versionId } = version;
  const action = `remove version ${versionId} of ${formatLocation(version)}`;
  await callForNothing(client, { action, method: 'DELETE', path: pathOf(version), query: { versionId }, signal });
}
