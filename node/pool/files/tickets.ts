// A ticket is a stamp and a MAC. The MAC shows that its holder was given the block, by a root or by sending it. The stamp
// says what keeps the block's tree from the collector: an upload, or that the collector has made no pass since.
import { createHmac, randomBytes, timingSafeEqual, type KeyObject } from 'node:crypto';
import { SherdError } from '../../base/errors.js';
import type { Catalog, Change, Condition } from '../../catalog/catalog.js';
import { putRecord, unchanged } from '../../catalog/records.js';
import { catalogKeys } from '../../format/catalog-keys.js';
import type { Link } from '../../format/file-block.js';
import { decodeRecord } from '../../format/record.js';
import type { Handle } from '../../schemas/files.js';
import { NameError } from '../names/name-error.js';

const STAMP_BYTES = 8;
const MAC_BYTES = 16;
/** A bit of a stamp's first byte. */
const OF_UPLOAD = 0x80;
const MAX_UPLOADS_NAMED = 8;

/** Eight bytes in base64url. An upload's id is one too. */
export type Stamp = string;

/** For tickets that only read. */
export const NEVER_FRESH: Stamp = Buffer.alloc(STAMP_BYTES).toString('base64url');

export function newStamp(isOfUpload: boolean): Stamp {
  const bytes = randomBytes(STAMP_BYTES);
  bytes[0] = isOfUpload ? bytes[0]! | OF_UPLOAD : bytes[0]! & ~OF_UPLOAD;
  return bytes.toString('base64url');
}

const isOfUpload = (stamp: Stamp): boolean => Buffer.from(stamp, 'base64url')[0]! >= OF_UPLOAD;

/** Makes every ticket stale that no upload stands behind. */
export function stampAnew(): Change {
  return putRecord(catalogKeys.stamp(), { stamp: newStamp(false) });
}

/** The pool's stamp, and the condition that it still is. */
export interface CurrentStamp {
  stamp: Stamp;
  condition: Condition;
}

/** Read it before the root that the tickets are for. */
export async function readStamp(catalog: Catalog): Promise<CurrentStamp> {
  const key = catalogKeys.stamp();
  for (;;) {
    const entry = await catalog.get(key);
    const condition = unchanged(key, entry);
    if (entry) return { stamp: decodeRecord<{ stamp: Stamp }>(entry.value).stamp, condition };
    // It is not saved, so a recovered pool honours no ticket for blocks that it may never have heard of.
    await catalog.transact([condition], [stampAnew()]);
  }
}

/** The conditions under which tickets with these stamps may be referred to. Throws if one is stale already. */
export async function freshness(
  catalog: Catalog,
  keyId: string,
  stamps: Set<Stamp>,
  current?: CurrentStamp,
): Promise<Condition[]> {
  if ([...stamps].filter(isOfUpload).length > MAX_UPLOADS_NAMED)
    throw new SherdError('Invalid', `A request has tickets of at most ${MAX_UPLOADS_NAMED} uploads.`);
  const conditions: Condition[] = [];
  for (const stamp of stamps) {
    if (isOfUpload(stamp)) {
      const key = catalogKeys.fileUpload(keyId, stamp);
      if (!(await catalog.get(key))) throw stale("its upload has ended, or is another key's");
      conditions.push({ if: 'present', key });
    } else {
      current ??= await readStamp(catalog);
      if (stamp !== current.stamp) throw stale('the collector has run since it was given');
      conditions.push(current.condition);
    }
  }
  return conditions;
}

function stale(cause: string): NameError {
  return new NameError('StaleTicket', `A ticket is stale: ${cause}. Open its file again, or send its block.`);
}

export class Tickets {
  constructor(private readonly secret: KeyObject) {}

  issue(link: Link, stamp: Stamp): string {
    return Buffer.concat([Buffer.from(stamp, 'base64url'), this.#mac(link, stamp)]).toString('base64url');
  }

  handle(link: Link, stamp: Stamp): Handle {
    const { id, treeBytes, height } = link;
    return { id, treeBytes, height, ticket: this.issue(link, stamp) };
  }

  /** Returns the ticket's stamp. */
  verify(handle: Handle): Stamp {
    const bytes = Buffer.from(handle.ticket, 'base64url');
    const stamp = bytes.toString('base64url', 0, STAMP_BYTES);
    if (timingSafeEqual(bytes.subarray(STAMP_BYTES), this.#mac(handle, stamp))) return stamp;
    throw new SherdError('Forbidden', "A ticket is not this pool's, or not for that block, size and height.");
  }

  #mac({ id, treeBytes, height }: Link, stamp: Stamp): Buffer {
    const mac = createHmac('sha256', this.secret).update(`${stamp} ${id} ${treeBytes} ${height}`);
    return mac.digest().subarray(0, MAC_BYTES);
  }
}
