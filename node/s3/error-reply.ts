import type { VersionName } from '../pool/names/objects.js';
import { xmlReply, type Reply } from './call.js';
import type { S3Error, S3ErrorCode } from './errors.js';
import type { Exchange } from './exchange.js';

type Fields = Record<string, string | undefined>;

/** The elements in which an error of this code names its bucket, key or version. */
export function nameFields(code: S3ErrorCode, { bucket, key, versionId }: VersionName): Fields {
  switch (code) {
    case 'NoSuchBucket':
    case 'BucketAlreadyExists':
    case 'BucketAlreadyOwnedByYou':
    case 'BucketNotEmpty':
      return { BucketName: bucket };
    case 'NoSuchKey':
      return { Key: key };
    case 'NoSuchVersion':
      return { Key: key, VersionId: versionId };
    default:
      return {};
  }
}

function requestFields(code: S3ErrorCode, { request, name }: Exchange): Fields {
  if (!request || !name) return {};
  const ResourceType = name.key ? 'OBJECT' : name.bucket ? 'BUCKET' : 'SERVICE';
  switch (code) {
    case 'NoSuchUpload':
    case 'InvalidPart':
    case 'InvalidPartOrder':
      return { UploadId: request.query.get('uploadId') };
    case 'MethodNotAllowed':
      return { Method: request.method, ResourceType };
    case 'AccessForbidden':
      return { Method: request.headers.get('access-control-request-method'), ResourceType };
    default:
      return nameFields(code, name);
  }
}

/** An error is about what its request names, unless its own fields say otherwise. */
export function errorReply(error: S3Error, exchange: Exchange, ids: { RequestId: string; HostId: string }): Reply {
  const { status, code, message, extra } = error;
  const fields = { Code: code, Message: message, ...requestFields(code, exchange), ...extra.fields, ...ids };
  return { ...xmlReply('Error', fields, extra.headers), status };
}
