import { demand } from '../base/errors.js';
import { formatSize } from '../base/sizes.js';
import { TAG_BYTES } from '../format/block.js';
import { MAX_DOCUMENTS, MAX_OUTSIDERS_DOCUMENTS } from '../format/quorum/document-rules.js';
import { MAX_DOCUMENT_BYTES } from '../format/quorum/entries.js';
import type { QuorumState } from '../format/quorum/state.js';
import type { Sender } from '../pool/document-senders.js';

const MAX_OUTSIDERS_BYTES = 16 * 1024 ** 2;
const MAX_UNSEALED = 256;
/** So many of the largest documents that a sender may seal can wait to be sealed. */
const LARGEST_UNSEALED = 4;
const MAX_OF_READERS = { count: 1000, sizeBytes: 256 * 1024 ** 2 };

/** A `reader` is an access key that may store nothing else. */
export type Standing = 'member' | 'admin' | 'writer' | 'reader';

/** Throws unless this caller could seal a document with so much ciphertext. */
export function admitSender(state: QuorumState, name: string, standing: Standing, sizeBytes: number): Sender {
  const mostBytes = standing === 'member' || standing === 'admin' ? MAX_DOCUMENT_BYTES : MAX_OUTSIDERS_BYTES;
  const most = standing === 'member' ? MAX_DOCUMENTS : MAX_OUTSIDERS_DOCUMENTS;
  demand(sizeBytes >= TAG_BYTES, 'the request must state the length of a ciphertext');
  demand(sizeBytes <= mostBytes + TAG_BYTES, `with this key, a sealed document has at most ${formatSize(mostBytes)}`);
  demand(state.kept.size < most, `the quorum keeps ${most} documents, which is the limit; discard some`);
  return {
    name,
    unsealed: { count: MAX_UNSEALED, sizeBytes: LARGEST_UNSEALED * (mostBytes + TAG_BYTES) },
    ever: standing === 'reader' ? MAX_OF_READERS : undefined,
    isSealed: (id) => state.documents.has(id),
  };
}
