import { randomBytes } from 'node:crypto';
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Connection } from '../../client/client.js';
import { findPool } from '../../client/find-pool.js';
import { refuse } from '../errors.js';
import { Cipher } from '../tree/cipher.js';
import { FolderStorage } from './folder.js';
import { MemoryStorage } from './memory.js';
import type { Storage } from './storage.js';

export type Address = { kind: 'memory' } | { kind: 'pool' } | { kind: 'folder'; folder: string };

/** The address is never quoted, as one that was meant for MongoDB may hold a password. */
export function parseAddress(address: unknown): Address {
  if (address === 'memory:') return { kind: 'memory' };
  if (address === 'sherd:') return { kind: 'pool' };
  if (typeof address === 'string' && /^file:[^\0]+$/.test(address)) {
    if (address.startsWith('file:///')) return { kind: 'folder', folder: fileURLToPath(address) };
    if (!address.startsWith('file://')) return { kind: 'folder', folder: resolve(address.slice('file:'.length)) };
  }
  return refuse('The address of a database must be "memory:", "file:DIR" or "sherd:"');
}

export function parseKey(given: unknown, { kind }: Address): string | undefined {
  const [key, source] =
    given === undefined ? [process.env.SHERD_DB_KEY || undefined, 'SHERD_DB_KEY'] : [given, 'The key'];
  if (key === undefined && kind !== 'pool') return undefined;
  if (key === undefined)
    refuse('"sherd:" needs the option "key" or SHERD_DB_KEY: 64 hex digits, as from "openssl rand -hex 32"');
  return typeof key === 'string' && /^[\da-f]{64}$/i.test(key.trim())
    ? key.trim()
    : refuse(`${source} must be 64 hex digits`);
}

export async function openStorage(
  address: Address,
  key: string | undefined,
  connection: Connection | undefined,
): Promise<{ storage: Storage; cipher: Cipher }> {
  if (address.kind === 'folder') {
    const opened = await FolderStorage.open(address.folder, key);
    return { storage: opened.storage, cipher: new Cipher(opened.key) };
  }
  const cipher = new Cipher(key ?? randomBytes(32).toString('hex'));
  if (address.kind === 'memory') return { storage: new MemoryStorage(), cipher };
  const { PoolStorage } = await import('./pool.js');
  const { connectFileApi } = await import('../../client/files/local/connect.js');
  return { storage: new PoolStorage(connectFileApi(connection ?? (await findPool())), cipher.slot), cipher };
}
