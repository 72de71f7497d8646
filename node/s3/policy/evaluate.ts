import type { Bucket } from '../../pool/names/buckets.js';
import type { Action } from '../access/actions.js';
import type { Subject } from '../access/gate.js';
import type { Call } from '../call.js';
import { factsOf, fill } from './facts.js';
import { ARN_ROOT, parsePolicy, type Listed, type Policy } from './parse.js';
import { matches } from './wildcards.js';

const PARSED = new WeakMap<Bucket, Policy>();

export function policyOf(bucket: Bucket): Policy | undefined {
  if (bucket.policy === undefined) return undefined;
  if (!PARSED.has(bucket)) PARSED.set(bucket, parsePolicy(bucket.policy, bucket.name));
  return PARSED.get(bucket);
}

const covers = <T>({ items, isNegated }: Listed<T>, test: (item: T) => boolean): boolean =>
  items.some(test) !== isNegated;

/** Nothing, if no statement applies. */
export function verdictOf(policy: Policy, call: Call, action: Action, subject: Subject): 'Allow' | 'Deny' | undefined {
  const { id, name } = call.caller;
  const facts = factsOf(call, subject);
  const resource = ARN_ROOT + subject.bucket.name + (subject.key === undefined ? '' : `/${subject.key}`);
  const effects = policy.statements
    .filter(
      ({ effect, actions, principals, resources, conditions }) =>
        actions.has(action) &&
        covers(principals, (it) => it === '*' || it === id || it === `user/${name}`) &&
        covers(resources, (it) => matches(fill(it, facts) ?? [], resource, facts.spend)) &&
        conditions.every((it) => (subject.isInUpload && it.isOfNewObject ? effect === 'Allow' : it.holds(facts))),
    )
    .map((it) => it.effect);
  return effects.includes('Deny') ? 'Deny' : effects[0];
}
