import { batchesOf } from '../../base/batches.js';
import { SherdError } from '../../base/errors.js';
import { MAX_SCAN_LIMIT, type Change } from '../../catalog/catalog.js';
import { getRecord, putRecord, unchanged } from '../../catalog/records.js';
import { decodeBlockRecord } from '../../format/block-record.js';
import { catalogKeys, under } from '../../format/catalog-keys.js';
import type { Link } from '../../format/file-block.js';
import { decodeRecord } from '../../format/record.js';
import type { Content } from '../content.js';
import type { PoolContext } from '../context.js';
import { NameError } from '../names/name-error.js';
import { liveSites } from '../redundancy.js';
import { markReuse, type Transaction } from '../staging.js';
import { storedRecordsOf } from '../tuples.js';
import type { Accounts, UploadRecord } from './accounts.js';
import { storeAll, type Intake, type Received } from './intake.js';
import { idOf } from './reader.js';
import { freshness, newStamp, type Stamp, type Tickets } from './tickets.js';

const MAX_OPEN_UPLOADS = MAX_SCAN_LIMIT;
/** Their holds and marks fit into one transaction, beside a batch of records. */
const GROUP_BLOCKS = 24;
const LOOKUPS_AT_ONCE = 64;

/** Keeps a tree for as long as the upload lasts. */
export function hold(upload: Stamp, { id, treeBytes, height }: Link): Change {
  return putRecord(catalogKeys.hold(upload, id), { id, treeBytes, height });
}

export function endOfUpload(key: Buffer): Change[] {
  const upload = key.toString('utf8', key.lastIndexOf('/') + 1);
  return [
    { do: 'delete', key },
    { do: 'deleteRange', ...under(catalogKeys.holds(upload)) },
  ];
}

/** Uploads that outlive their requests and gateways, and so can be resumed. */
export class Uploads {
  constructor(
    private readonly context: PoolContext,
    private readonly content: Content,
    private readonly accounts: Accounts,
    private readonly tickets: Tickets,
  ) {}

  async begin(keyId: string): Promise<Stamp> {
    const { catalog } = this.context;
    const open = await catalog.scan(under(catalogKeys.fileUploads(keyId)), MAX_OPEN_UPLOADS);
    if (open.length === MAX_OPEN_UPLOADS)
      throw new NameError('QuotaExceeded', `A key has at most ${MAX_OPEN_UPLOADS} uploads that have not ended.`);
    const upload = newStamp(true);
    const record: UploadRecord = { writtenBytes: 0, namedBytes: 0 };
    await catalog.transact([], [putRecord(catalogKeys.fileUpload(keyId, upload), record)]);
    return upload;
  }

  async end(keyId: string, upload: Stamp): Promise<void> {
    const key = catalogKeys.fileUpload(keyId, upload);
    await this.context.catalog.transact([{ if: 'present', key }], endOfUpload(key));
  }

  /** The part of a transaction that shows the upload to be in use, and counts these bytes. Throws if it has ended. */
  async use(keyId: string, upload: Stamp, { writtenBytes = 0, namedBytes = 0 } = {}): Promise<Transaction> {
    const key = catalogKeys.fileUpload(keyId, upload);
    const entry = await this.context.catalog.get(key);
    if (!entry) throw new NameError('NoSuchUpload', 'This key has no such upload. It has ended, or was idle too long.');
    const quotaBytes = await this.accounts.quotaOf(keyId);
    // With nothing to count, requests of one upload need not wait for each other.
    if (quotaBytes === undefined)
      return { conditions: [{ if: 'present', key }], changes: [putRecord(key, { writtenBytes: 0, namedBytes: 0 })] };
    if (writtenBytes > 0) await this.accounts.checkWritten(keyId, quotaBytes, writtenBytes);
    const before = decodeRecord<UploadRecord>(entry.value);
    const after = { writtenBytes: before.writtenBytes + writtenBytes, namedBytes: before.namedBytes + namedBytes };
    return { conditions: [unchanged(key, entry)], changes: [putRecord(key, after)] };
  }

  /** The groups of a parcel are stored side by side, and held one after the other, so children are held first. */
  async write(keyId: string, upload: Stamp, intake: Intake): Promise<string[]> {
    // What can be refused is refused before anything is stored.
    await this.#holding(keyId, upload, intake.blocks);
    const writes: Promise<void>[] = [];
    for (const group of batchesOf(intake.blocks, GROUP_BLOCKS)) {
      const earlier = writes.at(-1);
      const write = this.content.upload(async (staged) => {
        await storeAll(staged, group);
        await earlier;
        await staged.commit(() => this.#holding(keyId, upload, group));
      });
      writes.push(write);
    }
    await Promise.allSettled(writes);
    await Promise.all(writes);
    return intake.links.map((link) => this.tickets.issue(link, upload));
  }

  async find(keyId: string, upload: Stamp, ids: string[]): Promise<(string | null)[]> {
    const { catalog } = this.context;
    for (let attempt = 0; ; attempt++) {
      const { conditions, changes } = await this.use(keyId, upload);
      if (await catalog.transact(conditions, changes)) break;
      checkAttempts(attempt);
    }
    const ticketFor = async (id: string): Promise<string | null> => {
      const link = await getRecord<Link>(catalog, catalogKeys.hold(upload, id));
      return link && (await this.#isWhole(link)) ? this.tickets.issue(link, upload) : null;
    };
    const found = [];
    for (const batch of batchesOf(ids, LOOKUPS_AT_ONCE)) found.push(...(await Promise.all(batch.map(ticketFor))));
    return found;
  }

  /** A block that has lost a fragment is better sent again. */
  async #isWhole(link: Link): Promise<boolean> {
    const { catalog, members } = this.context;
    const entry = await catalog.get(catalogKeys.block(idOf(link)));
    const records = entry ? await storedRecordsOf(catalog, decodeBlockRecord(idOf(link), entry.value)) : [undefined];
    return records.every((it) => it && liveSites(members, it).length === it.fragments.length);
  }

  async #holding(keyId: string, upload: Stamp, blocks: Received[]): Promise<Transaction> {
    const { catalog } = this.context;
    let writtenBytes = 0;
    if ((await this.accounts.quotaOf(keyId)) !== undefined) {
      const holds = await Promise.all(blocks.map(({ link }) => catalog.get(catalogKeys.hold(upload, link.id))));
      writtenBytes = blocks.reduce((sum, { bytes }, at) => sum + (holds[at] ? 0 : bytes.length), 0);
    }
    const { conditions, changes } = await this.use(keyId, upload, { writtenBytes });
    const foreign = new Set(blocks.flatMap((it) => it.stamps).filter((stamp) => stamp !== upload));
    conditions.push(...(await freshness(catalog, keyId, foreign)));
    for (const { link, stamps } of blocks) {
      changes.push(hold(upload, link));
      // The collector may have passed this upload's holds, and what else keeps these children may end before it is done.
      if (stamps.some((stamp) => stamp !== upload)) changes.push(markReuse(idOf(link)));
    }
    return { conditions, changes };
  }
}

const MAX_ATTEMPTS = 64;

export function checkAttempts(attempt: number): void {
  if (attempt >= MAX_ATTEMPTS) throw new SherdError('Busy', 'Other writers kept changing the same record. Try again.');
}
