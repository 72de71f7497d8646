import { createSecretKey, hkdfSync, type KeyObject } from 'node:crypto';
import { KEY_BYTES } from './block.js';

/** What a gateway derives from the pool's master key, one key for each use. */
export interface PoolKeys {
  /** Turns a block's content into its key. */
  convergence: Buffer;
  /** Seals the catalog's records of objects. */
  records: KeyObject;
  /** Seals the pieces of the saved catalog. */
  saves: KeyObject;
  /** Signs the tickets for blocks that clients encrypted. */
  tickets: KeyObject;
  /** No secret: the catalog keeps it, so that a gateway with the wrong master key refuses to start. */
  check: string;
}

export function derivePoolKeys(masterKey: Buffer): PoolKeys {
  const derive = (use: string): Buffer => Buffer.from(hkdfSync('sha256', masterKey, '', `sherd 1 ${use}`, KEY_BYTES));
  return {
    convergence: derive('convergence'),
    records: createSecretKey(derive('records')),
    saves: createSecretKey(derive('saves')),
    tickets: createSecretKey(derive('tickets')),
    check: derive('check').toString('hex'),
  };
}
