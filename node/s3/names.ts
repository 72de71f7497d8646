import { NULL_VERSION, POSITION_DIGITS, versionIdOf } from '../pool/names/history.js';
import type { ObjectName, VersionName } from '../pool/names/objects.js';
import type { StoredObject } from '../pool/names/stored-object.js';
import { isBucketName } from '../schemas/access.js';
import { S3Error, invalidArgument } from './errors.js';
import { MAX_KEY_BYTES, cut, parseTarget, type S3Request } from './request.js';

const VERSION_ID = new RegExp(`^(${NULL_VERSION}|[0-9a-f]{${POSITION_DIGITS}})$`);

/** Splits `/BUCKET/KEY`. Either may be empty. */
function nameOfPath(path: string): ObjectName {
  const [bucket, key] = cut(path.slice(1), '/');
  if ((bucket || key) && !isBucketName(bucket)) {
    throw new S3Error(
      'InvalidBucketName',
      "A bucket's name has 3 to 63 lower-case letters, digits, dots and dashes. It starts and ends with a letter or " +
        'digit, has one on each side of a dot, and is no IP address.',
      { fields: { BucketName: bucket } },
    );
  }
  checkKey(key);
  return { bucket, key };
}

export function checkKey(key: string): void {
  if (Buffer.byteLength(key) > MAX_KEY_BYTES) {
    throw new S3Error('KeyTooLongError', `A key has at most ${MAX_KEY_BYTES} bytes of UTF-8.`, {
      fields: { Size: Buffer.byteLength(key), MaxSizeAllowed: MAX_KEY_BYTES },
    });
  }
}

export function checkVersionId(versionId: string | undefined): string | undefined {
  if (versionId === undefined || VERSION_ID.test(versionId)) return versionId;
  throw invalidArgument('versionId', versionId, 'is no version id of this pool');
}

/** What a request is about. */
export function nameOf({ hostBucket, path, query }: S3Request): VersionName {
  const { bucket, key } = nameOfPath(hostBucket ? `/${hostBucket}${path}` : path);
  return { bucket, key, versionId: checkVersionId(query.get('versionId')) };
}

/** Names an object's version, if it has an id of its own. */
export function versionHeader(object: StoredObject, header: string = 'x-amz-version-id'): Record<string, string> {
  const versionId = versionIdOf(object);
  return versionId === NULL_VERSION ? {} : { [header]: versionId };
}

/** What `x-amz-copy-source` names. Unlike in a request's own path, a bare `+` is a space there. */
export function copySourceOf({ headers }: S3Request): VersionName {
  const text = headers.get('x-amz-copy-source')!;
  const malformed = (): S3Error =>
    invalidArgument('x-amz-copy-source', text, 'must be BUCKET/KEY, URL-encoded, and may end in ?versionId=ID');
  let target;
  try {
    target = parseTarget(text.replaceAll('+', ' '));
  } catch {
    throw malformed();
  }
  const { path, queryPairs } = target;
  const source = nameOfPath(path.startsWith('/') ? path : `/${path}`);
  // Whatever else follows a question mark is the rest of a key that was not encoded, so another object would be copied.
  if (!source.key || queryPairs.some(([name]) => name !== 'versionId')) throw malformed();
  return { ...source, versionId: checkVersionId(new Map(queryPairs).get('versionId')) };
}
