import { SherdError, type ErrorCode } from '../base/errors.js';
import { NameError } from '../pool/names/name-error.js';

const STATUSES = {
  AccessControlListNotSupported: 400,
  AccessDenied: 403,
  AccessForbidden: 403,
  AuthorizationHeaderMalformed: 400,
  AuthorizationQueryParametersError: 400,
  BadDigest: 400,
  BadRequest: 400,
  BucketAlreadyExists: 409,
  BucketAlreadyOwnedByYou: 409,
  BucketNotEmpty: 409,
  EntityTooLarge: 400,
  EntityTooSmall: 400,
  IllegalLocationConstraintException: 400,
  IllegalVersioningConfigurationException: 400,
  IncompleteBody: 400,
  InsufficientStorage: 507,
  InternalError: 500,
  InvalidAccessKeyId: 403,
  InvalidArgument: 400,
  InvalidBucketAclWithObjectOwnership: 400,
  InvalidBucketName: 400,
  InvalidBucketState: 409,
  InvalidDigest: 400,
  InvalidEncryptionAlgorithmError: 400,
  InvalidPart: 400,
  InvalidPartNumber: 416,
  InvalidPartOrder: 400,
  InvalidPolicyDocument: 400,
  InvalidRange: 416,
  InvalidRequest: 400,
  InvalidRetentionPeriod: 400,
  InvalidStorageClass: 400,
  InvalidTag: 400,
  InvalidURI: 400,
  KeyTooLongError: 400,
  MalformedACLError: 400,
  MalformedPOSTRequest: 400,
  MalformedPolicy: 400,
  MalformedTrailerError: 400,
  MalformedXML: 400,
  MaxMessageLengthExceeded: 400,
  MaxPostPreDataLengthExceededError: 400,
  MetadataTooLarge: 400,
  MethodNotAllowed: 405,
  MissingContentLength: 411,
  MissingSecurityHeader: 400,
  NoSuchBucket: 404,
  NoSuchBucketPolicy: 404,
  NoSuchCORSConfiguration: 404,
  NoSuchKey: 404,
  NoSuchLifecycleConfiguration: 404,
  NoSuchObjectLockConfiguration: 404,
  NoSuchPublicAccessBlockConfiguration: 404,
  NoSuchTagSet: 404,
  NoSuchUpload: 404,
  NoSuchVersion: 404,
  NotFound: 404,
  NotImplemented: 501,
  ObjectLockConfigurationNotFoundError: 404,
  OperationAborted: 409,
  OwnershipControlsNotFoundError: 404,
  PreconditionFailed: 412,
  QuotaExceeded: 403,
  RequestTimeTooSkewed: 403,
  RequestTimeout: 400,
  ServiceUnavailable: 503,
  SignatureDoesNotMatch: 403,
  SlowDown: 503,
  StaleTicket: 409,
  UnresolvableGrantByEmailAddress: 400,
  XAmzContentSHA256Mismatch: 400,
} as const;

export type S3ErrorCode = keyof typeof STATUSES;

const CODES_OF_FAILURES: Record<ErrorCode, S3ErrorCode> = {
  Invalid: 'InvalidArgument',
  NotFound: 'NotFound',
  Forbidden: 'AccessDenied',
  Conflict: 'OperationAborted',
  Damaged: 'InternalError',
  Full: 'InsufficientStorage',
  Unavailable: 'ServiceUnavailable',
  Busy: 'SlowDown',
};

interface Extra {
  /** Further elements of the error's XML. */
  fields?: Record<string, string | number | undefined>;
  headers?: Record<string, string>;
}

export class S3Error extends Error {
  readonly status: number;

  constructor(
    readonly code: S3ErrorCode,
    message: string,
    readonly extra: Extra = {},
  ) {
    super(message);
    this.name = 'S3Error';
    this.status = STATUSES[code];
  }
}

export function toS3Error(error: unknown): S3Error {
  if (error instanceof S3Error) return error;
  if (error instanceof NameError) return new S3Error(error.problem, error.message, { headers: markerHeaders(error) });
  if (error instanceof SherdError) return new S3Error(CODES_OF_FAILURES[error.code], error.message);
  return new S3Error(
    'InternalError',
    "The gateway met an error that it did not expect. Its log has this request's id.",
  );
}

function markerHeaders({ markerId, markerModifiedMs }: NameError): Extra['headers'] {
  if (!markerId) return undefined;
  const headers = { 'x-amz-delete-marker': 'true', 'x-amz-version-id': markerId };
  if (markerModifiedMs === undefined) return headers;
  return { ...headers, Allow: 'DELETE', 'Last-Modified': new Date(markerModifiedMs).toUTCString() };
}

export function notImplemented(what: string, header?: string): S3Error {
  return new S3Error('NotImplemented', `Sherd does not support ${what}.`, { fields: { Header: header } });
}

/** The message is the name of the header, parameter or element, and then `rule`. Pass no `value` that is a secret. */
export function invalidArgument(name: string, value: string | number | undefined, rule: string): S3Error {
  return new S3Error('InvalidArgument', `${name} ${rule}.`, { fields: { ArgumentName: name, ArgumentValue: value } });
}
