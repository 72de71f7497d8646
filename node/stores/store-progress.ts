import { crc32 } from 'node:zlib';
import { hasCode } from '../base/errors.js';
import { FORMAT_VERSION } from '../format/block.js';
import type { Store } from './store.js';

export const PROGRESS = 'progress';
const FIELD_BYTES = 13;

/** How far the pool's log was saved when a store last heard. It shows up a catalog that was put back from a copy. */
export interface Progress {
  epoch: number;
  loggedTo: number;
}

export function isBehind(a: Progress, b: Progress): boolean {
  return a.epoch < b.epoch || (a.epoch === b.epoch && a.loggedTo < b.loggedTo);
}

export const NO_PROGRESS: Progress = { epoch: 0, loggedTo: 0 };

/** A store whose note is missing or damaged has heard nothing. */
export async function readProgress(store: Store): Promise<Progress> {
  const bytes = Buffer.alloc(FIELD_BYTES + 4);
  try {
    await store.read(PROGRESS, 0, bytes);
  } catch (error) {
    if (!hasCode(error, 'NotFound')) throw error;
  }
  if (bytes[0] !== FORMAT_VERSION || crc32(bytes.subarray(0, FIELD_BYTES)) !== bytes.readUInt32BE(FIELD_BYTES))
    return NO_PROGRESS;
  return { epoch: bytes.readUInt32BE(1), loggedTo: Number(bytes.readBigUInt64BE(5)) };
}

export async function writeProgress(store: Store, { epoch, loggedTo }: Progress): Promise<void> {
  const bytes = Buffer.alloc(FIELD_BYTES + 4);
  bytes[0] = FORMAT_VERSION;
  bytes.writeUInt32BE(epoch, 1);
  bytes.writeBigUInt64BE(BigInt(loggedTo), 5);
  bytes.writeUInt32BE(crc32(bytes.subarray(0, FIELD_BYTES)), FIELD_BYTES);
  await store.replace(PROGRESS, [bytes]);
}
