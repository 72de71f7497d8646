import { hasCode, messageOf } from '../../node/base/errors.js';
import { sentence } from '../decide/conditions.js';
import type { Finding, Observation } from '../decide/observation.js';
import { setsToRemake, staleClaims } from '../decide/storage-classes.js';
import { claimsToGrow, claimsToMarkFounded } from '../decide/volumes.js';
import type { KubeApi } from '../kube/api.js';
import { ANNOTATIONS } from '../objects/names.js';
import type { Tell } from './membership.js';

export async function markFounded(api: KubeApi, seen: Observation): Promise<boolean> {
  const claims = claimsToMarkFounded(seen);
  for (const claim of claims)
    await api.patch('PersistentVolumeClaim', claim, { metadata: { annotations: { [ANNOTATIONS.founded]: 'true' } } });
  return claims.length > 0;
}

/** Deletes what keeps a corrected StorageClass from taking effect, and returns whether there was any. */
export async function correctClaims(api: KubeApi, seen: Observation, tell: Tell): Promise<boolean> {
  const [sets, claims] = [setsToRemake(seen), staleClaims(seen)];
  for (const { set, keepsPods } of sets) await api.delete('StatefulSet', set, { keepsDependents: keepsPods });
  for (const { claim, pod } of claims) {
    // It may have been bound since it was read.
    await api.delete('PersistentVolumeClaim', claim, { ifUnchanged: true });
    await api.delete('Pod', pod);
    await tell(
      'ClaimReplaced',
      `The claim ${claim.metadata?.name} never had a volume, and is made anew from the spec.`,
    );
  }
  return sets.length + claims.length > 0;
}

/** Asks for larger volumes, and returns why they are not that large yet. */
export async function growVolumes(api: KubeApi, seen: Observation): Promise<Finding | undefined> {
  const growing = claimsToGrow(seen);
  let refusal;
  for (const { claim, size, isAsked } of growing) {
    const failed = claim.status?.conditions?.find((it) => it.type.endsWith('ResizeError'));
    if (failed) refusal ??= `The volume of ${claim.metadata?.name} cannot grow: ${failed.message}`;
    if (isAsked) continue;
    try {
      await api.patch('PersistentVolumeClaim', claim, { spec: { resources: { requests: { storage: size } } } });
    } catch (error) {
      if (!hasCode(error, 'Invalid')) throw error;
      refusal ??= messageOf(error);
    }
  }
  if (refusal) {
    const advice = 'Let the StorageClass expand volumes, or add a group with larger ones and remove this one.';
    return { reason: 'CannotGrow', message: `${sentence(refusal)} ${advice}` };
  }
  const [first] = growing;
  return (
    first && {
      reason: 'Growing',
      message: `The claim ${first.claim.metadata?.name} asks for ${first.size}. If that lasts, its events say what its driver waits for.`,
    }
  );
}
