import type { ObjectName } from '../pool/names/objects.js';
import { demand } from './access/gate.js';
import {
  FORM,
  HEAD_BUCKET,
  IN_UPLOAD,
  SIGNED,
  later,
  onBucket,
  onKey,
  onObject,
  onPrefix,
  type Rule,
} from './access/rules.js';
import type { Operation } from './call.js';
import { S3Error, notImplemented } from './errors.js';
import { refuseForeignPath } from './features.js';
import * as access from './operations/bucket-access.js';
import * as settings from './operations/bucket-settings.js';
import * as buckets from './operations/buckets.js';
import { removing } from './operations/configuring.js';
import * as copies from './operations/copies.js';
import * as cors from './operations/cors.js';
import * as deletes from './operations/deletes.js';
import * as lifecycle from './operations/lifecycle.js';
import * as listings from './operations/listings.js';
import * as multipart from './operations/multipart.js';
import * as lock from './operations/object-lock.js';
import * as objects from './operations/object-settings.js';
import { postObject } from './operations/post.js';
import * as reads from './operations/reads.js';
import * as replicas from './operations/replicas.js';
import { putObject } from './operations/writes.js';
import type { S3Request } from './request.js';
import { SUBRESOURCES } from './subresources.js';

export interface Route {
  /** As Amazon calls it. */
  name: string;
  rule: Rule;
  operation: Operation;
}

const RESTORE: Rule = {
  check: (call) => demand(call, 'ReplicateObject', { bucket: call.bucket, key: call.name.key, twin: 'PutObject' }),
};
const DELETE: Rule = { check: (call) => deletes.demandDelete(call, call.name) };

/** By method, kind of target, the query parameter that selects a subresource, and whether it names a source to copy. */
// prettier-ignore
const TABLE: [string, string, Rule, Operation][] = [
  ['GET pool', 'ListBuckets', SIGNED, buckets.listBuckets],
  ['PUT bucket', 'CreateBucket', SIGNED, buckets.createBucket],
  ['HEAD bucket', 'HeadBucket', HEAD_BUCKET, buckets.headBucket],
  ['DELETE bucket', 'DeleteBucket', onBucket('DeleteBucket'), buckets.deleteBucket],
  ['GET bucket?location', 'GetBucketLocation', onBucket('GetBucketLocation'), buckets.getBucketLocation],
  ['GET bucket?versioning', 'GetBucketVersioning', onBucket('GetBucketVersioning'), settings.getBucketVersioning],
  ['PUT bucket?versioning', 'PutBucketVersioning', onBucket('PutBucketVersioning'), settings.putBucketVersioning],
  ['GET bucket?tagging', 'GetBucketTagging', onBucket('GetBucketTagging'), settings.getBucketTagging],
  ['PUT bucket?tagging', 'PutBucketTagging', onBucket('PutBucketTagging'), settings.putBucketTagging],
  ['DELETE bucket?tagging', 'DeleteBucketTagging', onBucket('PutBucketTagging'), removing('tags')],
  ['GET bucket?encryption', 'GetBucketEncryption', onBucket('GetEncryptionConfiguration'), settings.getBucketEncryption],
  ['PUT bucket?encryption', 'PutBucketEncryption', onBucket('PutEncryptionConfiguration'), settings.putBucketEncryption],
  ['DELETE bucket?encryption', 'DeleteBucketEncryption', onBucket('PutEncryptionConfiguration'), settings.deleteBucketEncryption],
  ['GET bucket?cors', 'GetBucketCors', onBucket('GetBucketCORS'), cors.getBucketCors],
  ['PUT bucket?cors', 'PutBucketCors', onBucket('PutBucketCORS'), cors.putBucketCors],
  ['DELETE bucket?cors', 'DeleteBucketCors', onBucket('PutBucketCORS'), removing('cors')],
  ['GET bucket?lifecycle', 'GetBucketLifecycleConfiguration', onBucket('GetLifecycleConfiguration'), lifecycle.getBucketLifecycle],
  ['PUT bucket?lifecycle', 'PutBucketLifecycleConfiguration', onBucket('PutLifecycleConfiguration'), lifecycle.putBucketLifecycle],
  ['DELETE bucket?lifecycle', 'DeleteBucketLifecycle', onBucket('PutLifecycleConfiguration'), removing('lifecycle')],
  ['GET bucket?object-lock', 'GetObjectLockConfiguration', onBucket('GetBucketObjectLockConfiguration'), lock.getLockConfiguration],
  ['PUT bucket?object-lock', 'PutObjectLockConfiguration', onBucket('PutBucketObjectLockConfiguration'), lock.putLockConfiguration],

  ['GET bucket?acl', 'GetBucketAcl', onBucket('GetBucketAcl'), access.getBucketAcl],
  ['PUT bucket?acl', 'PutBucketAcl', onBucket('PutBucketAcl'), access.putBucketAcl],
  ['GET bucket?policy', 'GetBucketPolicy', onBucket('GetBucketPolicy'), access.getBucketPolicy],
  ['PUT bucket?policy', 'PutBucketPolicy', onBucket('PutBucketPolicy'), access.putBucketPolicy],
  ['DELETE bucket?policy', 'DeleteBucketPolicy', onBucket('DeleteBucketPolicy'), removing('policy')],
  ['GET bucket?policyStatus', 'GetBucketPolicyStatus', onBucket('GetBucketPolicyStatus'), access.getBucketPolicyStatus],
  ['GET bucket?publicAccessBlock', 'GetPublicAccessBlock', onBucket('GetBucketPublicAccessBlock'), access.getPublicAccessBlock],
  ['PUT bucket?publicAccessBlock', 'PutPublicAccessBlock', onBucket('PutBucketPublicAccessBlock'), access.putPublicAccessBlock],
  ['DELETE bucket?publicAccessBlock', 'DeletePublicAccessBlock', onBucket('PutBucketPublicAccessBlock'), removing('publicAccessBlock')],
  ['GET bucket?ownershipControls', 'GetBucketOwnershipControls', onBucket('GetBucketOwnershipControls'), access.getOwnershipControls],
  ['PUT bucket?ownershipControls', 'PutBucketOwnershipControls', later('PutBucketOwnershipControls'), access.putOwnershipControls],
  ['DELETE bucket?ownershipControls', 'DeleteBucketOwnershipControls', onBucket('PutBucketOwnershipControls'), removing('ownership')],

  ['GET bucket', 'ListObjects', onPrefix('ListBucket'), listings.listObjects],
  ['GET bucket?list-type', 'ListObjectsV2', onPrefix('ListBucket'), listings.listObjectsV2],
  ['GET bucket?versions', 'ListObjectVersions', onPrefix('ListBucketVersions'), listings.listObjectVersions],
  ['GET bucket?uploads', 'ListMultipartUploads', onPrefix('ListBucketMultipartUploads'), listings.listMultipartUploads],
  ['POST bucket?delete', 'DeleteObjects', later('DeleteObject'), deletes.deleteObjects],
  ['POST bucket', 'PostObject', FORM, postObject],

  ['GET object', 'GetObject', onObject('GetObject'), reads.getObject],
  ['HEAD object', 'HeadObject', onObject('GetObject'), reads.getObject],
  ['GET object?attributes', 'GetObjectAttributes', onObject('GetObject'), reads.getObjectAttributes],
  ['PUT object', 'PutObject', later('PutObject'), putObject],
  ['PUT object, copy', 'CopyObject', later('PutObject'), copies.copyObject],
  ['DELETE object', 'DeleteObject', DELETE, deletes.deleteObject],
  ['GET object?tagging', 'GetObjectTagging', onObject('GetObjectTagging'), objects.getObjectTagging],
  ['PUT object?tagging', 'PutObjectTagging', later('PutObjectTagging', true), objects.putObjectTagging],
  ['DELETE object?tagging', 'DeleteObjectTagging', onObject('DeleteObjectTagging'), objects.deleteObjectTagging],
  ['GET object?acl', 'GetObjectAcl', onObject('GetObjectAcl'), objects.getObjectAcl],
  ['PUT object?acl', 'PutObjectAcl', onObject('PutObjectAcl'), objects.putObjectAcl],
  ['GET object?retention', 'GetObjectRetention', onObject('GetObjectRetention'), lock.getObjectRetention],
  ['PUT object?retention', 'PutObjectRetention', later('PutObjectRetention', true), lock.putObjectRetention],
  ['GET object?legal-hold', 'GetObjectLegalHold', onObject('GetObjectLegalHold'), lock.getObjectLegalHold],
  ['PUT object?legal-hold', 'PutObjectLegalHold', later('PutObjectLegalHold', true), lock.putObjectLegalHold],
  ['GET object?ciphertext', 'GetReplica', onObject('GetObjectVersionForReplication'), replicas.getReplica],
  ['PUT object?ciphertext', 'PutReplica', RESTORE, replicas.putReplica],

  ['POST object?uploads', 'CreateMultipartUpload', later('PutObject'), multipart.createMultipartUpload],
  ['PUT object?uploadId', 'UploadPart', IN_UPLOAD, multipart.uploadPart],
  ['PUT object?uploadId, copy', 'UploadPartCopy', IN_UPLOAD, copies.uploadPartCopy],
  ['POST object?uploadId', 'CompleteMultipartUpload', IN_UPLOAD, multipart.completeMultipartUpload],
  ['DELETE object?uploadId', 'AbortMultipartUpload', onKey('AbortMultipartUpload'), multipart.abortMultipartUpload],
  ['GET object?uploadId', 'ListParts', onKey('ListMultipartUploadParts'), multipart.listParts],
];

export const ROUTES: ReadonlyMap<string, Route> = new Map(
  TABLE.map(([selector, name, rule, operation]) => [selector, { name, rule, operation }]),
);

/** Finds a request's operation. One that is not supported is refused here, and never taken for another. */
export function route(request: S3Request, name: ObjectName): Route {
  refuseForeignPath(request);
  const { method, query, headers } = request;
  const target = name.key ? 'object' : name.bucket ? 'bucket' : 'pool';
  const subresource = [...query.keys()].flatMap((it) => (SUBRESOURCES.has(it) ? `?${it}` : [])).join('');
  const selector = `${method} ${target}${subresource}`;
  const found = (headers.has('x-amz-copy-source') && ROUTES.get(`${selector}, copy`)) || ROUTES.get(selector);
  if (found) return found;
  if (subresource) throw notImplemented(selector);
  throw new S3Error('MethodNotAllowed', `${method} cannot be used on this ${target}.`);
}
