import protobuf from 'protobufjs';
import type { Change, Condition, Entry, KeyRange } from '../catalog.js';
import { isEmptyRange } from '../limits.js';

// The fields of etcd's KV service that Sherd uses. As proto2, a zero that is set is also sent, which a comparison needs.
const { root } = protobuf.parse(`
  syntax = "proto2";
  message Range { optional bytes key = 1; optional bytes end = 2; optional int64 limit = 3; }
  message Put { optional bytes key = 1; optional bytes value = 2; optional int64 lease = 3; }
  message Step { optional Range read = 1; optional Put put = 2; optional Range remove = 3; }
  message Compare {
    optional int32 operator = 1; optional int32 target = 2; optional bytes key = 3;
    optional int64 revision = 6; optional bytes end = 64;
  }
  message Request { repeated Compare compares = 1; repeated Step steps = 2; repeated Step otherwise = 3; }

  message Stored { optional bytes key = 1; optional int64 revision = 3; optional bytes value = 5; }
  message Found { repeated Stored entries = 2; }
  message Outcome { optional Found found = 1; }
  message Header { optional int64 revision = 3; optional uint64 term = 4; }
  message Response { optional Header header = 1; optional bool succeeded = 2; repeated Outcome outcomes = 3; }
`);
const requestType = root.lookupType('Request');
const responseType = root.lookupType('Response');

/** Reads are transactions too, so this method serves every key. */
export const TRANSACTION_METHOD = '/etcdserverpb.KV/Txn';

const EQUAL = 0;
const GREATER = 1;
const LESS = 2;
const MOD_REVISION = 2;

// Receipts lie after all of the catalog's keys. To make room, a key that starts with 255 gets a zero after that byte.
const LAST_BYTE = 255;
const MOVED = Buffer.of(LAST_BYTE, 0);
const RECEIPTS = Buffer.from('\xffreceipt/', 'latin1');
const APPLIED = Buffer.alloc(0);
const CANCELLED = Buffer.from('cancelled');

export interface Long {
  toNumber(): number;
  toString(radix: number): string;
}

interface Response {
  header: { revision: Long; term: Long };
  succeeded: boolean;
  outcomes: { found: { entries: { key: Buffer; value: Buffer; revision: Long }[] } }[];
}

/** A key that a transaction puts with its changes. It is named after its lease, and was last put at `revision`. */
export interface Receipt {
  lease: Long;
  revision: number;
}

/** A transaction's revision, or undefined if a condition failed. One that is `cancelled` can never commit. */
export type Outcome = number | undefined | 'cancelled';

export type Read = { key: Buffer } | (KeyRange & { limit: number });

/** Turns the catalog's calls into etcd's messages and back, with every key under a prefix. */
export class Messages {
  constructor(private readonly prefix: Buffer) {}

  encodeReads(reads: Read[]): Uint8Array {
    const steps = reads.map((it) => ({ read: 'key' in it ? this.span(it) : { ...this.span(it), limit: it.limit } }));
    return requestType.encode({ steps }).finish();
  }

  /** What each read found. */
  decodeReads(bytes: Buffer): Entry[][] {
    return decode(bytes).outcomes.map(({ found }) =>
      found.entries.map(({ key, value, revision }) => ({
        key: this.fromStored(key),
        // A copy, so that one cached value does not keep the whole reply in memory.
        value: Buffer.from(value),
        revision: revision.toNumber(),
      })),
    );
  }

  encodeTransaction(conditions: Condition[], changes: Change[], receipt?: Receipt): Uint8Array {
    // etcd gives an absent key, and a range with no keys, the revision 0.
    const compares = conditions.filter(hasKeys).map((it) => ({
      ...this.span(it),
      target: MOD_REVISION,
      operator: it.if === 'present' ? GREATER : EQUAL,
      revision: it.if === 'revision' ? it.revision : 0,
    }));
    const steps = changes
      .filter(hasKeys)
      .map((it) => (it.do === 'put' ? { put: { ...this.span(it), value: it.value } } : { remove: this.span(it) }));
    if (!receipt) return requestType.encode({ compares, steps }).finish();
    const { unused, put } = this.use(receipt, APPLIED);
    return requestType.encode({ compares: [unused, ...compares], steps: [{ put }, ...steps] }).finish();
  }

  decodeTransaction(bytes: Buffer): number | undefined {
    const { succeeded, header } = decode(bytes);
    return succeeded ? header.revision.toNumber() : undefined;
  }

  /** Spoils the receipt, or reads it if it has been put since. That may be sent any number of times. */
  encodeCancellation(receipt: Receipt): Uint8Array {
    const { key, unused, put } = this.use(receipt, CANCELLED);
    return requestType.encode({ compares: [unused], steps: [{ put }], otherwise: [{ read: { key } }] }).finish();
  }

  decodeCancellation(bytes: Buffer): Outcome {
    const { succeeded, outcomes } = decode(bytes);
    if (succeeded) return 'cancelled';
    const { value, revision } = outcomes[0]!.found.entries[0]!;
    return value.length > 0 ? 'cancelled' : revision.toNumber();
  }

  /** A receipt that went with its lease passes the comparison, and etcd then refuses the put. */
  private use({ lease, revision }: Receipt, value: Buffer): { key: Buffer; unused: object; put: object } {
    const key = Buffer.concat([this.prefix, RECEIPTS, Buffer.from(lease.toString(16))]);
    const unused = { key, target: MOD_REVISION, operator: LESS, revision: revision + 1 };
    return { key, unused, put: { key, value, lease } };
  }

  private span(step: { key: Buffer } | KeyRange): { key: Buffer; end?: Buffer } {
    return 'key' in step
      ? { key: this.toStored(step.key) }
      : { key: this.toStored(step.start), end: this.toStored(step.end) };
  }

  private toStored(key: Buffer): Buffer {
    return Buffer.concat(key[0] === LAST_BYTE ? [this.prefix, MOVED, key.subarray(1)] : [this.prefix, key]);
  }

  private fromStored(stored: Buffer): Buffer {
    const key = stored.subarray(this.prefix.length);
    return key[0] === LAST_BYTE ? Buffer.concat([key.subarray(0, 1), key.subarray(MOVED.length)]) : key;
  }
}

/** The term in which a member answered a transaction. It grows with each new leader. */
export function decodeTerm(bytes: Buffer): number {
  return decode(bytes).header.term.toNumber();
}

function hasKeys(step: Condition | Change): boolean {
  return 'key' in step || !isEmptyRange(step);
}

function decode(bytes: Buffer): Response {
  return responseType.decode(bytes) as unknown as Response;
}
