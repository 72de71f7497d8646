import type { ObjectName } from '../pool/names/objects.js';
import type { Right } from '../schemas/access.js';
import type { Call, Operation } from './call.js';
import { S3Error, notImplemented } from './errors.js';
import { checkVersionId } from './names.js';
import * as buckets from './operations/buckets.js';
import * as deletes from './operations/deletes.js';
import * as listings from './operations/listings.js';
import * as multipart from './operations/multipart.js';
import * as reads from './operations/reads.js';
import * as writes from './operations/writes.js';
import type { S3Request } from './request.js';

/** Throws unless the caller may go on. */
type Rule = (call: Call) => void;

export interface Route {
  /** As Amazon calls it. */
  name: string;
  rule: Rule;
  operation: Operation;
}

const onName =
  (right: Right): Rule =>
  ({ signer, name }) =>
    signer.rights.demand(right, name);
const [READ, WRITE, ADMIN] = [onName('read'), onName('write'), onName('admin')];
const LIST: Rule = ({ signer, name, request }) =>
  signer.rights.demand('read', { ...name, key: request.query.get('prefix') ?? '' });
/** Any right in the bucket will do. What needs more, the operation checks. */
const KNOWN: Rule = ({ signer, name }) => signer.rights.demandAny(name.bucket);
/** The operation leaves out what the caller may not see. */
const FILTERED: Rule = () => {};

/** By method, kind of target, and the query parameter that selects a subresource. */
const TABLE: [string, string, Rule, Operation][] = [
  ['GET pool', 'ListBuckets', FILTERED, buckets.listBuckets],
  ['PUT bucket', 'CreateBucket', KNOWN, buckets.createBucket],
  ['HEAD bucket', 'HeadBucket', KNOWN, buckets.headBucket],
  ['DELETE bucket', 'DeleteBucket', ADMIN, buckets.deleteBucket],
  ['GET bucket?location', 'GetBucketLocation', KNOWN, buckets.getBucketLocation],
  ['GET bucket?versioning', 'GetBucketVersioning', KNOWN, buckets.getBucketVersioning],
  ['PUT bucket?versioning', 'PutBucketVersioning', ADMIN, buckets.putBucketVersioning],
  ['GET bucket', 'ListObjects', LIST, listings.listObjects],
  ['GET bucket?list-type', 'ListObjectsV2', LIST, listings.listObjectsV2],
  ['GET bucket?versions', 'ListObjectVersions', LIST, listings.listObjectVersions],
  ['GET bucket?uploads', 'ListMultipartUploads', LIST, listings.listMultipartUploads],
  ['POST bucket?delete', 'DeleteObjects', KNOWN, deletes.deleteObjects],
  ['GET object', 'GetObject', READ, reads.getObject],
  ['HEAD object', 'HeadObject', READ, reads.getObject],
  ['GET object?tagging', 'GetObjectTagging', READ, reads.getObjectTagging],
  ['PUT object', 'PutObject', WRITE, writes.putObject],
  ['DELETE object', 'DeleteObject', WRITE, deletes.deleteObject],
  ['POST object?uploads', 'CreateMultipartUpload', WRITE, multipart.createMultipartUpload],
  ['PUT object?uploadId', 'UploadPart', WRITE, multipart.uploadPart],
  ['POST object?uploadId', 'CompleteMultipartUpload', WRITE, multipart.completeMultipartUpload],
  ['DELETE object?uploadId', 'AbortMultipartUpload', WRITE, multipart.abortMultipartUpload],
  ['GET object?uploadId', 'ListParts', WRITE, multipart.listParts],
];

export const ROUTES: ReadonlyMap<string, Route> = new Map(
  TABLE.map(([selector, name, rule, operation]) => [selector, { name, rule, operation }]),
);

/** All of S3's, supported or not. One that was missing here would be taken for a plain put, get or delete. */
const SUBRESOURCES = new Set(
  `abac accelerate acl analytics annotation attributes cors delete encryption intelligent-tiering inventory legal-hold
  lifecycle list-type location logging metadataConfiguration metadataInventoryTable metadataJournalTable metadataTable
  metrics notification object-lock ownershipControls policy policyStatus publicAccessBlock renameObject replication
  requestPayment restore retention select session tagging torrent uploadId uploads versioning versions website`.split(
    /\s+/,
  ),
);

/** Headers that ask for a feature, each with the values that ask for nothing more than a pool does anyway. */
const FEATURE_HEADERS = new Map([
  ['x-amz-acl', ['private', 'bucket-owner-full-control', 'bucket-owner-read']],
  ['x-amz-bucket-object-lock-enabled', ['false']],
  ['x-amz-server-side-encryption', ['aes256']],
  ['x-amz-storage-class', ['standard']],
  ['x-amz-tagging', []],
  ['x-amz-write-offset-bytes', []],
]);
const FEATURE_PREFIXES = /^x-amz-(grant-|object-lock-|(copy-source-)?server-side-encryption-)/;

/** Finds a request's operation. What is not supported is refused here, and never silently ignored. */
export function route(request: S3Request, name: ObjectName): Route {
  const { method, query } = request;
  const target = name.key ? 'object' : name.bucket ? 'bucket' : 'pool';
  const subresource = request.queryPairs.flatMap(([it]) => (SUBRESOURCES.has(it) ? `?${it}` : [])).join('');
  const found = ROUTES.get(`${method} ${target}${subresource}`);
  if (!found) {
    if (subresource || (method === 'POST' && target === 'bucket'))
      throw notImplemented(`${method} ${target}${subresource}`);
    throw new S3Error('MethodNotAllowed', `${method} cannot be used on this ${target}.`);
  }
  if (found.operation === writes.putObject && query.has('partNumber'))
    throw new S3Error('InvalidArgument', 'partNumber needs uploadId.');
  checkVersionId(query.get('versionId'));
  for (const [header, value] of request.headers) {
    if (!value || !header.startsWith('x-amz-')) continue;
    if (FEATURE_PREFIXES.test(header)) throw notImplemented(`the header ${header}`);
    if (FEATURE_HEADERS.get(header)?.includes(value.toLowerCase()) === false)
      throw notImplemented(`${header}: ${value}`);
  }
  return found;
}
