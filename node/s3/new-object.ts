import { LOCK_MODES, type Retention, type Tags } from '../pool/names/settings.js';
import type { Attributes } from '../pool/names/stored-object.js';
import type { Veil } from '../pool/veil.js';
import { hasAclHeaders, statedAcl } from './access/acl.js';
import { ACTIONS } from './access/actions.js';
import { demand, isInsider, type Subject } from './access/gate.js';
import type { Call } from './call.js';
import { parseTime } from './dates.js';
import { newVeil } from './encryption.js';
import { S3Error, invalidArgument, notImplemented } from './errors.js';
import { headersToStore } from './metadata.js';

const LOCK = 'x-amz-object-lock-';

/** What a request says of the object that it makes, whatever the content will be. */
export interface NewObject {
  attributes: Omit<Attributes, 'etag'>;
  veil: Veil | undefined;
}

export function requireLock({ bucket }: Call): void {
  if (!bucket.lock) throw new S3Error('InvalidRequest', `The bucket ${bucket.name} has no Object Lock.`);
}

export function retentionOf(mode: string, until: string): Retention {
  const known = LOCK_MODES.find((it) => it === mode);
  if (!known) throw invalidArgument(`${LOCK}mode`, mode, `must be ${LOCK_MODES.join(' or ')}`);
  const untilMs = parseTime(until) ?? NaN;
  if (!(untilMs > Date.now()))
    throw invalidArgument('RetainUntilDate', until, 'must be a time in the future, in ISO 8601');
  return { mode: known, untilMs };
}

/** It throws unless the caller may make such an object. */
export async function newObject(call: Call, tags: Tags | undefined): Promise<NewObject> {
  const { request, bucket, caller } = call;
  const subject = { bucket, key: call.name.key, tags };
  demand(call, 'PutObject', subject);
  // Whoever may store content may also say these things of it. Only a policy tells them apart.
  if (tags) demand(call, 'PutObjectTagging', subject, ACTIONS.PutObject);
  if (call.name.versionId) throw notImplemented("versionId on an upload, since the pool chooses a version's id");
  const veil = newVeil(request);
  const attributes: NewObject['attributes'] = {
    headers: headersToStore(request),
    tags,
    veil: veil?.record,
    ...statedLock(call, subject),
  };

  const canned = request.headers.get('x-amz-acl');
  const isHandedOver =
    bucket.ownership === 'BucketOwnerEnforced' ||
    (bucket.ownership === 'BucketOwnerPreferred' && canned === 'bucket-owner-full-control');
  attributes.owner = isHandedOver || isInsider(call, subject) ? undefined : caller.id;
  if (hasAclHeaders(call)) {
    attributes.acl = await statedAcl(call, { bucket, owner: attributes.owner ?? bucket.owner });
    if (attributes.acl && !canned?.startsWith('bucket-owner-'))
      demand(call, 'PutObjectAcl', subject, { right: 'admin', onBucket: 'WRITE' });
  }
  return { attributes, veil };
}

function statedLock(call: Call, subject: Subject): Pick<Attributes, 'retention' | 'isHeld'> | undefined {
  const { headers } = call.request;
  const [mode, until, hold] = [
    headers.get(`${LOCK}mode`),
    headers.get(`${LOCK}retain-until-date`),
    headers.get(`${LOCK}legal-hold`),
  ];
  if (!mode && !until && !hold) return undefined;
  requireLock(call);
  if (!mode !== !until) throw invalidArgument(`${LOCK}mode`, mode, `and ${LOCK}retain-until-date go together`);
  if (hold && hold !== 'ON' && hold !== 'OFF') throw invalidArgument(`${LOCK}legal-hold`, hold, 'is ON or OFF');
  if (mode) demand(call, 'PutObjectRetention', subject);
  if (hold) demand(call, 'PutObjectLegalHold', subject, ACTIONS.PutObjectRetention);
  return { retention: mode ? retentionOf(mode, until!) : undefined, isHeld: hold ? hold === 'ON' : undefined };
}
