// What replies say of an object, besides the headers that were stored with it.
import { currentExpiry, uploadExpiry } from '../pool/names/expiry.js';
import { isCurrent, versionIdOf, type Found } from '../pool/names/history.js';
import type { StoredObject } from '../pool/names/stored-object.js';
import { escapeComponent } from '../signing/sigv4.js';
import type { Action } from './access/actions.js';
import { objectionTo } from './access/gate.js';
import type { Call } from './call.js';
import { encryptionHeaders } from './encryption.js';
import { versionHeader } from './names.js';

type Headers = Record<string, string>;

function expirationHeader({ bucket, name }: Call, object: StoredObject): Headers | undefined {
  const expiry = bucket.lifecycle && currentExpiry(bucket.lifecycle, name.key, object);
  if (!expiry) return undefined;
  const [date, id] = [new Date(expiry.atMs).toUTCString(), escapeComponent(expiry.ruleId)];
  return { 'x-amz-expiration': `expiry-date="${date}", rule-id="${id}"` };
}

export function writtenHeaders(call: Call, object: StoredObject): Headers {
  return {
    ...versionHeader(object),
    ...encryptionHeaders(call.request, object.attributes),
    ...expirationHeader(call, object),
  };
}

export function uploadHeaders(call: Call, upload: StoredObject): Headers {
  const expiry = call.bucket.lifecycle && uploadExpiry(call.bucket.lifecycle, call.name.key, upload);
  return {
    ...encryptionHeaders(call.request, upload.attributes),
    ...(expiry && {
      'x-amz-abort-date': new Date(expiry.atMs).toUTCString(),
      'x-amz-abort-rule-id': escapeComponent(expiry.ruleId),
    }),
  };
}

/** In a bucket with versioning, even the version `null` is named. */
export function readVersionHeader({ bucket }: Call, object: StoredObject): Headers | undefined {
  return bucket.versioning && { 'x-amz-version-id': versionIdOf(object) };
}

export function addReadHeaders(headers: Headers, call: Call, object: Found): void {
  const { tags, retention, isHeld } = object.attributes;
  const expiration = isCurrent(object) ? expirationHeader(call, object) : undefined;
  Object.assign(
    headers,
    readVersionHeader(call, object),
    encryptionHeaders(call.request, object.attributes),
    expiration,
  );
  const may = (action: Action): boolean =>
    !objectionTo(call, action, { bucket: call.bucket, key: call.name.key, object });
  if (tags && may('GetObjectTagging')) headers['x-amz-tagging-count'] = String(tags.length);
  if (retention && may('GetObjectRetention')) {
    headers['x-amz-object-lock-mode'] = retention.mode;
    headers['x-amz-object-lock-retain-until-date'] = new Date(retention.untilMs).toISOString();
  }
  if (isHeld !== undefined && may('GetObjectLegalHold'))
    headers['x-amz-object-lock-legal-hold'] = isHeld ? 'ON' : 'OFF';
}
