import { createHash } from 'node:crypto';
import type { Readable } from 'node:stream';
import {
  DeleteObjectCommand,
  GetObjectCommand,
  ListObjectsV2Command,
  PutObjectCommand,
  S3Client,
  S3ServiceException,
} from '@aws-sdk/client-s3';
import { messageOf, SherdError } from '../../base/errors.js';
import type { S3StoreConfig } from '../../schemas/node-config.js';
import { LIST_PAGE_BLOBS, missingBlob } from '../names.js';
import type { BlobInfo, Store } from '../store.js';
import { lengthToAsk, readBody } from './body.js';
import { blobsUnder } from './prefix.js';

/** As many as `GuardedStore` runs reads and writes at once. */
const MAX_SOCKETS = 64;
const CONNECT_TIMEOUT_MS = 5000;

/** Refusals that a second attempt can mend: the SDK has corrected its clock or credentials, or the bytes were hurt. */
const PASSING = ['RequestTimeout', 'RequestTimeTooSkewed', 'ExpiredToken', 'BadDigest', 'OperationAborted'];

const ADVICE: Record<string, string> = {
  NoSuchBucket: 'Create the bucket, or correct its name',
  PermanentRedirect: "Check the store's region",
  AuthorizationHeaderMalformed: "Check the store's region",
  InvalidAccessKeyId: 'Check accessKeyId',
  SignatureDoesNotMatch: 'Check secretAccessKey',
  AccessDenied: 'It needs s3:ListBucket, s3:GetObject, s3:PutObject and s3:DeleteObject',
};

/** Keeps blobs as objects under a prefix of a bucket, at Amazon or on any server that speaks S3. */
export class S3Store implements Store {
  readonly description: string;
  readonly backend: string;
  private readonly client: S3Client;
  private readonly bucket: string;

  constructor(
    config: S3StoreConfig,
    private readonly prefix: string,
  ) {
    const { bucket, endpoint, region, accessKeyId, secretAccessKey, sessionToken } = config;
    const host = endpoint && new URL(endpoint).host;
    // Amazon has many endpoints, and one space of bucket names.
    const ownHost = host && !host.endsWith('.amazonaws.com') ? host : undefined;
    this.bucket = bucket;
    this.backend = ownHost ? `s3:${ownHost}/${bucket}` : `s3:${bucket}`;
    this.description = `The store in S3 bucket ${bucket}${host ? ` at ${host}` : ''}`;
    // The SDK's notice about Node's version would be plain text among the log's JSON lines.
    process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED = 'true';
    this.client = new S3Client({
      region,
      endpoint,
      // A shell that is set up to use a pool has AWS_ENDPOINT_URL pointing at that pool.
      ignoreConfiguredEndpointUrls: true,
      forcePathStyle: config.forcePathStyle ?? !!endpoint,
      credentials: accessKeyId && secretAccessKey ? { accessKeyId, secretAccessKey, sessionToken } : undefined,
      maxAttempts: 1,
      // Many other servers refuse the default checksums. All take Content-MD5.
      requestChecksumCalculation: 'WHEN_REQUIRED',
      responseChecksumValidation: 'WHEN_REQUIRED',
      requestHandler: {
        connectionTimeout: CONNECT_TIMEOUT_MS,
        httpAgent: { maxSockets: MAX_SOCKETS },
        httpsAgent: { maxSockets: MAX_SOCKETS },
      },
    });
  }

  async put(name: string, parts: Buffer[], abortSignal?: AbortSignal): Promise<void> {
    const Body = Buffer.concat(parts);
    const ContentMD5 = createHash('md5').update(Body).digest('base64');
    try {
      await this.client.send(new PutObjectCommand({ ...this.object(name), Body, ContentMD5 }), { abortSignal });
    } catch (error) {
      throw this.explain(error);
    }
  }

  /** A put takes effect whole or not at all. */
  replace(name: string, parts: Buffer[], abortSignal?: AbortSignal): Promise<void> {
    return this.put(name, parts, abortSignal);
  }

  async read(name: string, offset: number, into: Buffer, abortSignal?: AbortSignal): Promise<number> {
    const Range = `bytes=${offset}-${offset + lengthToAsk(into) - 1}`;
    try {
      const reply = await this.client.send(new GetObjectCommand({ ...this.object(name), Range }), { abortSignal });
      const { Body, ContentRange: contentRange, ContentLength: contentLength } = reply;
      return await readBody({ body: Body as Readable, contentRange, contentLength }, offset, into, abortSignal);
    } catch (error) {
      if (statusOf(error) === 416) return 0;
      throw isMissingKey(error) ? missingBlob(this.description, name) : this.explain(error);
    }
  }

  async delete(name: string, abortSignal?: AbortSignal): Promise<void> {
    try {
      await this.client.send(new DeleteObjectCommand(this.object(name)), { abortSignal });
    } catch (error) {
      if (!isMissingKey(error)) throw this.explain(error);
    }
  }

  async list(cursor?: string, abortSignal?: AbortSignal): Promise<{ blobs: BlobInfo[]; next?: string }> {
    const input = { Bucket: this.bucket, Prefix: this.prefix, MaxKeys: LIST_PAGE_BLOBS, ContinuationToken: cursor };
    try {
      const page = await this.client.send(new ListObjectsV2Command(input), { abortSignal });
      if (page.IsTruncated && !page.NextContinuationToken) throw new Error('its listing breaks off with no way on');
      const listed = (page.Contents ?? []).map((it) => ({ name: it.Key!, sizeBytes: it.Size ?? 0 }));
      return {
        blobs: blobsUnder(this.prefix, listed),
        next: page.IsTruncated ? page.NextContinuationToken : undefined,
      };
    } catch (error) {
      throw this.explain(error);
    }
  }

  async close(): Promise<void> {
    this.client.destroy();
  }

  private object(name: string): { Bucket: string; Key: string } {
    return { Bucket: this.bucket, Key: this.prefix + name };
  }

  /** The SDK's error is not kept as the cause: it holds the request, with its session token. */
  private explain(error: unknown): SherdError {
    const reason = messageOf(error).split('\n')[0]!.replace(/\.$/, '');
    if (!(error instanceof S3ServiceException)) {
      const noCredentials = error instanceof Error && error.name === 'CredentialsProviderError';
      const advice = noCredentials ? '. Set accessKeyId and secretAccessKey, or give the node a workload identity' : '';
      return new SherdError('Unavailable', `${this.description} failed: ${reason}${advice}`);
    }
    const status = statusOf(error) ?? 500;
    const advice = Object.hasOwn(ADVICE, error.name) ? `. ${ADVICE[error.name]}` : '';
    const message = `${this.description} answered ${status} ${error.name}: ${reason}${advice}`;
    if (status === 507 || /Quota|StorageFull/.test(error.name)) return new SherdError('Full', message);
    const passing = status >= 500 || status === 408 || status === 429 || PASSING.includes(error.name);
    return new SherdError(passing ? 'Unavailable' : 'Invalid', message);
  }
}

function statusOf(error: unknown): number | undefined {
  return error instanceof S3ServiceException ? error.$metadata.httpStatusCode : undefined;
}

/** A bare 404 may come from a proxy or a missing bucket, and must not pass for a lost blob. */
function isMissingKey(error: unknown): boolean {
  return error instanceof S3ServiceException && error.name === 'NoSuchKey';
}
