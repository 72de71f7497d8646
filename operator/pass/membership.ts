import { isDeepStrictEqual } from 'node:util';
import { hasCode, messageOf } from '../../node/base/errors.js';
import { sentence } from '../decide/conditions.js';
import { declarationOf, layoutOf } from '../decide/declaration.js';
import type { Finding, Observation } from '../decide/observation.js';
import type { ScalePlan } from '../decide/scaling.js';
import { contactGateway, type Contact } from './pods-client.js';

export type Tell = (reason: string, message: string) => Promise<void>;

/** Gives the pool its coding, buckets and keys. Returns its health afterwards, and why it did not take them. */
export async function declare(
  seen: Observation,
  before: Contact,
  { erasure }: ScalePlan,
): Promise<[Contact, Finding?]> {
  let contact = before;
  const put = (body: object): Promise<unknown> => contact.send!({ method: 'PUT', path: '/declared', body });
  try {
    const { health } = contact.report;
    if (!health) return [contact];
    if (!health.writes.coding || !isDeepStrictEqual(health.erasure, erasure)) {
      await put(layoutOf(seen, erasure));
      contact = await contactGateway(seen);
    }
    if (contact.report.health?.sealed) return [contact];
    // A change to the catalog is taken only while the stores can save it.
    if (!contact.report.health?.writes.coding) {
      const message = 'Changes to buckets and keys, revocations too, wait until the pool takes writes.';
      return [contact, { reason: 'DeclarationFailed', message }];
    }
    await put(declarationOf(seen, erasure));
    return [contact];
  } catch (error) {
    const message = sentence(`The pool has not taken its coding, buckets and keys. ${messageOf(error)}`);
    return [contact, { reason: 'DeclarationFailed', message }];
  }
}

/** Starts and ends drains, and takes nodes that have left off the pool's list. Returns why the pool refused a drain. */
export async function changeMembers({ send }: Contact, plan: ScalePlan, tell: Tell): Promise<Finding | undefined> {
  if (!send) return undefined;
  for (const name of plan.undrain) {
    await send({ method: 'DELETE', path: `/nodes/${name}/drain` });
    await tell('DrainCancelled', `${name} is in the spec again, and stays.`);
  }
  for (const name of plan.forget) {
    await send({ method: 'DELETE', path: `/nodes/${name}` });
    await tell('NodeRemoved', `${name} has left the pool.`);
  }
  for (const name of plan.drain) {
    try {
      await send({ method: 'PUT', path: `/nodes/${name}/drain?permanent=true` });
    } catch (error) {
      if (!hasCode(error, 'Invalid')) throw error;
      return { reason: 'ScaleDownRefused', message: sentence(`${name} cannot be drained: ${messageOf(error)}`) };
    }
    await tell('DrainStarted', `${name} is no longer in the spec, and its fragments move to the other nodes.`);
  }
  return undefined;
}
