// Sealed documents count against no quota, so each sender of their content has limits of its own.
import { formatSize } from '../base/sizes.js';
import type { Catalog } from '../catalog/catalog.js';
import { putRecord, unchanged } from '../catalog/records.js';
import { catalogKeys } from '../format/catalog-keys.js';
import { decodeRecord } from '../format/record.js';
import { NameError } from './names/name-error.js';
import type { Transaction } from './staging.js';

interface Amount {
  count: number;
  sizeBytes: number;
}

export interface Sender {
  /** A member's public key, or the id of an access key. */
  name: string;
  /** The most that it may have stored and not sealed. */
  unsealed: Amount;
  /** The most that it may ever store, if that is limited. Documents expire, but their entries stay in the log. */
  ever?: Amount;
  isSealed(id: string): boolean;
}

interface SenderRecord {
  /** The contents that were not sealed at its last upload. */
  waiting: { id: string; sizeBytes: number }[];
  /** All that it has sent while that was limited. */
  sent: Amount;
}

const exceeds = (amount: Amount, most: Amount): boolean =>
  amount.count > most.count || amount.sizeBytes > most.sizeBytes;
const inWords = ({ count, sizeBytes }: Amount): string => `${count} documents or ${formatSize(sizeBytes)}`;

/** The part of a transaction that counts new content against its sender. Throws if that passes a limit. */
export async function chargeSender(
  catalog: Catalog,
  sender: Sender,
  id: string,
  sizeBytes: number,
): Promise<Transaction> {
  const { unsealed, ever } = sender;
  const key = catalogKeys.documentSender(sender.name);
  const entry = await catalog.get(key);
  const before = entry ? decodeRecord<SenderRecord>(entry.value) : { waiting: [], sent: { count: 0, sizeBytes: 0 } };

  const sent = ever ? { count: before.sent.count + 1, sizeBytes: before.sent.sizeBytes + sizeBytes } : before.sent;
  if (ever && exceeds(sent, ever)) {
    const limit = `A key with neither a quota nor a right to write may seal at most ${inWords(ever)} in all.`;
    throw new NameError('QuotaExceeded', `${limit} The admin can give it a quota with "sherd key quota".`);
  }

  const unnamed = before.waiting.filter((it) => it.id !== id && !sender.isSealed(it.id));
  const contents = await Promise.all(unnamed.map((it) => catalog.get(catalogKeys.document(it.id))));
  const waiting = [...unnamed.filter((_, at) => contents[at]), { id, sizeBytes }];
  if (exceeds({ count: waiting.length, sizeBytes: waiting.reduce((sum, it) => sum + it.sizeBytes, 0) }, unsealed)) {
    const limit = `This key may leave at most ${inWords(unsealed)} that have not been sealed.`;
    throw new NameError('QuotaExceeded', `${limit} The pool gives those up within two hours; try again then.`);
  }
  return { conditions: [unchanged(key, entry)], changes: [putRecord(key, { waiting, sent } satisfies SenderRecord)] };
}
