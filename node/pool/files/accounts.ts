import { SherdError } from '../../base/errors.js';
import { formatSize } from '../../base/sizes.js';
import type { Catalog } from '../../catalog/catalog.js';
import { walk } from '../../catalog/walk.js';
import { catalogKeys, under } from '../../format/catalog-keys.js';
import { decodeRecord } from '../../format/record.js';
import type { AccessKeys } from '../access-keys.js';
import { NameError } from '../names/name-error.js';
import type { Usage } from '../names/usage.js';
import { accountOf } from './roots.js';

/** Reading a key's usage also sums up its records, and nothing else reads that of a key with no quota. */
const CHANGES_BETWEEN_READS = 32;

/** Who signed a request. */
export interface Signer {
  id: string;
  isAdmin: boolean;
}

/** The record of an upload. Its bytes are counted only for a key with a quota. */
export interface UploadRecord {
  writtenBytes: number;
  /** By how much the commits that named this upload made the key's usage grow. */
  namedBytes: number;
  /** The collector's note, which any use of the upload wipes. */
  idleSince?: number;
}

/** What each access key holds, and may hold. */
export class Accounts {
  readonly #unread = new Map<string, number>();

  constructor(
    private readonly catalog: Catalog,
    private readonly usage: Usage,
    private readonly accessKeys: AccessKeys,
  ) {}

  /** A key that was made to read must not be able to fill the pool. */
  async mayStore({ id, isAdmin }: Signer): Promise<boolean> {
    if (isAdmin) return true;
    const key = await this.accessKeys.find(id);
    const writes = key?.grants.some(({ allow }) => allow.includes('write') || allow.includes('admin'));
    return !!writes || !!key?.createsBuckets || key?.quotaBytes !== undefined;
  }

  async requireWriter(signer: Signer): Promise<void> {
    if (await this.mayStore(signer)) return;
    const cause = 'has neither a quota nor a right to write. The admin can give it one with "sherd key quota"';
    throw new SherdError('Forbidden', `This key may not store files: it ${cause}.`);
  }

  async quotaOf(keyId: string): Promise<number | undefined> {
    return (await this.accessKeys.find(keyId))?.quotaBytes;
  }

  usedBytes(keyId: string): Promise<number> {
    return this.usage.read(accountOf(keyId));
  }

  /** Throws unless the key's leases may hold this much more. They may always hold less. */
  async checkLeased(keyId: string, grownBytes: number): Promise<void> {
    const quotaBytes = await this.quotaOf(keyId);
    if (quotaBytes === undefined || grownBytes <= 0) return this.tidy(keyId);
    const usedBytes = await this.usedBytes(keyId);
    if (usedBytes + grownBytes > quotaBytes) throw exceeded(`holds ${formatSize(usedBytes)}`, quotaBytes, grownBytes);
  }

  /** Throws unless the key's open uploads may take this much more. What they hold stays until they end. */
  async checkWritten(keyId: string, quotaBytes: number, grownBytes: number): Promise<void> {
    let [writtenBytes, unnamedBytes] = [0, 0];
    for await (const { value } of walk(this.catalog, under(catalogKeys.fileUploads(keyId)))) {
      const upload = decodeRecord<UploadRecord>(value);
      writtenBytes += upload.writtenBytes;
      unnamedBytes += Math.max(0, upload.writtenBytes - upload.namedBytes);
    }
    const usedBytes = await this.usedBytes(keyId);
    if (grownBytes === 0 || Math.max(usedBytes + unnamedBytes, writtenBytes) + grownBytes <= quotaBytes) return;
    const open = writtenBytes > 0 ? `, and ${formatSize(writtenBytes)} in uploads that have not ended,` : '';
    throw exceeded(`holds ${formatSize(usedBytes)}${open}`, quotaBytes, grownBytes);
  }

  /** Call with each change to a key's usage. */
  async tidy(keyId: string): Promise<void> {
    const unread = this.#unread.get(keyId) ?? 0;
    this.#unread.set(keyId, (unread + 1) % CHANGES_BETWEEN_READS);
    if (unread === 0) await this.usedBytes(keyId);
  }
}

function exceeded(state: string, quotaBytes: number, grownBytes: number): NameError {
  return new NameError(
    'QuotaExceeded',
    `The key ${state} of its quota of ${formatSize(quotaBytes)}, and has no room for ${formatSize(grownBytes)} more.`,
  );
}
