import { hasCode, SherdError } from '../../base/errors.js';
import type { FileApi } from './api.js';
import type { Capability } from './capability.js';
import type { Roots } from './roots.js';
import { walkRoots } from './walk-roots.js';

const MAX_LEASE_MS = 1000 * 365 * 86_400_000;
const MIN_INHERITED_MS = 1000;

export interface RenewOptions {
  /** For how long from now. Null for until it is removed. */
  leaseMs: number | null;
  /** Renews only what would lapse within this time; by default half of `leaseMs`. */
  withinMs?: number;
  signal?: AbortSignal;
}

export interface Renewal {
  /** The one that was named, and the mutable folders below it. Everything else shares their leases. */
  roots: number;
  renewed: number;
  /** When the first of them lapses now. Null for never. */
  expiresMs: number | null;
  /** For each folder that is gone, or could not be walked or renewed. */
  problems: string[];
}

export function checkLease(leaseMs: number | null | undefined): number | null {
  if (leaseMs === undefined || leaseMs === null) return null;
  if (leaseMs > 0 && leaseMs <= MAX_LEASE_MS) return Math.ceil(leaseMs);
  throw new SherdError('Invalid', 'A lease must be longer than nothing, and at most 1000 years');
}

/** For a new root that is to last as long as another. */
export function leaseLeftMs(expiresMs: number | null): number | null {
  return expiresMs === null
    ? null
    : checkLease(Math.min(Math.max(expiresMs - Date.now(), MIN_INHERITED_MS), MAX_LEASE_MS));
}

export async function renewRoots(api: FileApi, roots: Roots, top: Capability, options: RenewOptions): Promise<Renewal> {
  if (options?.leaseMs === undefined) throw new SherdError('Invalid', 'Say for how long to renew, with leaseMs');
  const { signal } = options;
  const keepMs = checkLease(options.leaseMs);
  const withinMs = options.withinMs ?? (keepMs === null ? undefined : Math.ceil(keepMs / 2));
  const renewal: Renewal = { roots: 0, renewed: 0, expiresMs: null, problems: [] };
  let lastRenewed: Capability | undefined;
  const renew = async (capability: Capability): Promise<number | null> => {
    const { isRenewed, expiresMs } = await api.call('renew', { ...capability.address, keepMs, withinMs }, { signal });
    // A root that had lapsed comes here twice.
    if (isRenewed && capability !== lastRenewed) renewal.renewed++;
    if (isRenewed) lastRenewed = capability;
    return expiresMs;
  };
  for await (const { capability, error } of walkRoots(roots, top, { revive: renew, signal })) {
    try {
      if (error) throw error;
      const expiresMs = await renew(capability);
      renewal.roots++;
      if (expiresMs !== null) renewal.expiresMs = Math.min(expiresMs, renewal.expiresMs ?? Infinity);
    } catch (cause) {
      if (!error && (capability === top || !(hasCode(cause, 'NotFound') || hasCode(cause, 'Full')))) throw cause;
      renewal.problems.push((cause as Error).message);
    }
  }
  return renewal;
}

/** Ends the leases on a root and on the folders that were made in it, the root's last. True if the root is gone. */
export async function releaseRoots(
  api: FileApi,
  roots: Roots,
  top: Capability,
  { everyone, mayBeGone, signal }: { everyone?: boolean; mayBeGone?: boolean; signal?: AbortSignal },
): Promise<boolean> {
  const found: Capability[] = [];
  try {
    for await (const visit of walkRoots(roots, top, { ownOnly: true, signal }))
      if (!visit.error) found.push(visit.capability);
  } catch (error) {
    if (!hasCode(error, 'NotFound')) throw error;
    // What has lapsed does not open, yet counts against the quota until it is collected.
    const { isGone, hadLapsed } = await api.call('remove', { ...top.address, everyone }, { signal });
    if (hadLapsed || mayBeGone) return isGone;
    throw error;
  }
  let isGone = true;
  for (const { address } of found.reverse())
    ({ isGone } = await api.call('remove', { ...address, everyone }, { signal }));
  return isGone;
}
