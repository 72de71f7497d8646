import { randomBytes } from 'node:crypto';
import { crc32 } from 'node:zlib';
import { z } from 'zod';
import { SherdError, hasCode } from '../base/errors.js';
import { FORMAT_VERSION, checkVersion } from '../format/block.js';
import { STORE_ID_BYTES } from '../format/locator.js';
import type { Store } from './store.js';

export const MARKER = 'store.json';
const MAX_MARKER_BYTES = 4096;

const markerSchema = z.object({ format: z.int(), pool: z.string(), node: z.string(), id: z.string(), crc32: z.int() });
type Marker = z.output<typeof markerSchema>;

export interface StoreOwner {
  pool: string;
  node: string;
}

/**
 * Resolves to the id of the store, which must be this node's or nobody's. A store without a sound marker gets a new
 * id, because nothing that it held before can be counted on.
 */
export async function claimStore(store: Store, owner: StoreOwner): Promise<string> {
  const found = await readMarker(store);
  if (!found) {
    const fields = { format: FORMAT_VERSION, ...owner, id: randomBytes(STORE_ID_BYTES).toString('hex') };
    await store.replace(MARKER, [Buffer.from(`${JSON.stringify({ ...fields, crc32: checksum(fields) })}\n`)]);
    return fields.id;
  }
  checkVersion(store.description, found.format);
  if (found.pool !== owner.pool) {
    throw new SherdError(
      'Invalid',
      `${store.description} belongs to pool ${found.pool}, but the catalog is that of pool ${owner.pool}; ` +
        `put the store's own catalog in place of this one, or rebuild it with "sherd recover"`,
    );
  }
  if (found.node !== owner.node) {
    throw new SherdError(
      'Invalid',
      `${store.description} belongs to node ${found.node}; give each node a store of its own`,
    );
  }
  return found.id;
}

export async function readMarker(store: Store): Promise<Marker | undefined> {
  const bytes = Buffer.alloc(MAX_MARKER_BYTES);
  try {
    const length = await store.read(MARKER, 0, bytes);
    const marker = markerSchema.safeParse(JSON.parse(bytes.toString('utf8', 0, length))).data;
    return marker && marker.crc32 === checksum(marker) ? marker : undefined;
  } catch (error) {
    if (error instanceof SyntaxError || hasCode(error, 'NotFound')) return undefined;
    throw error;
  }
}

function checksum(marker: Omit<Marker, 'crc32'>): number {
  return crc32([marker.format, marker.pool, marker.node, marker.id].join(' '));
}
