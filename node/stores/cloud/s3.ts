import { createHash } from 'node:crypto';
import type { Readable } from 'node:stream';
import {
  DeleteObjectCommand,
  GetObjectCommand,
  ListObjectsV2Command,
  ListObjectVersionsCommand,
  PutObjectCommand,
  S3Client,
  S3ServiceException,
} from '@aws-sdk/client-s3';
import { messageOf, SherdError } from '../../base/errors.js';
import type { S3StoreConfig } from '../../schemas/node-config.js';
import { LIST_PAGE_BLOBS, missingBlob } from '../names.js';
import type { BlobInfo, OldVersion, Store, Versions } from '../store.js';
import { THROTTLING_STATUSES, Throttled } from '../throttled.js';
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
  AccessDenied:
    'It needs s3:ListBucket, s3:GetObject, s3:PutObject and s3:DeleteObject, ' +
    'and in a versioned bucket s3:ListBucketVersions and s3:DeleteObjectVersion',
};

/** Keeps blobs as objects under a prefix of a bucket, at Amazon or on any server that speaks S3. */
export class S3Store implements Store {
  readonly description: string;
  readonly backend: string;
  readonly versions: Versions = {
    areKept: () => this.#isVersioned,
    list: (start, cursor, signal) => this.#listVersions(start, cursor, signal),
    delete: ({ name, id }, signal) => this.#delete(name, id, signal),
  };
  #isVersioned = false;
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
      // With `Expect`, the SDK opens a connection for each request, and waits a round trip before the body.
      expectContinueHeader: false,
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
      const reply = await this.client.send(new PutObjectCommand({ ...this.object(name), Body, ContentMD5 }), {
        abortSignal,
      });
      if (reply.VersionId && reply.VersionId !== 'null') this.#isVersioned = true;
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

  delete(name: string, abortSignal?: AbortSignal): Promise<void> {
    return this.#delete(name, undefined, abortSignal);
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

  async #delete(name: string, VersionId: string | undefined, abortSignal?: AbortSignal): Promise<void> {
    try {
      const reply = await this.client.send(new DeleteObjectCommand({ ...this.object(name), VersionId }), {
        abortSignal,
      });
      if (reply.DeleteMarker) this.#isVersioned = true;
    } catch (error) {
      if (!isMissingKey(error)) throw this.explain(error);
    }
  }

  async #listVersions(start: string, cursor?: string, abortSignal?: AbortSignal): ReturnType<Versions['list']> {
    const markers = cursor ? (JSON.parse(cursor) as object) : {};
    const input = { Bucket: this.bucket, Prefix: this.prefix + start, MaxKeys: LIST_PAGE_BLOBS, ...markers };
    try {
      const page = await this.client.send(new ListObjectVersionsCommand(input), { abortSignal });
      const { NextKeyMarker: KeyMarker, NextVersionIdMarker: VersionIdMarker } = page;
      if (page.IsTruncated && !KeyMarker) throw new Error('its listing breaks off with no way on');
      const old = [...(page.Versions ?? []).filter((it) => it.IsLatest === false), ...(page.DeleteMarkers ?? [])];
      // A delete with no id would be one of the blob itself.
      const listed = old.flatMap(({ Key, VersionId: id, IsLatest }): OldVersion[] =>
        id ? [{ name: Key!, id, hidesBlob: IsLatest }] : [],
      );
      if (listed.length > 0) this.#isVersioned = true;
      const next = page.IsTruncated ? JSON.stringify({ KeyMarker, VersionIdMarker }) : undefined;
      return { versions: blobsUnder(this.prefix, listed), next };
    } catch (error) {
      if (statusOf(error) !== 501) throw this.explain(error);
      // A server may give its objects version ids, and still keep no versions.
      this.#isVersioned = false;
      return { versions: [] };
    }
  }

  private object(name: string): { Bucket: string; Key: string } {
    return { Bucket: this.bucket, Key: this.prefix + name };
  }

  /** The SDK's error is not kept as the cause: it holds the request, with its session token. */
  private explain(error: unknown): SherdError {
    const reason = messageOf(error).split('\n')[0]!.replace(/\.$/, '');
    // A proxy's page is no error of S3's, and still has a status.
    const reply = (error as { $response?: { statusCode: number; headers: Record<string, string> } }).$response;
    if (reply && THROTTLING_STATUSES.includes(reply.statusCode)) {
      const what = error instanceof S3ServiceException ? ` ${error.name}: ${reason}` : '';
      return new Throttled(`${this.description} answered ${reply.statusCode}${what}`, reply.headers['retry-after']);
    }
    if (!(error instanceof S3ServiceException)) {
      const noCredentials = error instanceof Error && error.name === 'CredentialsProviderError';
      const advice = noCredentials ? '. Set accessKeyId and secretAccessKey, or give the node a workload identity' : '';
      return new SherdError('Unavailable', `${this.description} failed: ${reason}${advice}`);
    }
    const status = statusOf(error) ?? 500;
    const advice = Object.hasOwn(ADVICE, error.name) ? `. ${ADVICE[error.name]}` : '';
    const message = `${this.description} answered ${status} ${error.name}: ${reason}${advice}`;
    // Backblaze B2 tells a full account from a refused key only in words.
    if (status === 507 || /Quota|StorageFull/.test(error.name) || /storage cap exceeded/i.test(reason))
      return new SherdError('Full', message);
    const passing = status >= 500 || status === 408 || PASSING.includes(error.name);
    return new SherdError(passing ? 'Unavailable' : 'Invalid', message);
  }
}

function statusOf(error: unknown): number | undefined {
  return error instanceof S3ServiceException ? error.$metadata.httpStatusCode : undefined;
}

/** A bare 404 may come from a proxy or a missing bucket, and must not pass for a lost blob. */
function isMissingKey(error: unknown): boolean {
  return error instanceof S3ServiceException && ['NoSuchKey', 'NoSuchVersion'].includes(error.name);
}
