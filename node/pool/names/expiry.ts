// When a bucket's lifecycle rules end an object, an older version or an upload.
import { DAY_MS } from './locks.js';
import type { LifecycleRule } from './settings.js';
import { sizeOf, type StoredObject } from './stored-object.js';

export interface Expiry {
  atMs: number;
  ruleId: string;
}

/** The first rule to end something, among those that cover it and for which `timeOf` gives a time. */
function earliest(
  rules: LifecycleRule[],
  key: string,
  object: StoredObject,
  timeOf: (rule: LifecycleRule) => number | undefined,
): Expiry | undefined {
  let first: Expiry | undefined;
  for (const rule of rules) {
    const atMs = covers(rule, key, object) ? timeOf(rule) : undefined;
    if (atMs !== undefined && atMs < (first?.atMs ?? Infinity)) first = { atMs, ruleId: rule.id };
  }
  return first;
}

function covers(rule: LifecycleRule, key: string, object: StoredObject): boolean {
  const { isEnabled, prefix = '', tags, largerThan = -1, smallerThan = Infinity } = rule;
  return (
    isEnabled &&
    key.startsWith(prefix) &&
    sizeOf(object) > largerThan &&
    sizeOf(object) < smallerThan &&
    tags.every(([name, value]) => object.attributes.tags?.some((it) => it[0] === name && it[1] === value))
  );
}

/** S3 rounds up to midnight, UTC. */
function daysAfter(startMs: number, days: number | undefined): number | undefined {
  return days === undefined ? undefined : (Math.ceil(startMs / DAY_MS) + days) * DAY_MS;
}

export function currentExpiry(rules: LifecycleRule[], key: string, object: StoredObject): Expiry | undefined {
  return earliest(rules, key, object, (it) => it.dateMs ?? daysAfter(object.modifiedMs, it.days));
}

/** For a delete marker that is all that is left of its key. */
export function markerExpiry(rules: LifecycleRule[], key: string, marker: StoredObject): Expiry | undefined {
  return earliest(rules, key, marker, (it) =>
    it.removesMarkers ? 0 : (it.dateMs ?? daysAfter(marker.modifiedMs, it.days)),
  );
}

/** For a version that was replaced at `sinceMs`, and has `newerCount` older versions in front of it. */
export function olderExpiry(
  rules: LifecycleRule[],
  key: string,
  version: StoredObject,
  { sinceMs, newerCount }: { sinceMs: number; newerCount: number },
): Expiry | undefined {
  return earliest(rules, key, version, (it) =>
    newerCount >= (it.olderKept ?? 0) ? daysAfter(sinceMs, it.olderDays) : undefined,
  );
}

export function uploadExpiry(rules: LifecycleRule[], key: string, upload: StoredObject): Expiry | undefined {
  return earliest(rules, key, upload, (it) => daysAfter(upload.modifiedMs, it.uploadDays));
}
