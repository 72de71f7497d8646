// The catalog's record of a file or slot. It holds no secret, so the collector and the public door need no key for it.
import { createHash } from 'node:crypto';
import { SherdError } from '../../base/errors.js';
import type { Catalog, Change, Entry } from '../../catalog/catalog.js';
import { putRecord, unchanged } from '../../catalog/records.js';
import { catalogKeys } from '../../format/catalog-keys.js';
import type { Link } from '../../format/file-block.js';
import { decodeRecord } from '../../format/record.js';
import type { RootAddress, RootState } from '../../schemas/files.js';
import type { PoolContext } from '../context.js';
import { usageChange } from '../names/usage.js';
import type { Transaction } from '../staging.js';
import { poolTimeMs } from './dates.js';
import type { Stamp, Tickets } from './tickets.js';

/** A new version counts for each of them, in one transaction. */
const MAX_LEASES = 32;

export interface RootLease {
  accessKeyId: string;
  /** null for never. */
  expiresMs: number | null;
}

export interface Root {
  kind: RootAddress['kind'];
  root: Link;
  note?: string;
  sequence: number;
  signature?: string;
  /** A slot's: a digest of the signature of each of its last versions, the newest first. */
  commits?: string[];
  modifiedMs: number;
  /** Never empty. */
  leases: RootLease[];
}

/** A root's record as it was read, which may be absent. */
export interface Reading {
  key: Buffer;
  revision: number;
  root: Root | undefined;
}

export function nameOf({ kind, secret }: RootAddress): string {
  return createHash('sha256').update(`sherd 1 root\n${kind}\n${secret}`).digest('base64url');
}

export function toReading({ key, revision, value }: Entry): Reading & { root: Root } {
  return { key, revision, root: decodeRecord<Root>(value) };
}

export async function readRoot(catalog: Catalog, name: string): Promise<Reading> {
  const key = catalogKeys.root(name);
  const entry = await catalog.get(key);
  return entry ? toReading(entry) : { key, revision: 0, root: undefined };
}

export function requireRoot({ root }: Reading): Root {
  if (root) return root;
  throw new SherdError('NotFound', 'The pool has no such file. It may have been removed, or its lease has lapsed.');
}

const later = (a: number | null, b: number | null): number | null => (a === null || b === null ? null : Math.max(a, b));

export function expiryOf({ leases }: Root): number | null {
  return leases.map((it) => it.expiresMs).reduce(later);
}

/** Its last lease has run out, and the collector has not come yet. */
export function hasLapsed(context: PoolContext, root: Root): boolean {
  const expiresMs = expiryOf(root);
  return expiresMs !== null && expiresMs <= poolTimeMs(context);
}

/** Every ticket for a stored root is given only after this. */
export function requireStanding(context: PoolContext, reading: Reading): Root {
  const root = requireRoot(reading);
  if (!hasLapsed(context, root)) return root;
  throw new SherdError('NotFound', "The file's lease has lapsed. Its owner can renew it until the pool collects it.");
}

export function stateOf(record: Root, tickets: Tickets, stamp: Stamp): RootState {
  const { root, note, sequence, signature, modifiedMs } = record;
  return { root: tickets.handle(root, stamp), note, sequence, signature, modifiedMs, expiresMs: expiryOf(record) };
}

/** It never shortens one. */
export function withLease(leases: RootLease[], { accessKeyId, expiresMs }: RootLease): RootLease[] {
  const own = leases.find((it) => it.accessKeyId === accessKeyId);
  if (own) return leases.map((it) => (it === own ? { accessKeyId, expiresMs: later(own.expiresMs, expiresMs) } : it));
  if (leases.length >= MAX_LEASES)
    throw new SherdError('Invalid', `At most ${MAX_LEASES} keys have a lease on one file.`);
  return [...leases, { accessKeyId, expiresMs }];
}

/** No bucket can have this name. */
export const accountOf = (accessKeyId: string): string => `key:${accessKeyId}`;

/** What a root counts for in a key's usage. */
export function chargeOf(record: Root | undefined, accessKeyId: string): number {
  return record?.leases.some((it) => it.accessKeyId === accessKeyId) ? record.root.treeBytes : 0;
}

/** Replaces a root's record, or deletes it if no lease is left, and keeps every key's usage in step. */
export function replacing(before: Reading, after: Root): Transaction {
  const { key } = before;
  const changes: Change[] = [after.leases.length > 0 ? putRecord(key, after) : { do: 'delete', key }];
  for (const keyId of new Set([...(before.root?.leases ?? []), ...after.leases].map((it) => it.accessKeyId))) {
    const grownBytes = chargeOf(after, keyId) - chargeOf(before.root, keyId);
    if (grownBytes !== 0) changes.push(usageChange(accountOf(keyId), grownBytes));
  }
  return { conditions: [unchanged(key, before)], changes };
}
