import { createHash } from 'node:crypto';
import type { Readable } from 'node:stream';
import type { TokenCredential } from '@azure/identity';
import {
  AnonymousCredential,
  ContainerClient,
  StorageSharedKeyCredential,
  type BlobItem,
  type ContainerListBlobsOptions,
} from '@azure/storage-blob';
import { messageOf, SherdError } from '../../base/errors.js';
import type { AzureStoreConfig } from '../../schemas/node-config.js';
import { LIST_PAGE_BLOBS, missingBlob } from '../names.js';
import type { BlobInfo, Store, Versions } from '../store.js';
import { THROTTLING_STATUSES, Throttled } from '../throttled.js';
import { lengthToAsk, readBody } from './body.js';
import { blobsUnder } from './prefix.js';

type Credential = StorageSharedKeyCredential | AnonymousCredential | TokenCredential;

/** What the SDK's errors carry when Azure has answered. */
interface Answer {
  statusCode?: number;
  code?: string;
  details?: { errorCode?: string };
  response?: { headers: { get(name: string): string | undefined } };
}

const ADVICE: Record<string, string> = {
  ContainerNotFound: 'Create the container, or correct its name',
  AuthenticationFailed: "Check the account's key or SAS token, and this machine's clock",
  AuthorizationFailure: "Check the account's key or SAS token, and the account's firewall",
  AuthorizationPermissionMismatch:
    'It needs to read, write, delete and list blobs, and to delete their versions if it keeps any',
};

/** Keeps blobs as block blobs under a prefix of an Azure container. */
export class AzureStore implements Store {
  readonly description: string;
  readonly backend: string;
  readonly versions: Versions = {
    areKept: () => this.#isVersioned,
    list: async (start, cursor, abortSignal) => {
      const { items, next } = await this.#list(
        { prefix: this.prefix + start, includeVersions: true, abortSignal },
        cursor,
      );
      const old = items.flatMap(({ name, versionId: id, isCurrentVersion }) =>
        id && !isCurrentVersion ? [{ name, id }] : [],
      );
      if (old.length > 0) this.#isVersioned = true;
      return { versions: blobsUnder(this.prefix, old), next };
    },
    delete: ({ name, id }, abortSignal) =>
      this.#unlessMissing(
        this.container
          .getBlobClient(this.prefix + name)
          .withVersion(id)
          .delete({ abortSignal }),
      ),
  };
  #isVersioned = false;
  private readonly container: ContainerClient;

  static async open(config: AzureStoreConfig, prefix: string): Promise<AzureStore> {
    return new AzureStore(config, prefix, await credentialOf(config));
  }

  private constructor(
    { account, container, endpoint, sasToken }: AzureStoreConfig,
    private readonly prefix: string,
    credential: Credential,
  ) {
    const url = new URL(endpoint ?? `https://${account}.blob.core.windows.net`);
    url.pathname = `${url.pathname.replace(/\/$/, '')}/${encodeURIComponent(container)}`;
    if (sasToken) url.search = sasToken.trim();
    this.backend = `azure:${account}/${container}`;
    this.description = `The store in Azure container ${container} of account ${account}`;
    this.container = new ContainerClient(url.href, credential, { retryOptions: { maxTries: 1 } });
  }

  /** Sends one buffer, since the upload of a stream can ignore its abort signal. */
  async put(name: string, parts: Buffer[], abortSignal?: AbortSignal): Promise<void> {
    const body = Buffer.concat(parts);
    const blobHTTPHeaders = { blobContentMD5: createHash('md5').update(body).digest() };
    try {
      const { versionId } = await this.container
        .getBlockBlobClient(this.prefix + name)
        .upload(body, body.length, { abortSignal, blobHTTPHeaders });
      if (versionId) this.#isVersioned = true;
    } catch (error) {
      throw this.explain(error);
    }
  }

  /** A put takes effect whole or not at all. */
  replace(name: string, parts: Buffer[], abortSignal?: AbortSignal): Promise<void> {
    return this.put(name, parts, abortSignal);
  }

  async read(name: string, offset: number, into: Buffer, abortSignal?: AbortSignal): Promise<number> {
    try {
      const blob = this.container.getBlobClient(this.prefix + name);
      const reply = await blob.download(offset, lengthToAsk(into), { abortSignal, maxRetryRequests: 0 });
      if (reply.versionId) this.#isVersioned = true;
      const { readableStreamBody, contentRange, contentLength } = reply;
      const body = readableStreamBody as Readable;
      return await readBody({ body, contentRange, contentLength }, offset, into, abortSignal);
    } catch (error) {
      if ((error as Answer).statusCode === 416) return 0;
      throw codeOf(error) === 'BlobNotFound' ? missingBlob(this.description, name) : this.explain(error);
    }
  }

  delete(name: string, abortSignal?: AbortSignal): Promise<void> {
    return this.#unlessMissing(
      this.container.deleteBlob(this.prefix + name, { abortSignal, deleteSnapshots: 'include' }),
    );
  }

  async list(cursor?: string, abortSignal?: AbortSignal): Promise<{ blobs: BlobInfo[]; next?: string }> {
    const { items, next } = await this.#list({ prefix: this.prefix, abortSignal }, cursor);
    const listed = items.map((it) => ({ name: it.name, sizeBytes: it.properties.contentLength ?? 0 }));
    return { blobs: blobsUnder(this.prefix, listed), next };
  }

  /** The SDK's connections belong to the process, and do not keep it alive. */
  async close(): Promise<void> {}

  async #unlessMissing(deleting: Promise<unknown>): Promise<void> {
    try {
      await deleting;
    } catch (error) {
      if (codeOf(error) !== 'BlobNotFound') throw this.explain(error);
    }
  }

  async #list(options: ContainerListBlobsOptions, cursor?: string): Promise<{ items: BlobItem[]; next?: string }> {
    const listing = this.container.listBlobsFlat(options);
    try {
      for await (const page of listing.byPage({ continuationToken: cursor, maxPageSize: LIST_PAGE_BLOBS }))
        return { items: page.segment.blobItems, next: page.continuationToken || undefined };
      return { items: [] };
    } catch (error) {
      throw this.explain(error);
    }
  }

  /** The SDK's error is not kept as the cause: it holds the request's URL, with the SAS token. */
  private explain(error: unknown): SherdError {
    const reason = messageOf(error)
      .split('\n')[0]!
      .replace(/\.$/, '')
      .replace(/sig=[^&\s"]+/g, 'sig=…');
    const { statusCode: status, response } = error as Answer;
    if (status === undefined) return new SherdError('Unavailable', `${this.description} failed: ${reason}`);
    const code = codeOf(error) ?? 'with no code';
    const advice = Object.hasOwn(ADVICE, code) ? `. ${ADVICE[code]}` : '';
    const message = `${this.description} answered ${status} ${code}: ${reason}${advice}`;
    if (THROTTLING_STATUSES.includes(status)) return new Throttled(message, response?.headers.get('retry-after'));
    const passing = status >= 500 || status === 408 || code === 'Md5Mismatch';
    return new SherdError(passing ? 'Unavailable' : 'Invalid', message);
  }
}

function codeOf(error: unknown): string | undefined {
  const { code, details } = error as Answer;
  return details?.errorCode ?? code;
}

async function credentialOf({ account, accountKey, sasToken }: AzureStoreConfig): Promise<Credential> {
  if (accountKey) return new StorageSharedKeyCredential(account, accountKey.trim());
  if (sasToken) return new AnonymousCredential();
  const { ManagedIdentityCredential, WorkloadIdentityCredential } = await import('@azure/identity');
  const { AZURE_FEDERATED_TOKEN_FILE, AZURE_CLIENT_ID: clientId } = process.env;
  try {
    return AZURE_FEDERATED_TOKEN_FILE ? new WorkloadIdentityCredential() : new ManagedIdentityCredential({ clientId });
  } catch (cause) {
    throw new SherdError('Invalid', `Cannot use a workload identity for Azure account ${account}: ${messageOf(cause)}`);
  }
}
