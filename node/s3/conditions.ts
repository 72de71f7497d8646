import type { Precondition } from '../pool/names/objects.js';
import { sizeOf, type StoredObject } from '../pool/names/stored-object.js';
import { demandEtag } from './access/gate.js';
import type { Call } from './call.js';
import { parseTime } from './dates.js';
import { S3Error, invalidArgument, notImplemented } from './errors.js';
import { refuseHeaders } from './features.js';
import { wholeNumber, type S3Request } from './request.js';

function listsEtag(list: string, object: StoredObject): boolean {
  return list.split(',').some((item) => {
    const etag = item.trim().replace(/^(W\/)?"|"$/g, '');
    return etag === '*' || etag === object.attributes.etag;
  });
}

/** Undefined if the date is absent or unreadable, since the condition is then ignored. */
function isModifiedSince(date: string | undefined, object: StoredObject): boolean | undefined {
  const sinceMs = date === undefined ? undefined : parseTime(date);
  return sinceMs === undefined ? undefined : Math.floor(object.modifiedMs / 1000) * 1000 > sinceMs;
}

function failed(header: string): S3Error {
  return new S3Error('PreconditionFailed', `The condition in ${header} does not hold.`, {
    fields: { Condition: header },
  });
}

/** Throws if the object is not the one that the client expects. Returns whether the client has it already. */
export function checkReadConditions({ headers }: S3Request, object: StoredObject, prefix: string = ''): boolean {
  const match = headers.get(`${prefix}if-match`);
  if (match !== undefined) {
    if (!listsEtag(match, object)) throw failed(`${prefix}If-Match`);
  } else if (isModifiedSince(headers.get(`${prefix}if-unmodified-since`), object)) {
    throw failed(`${prefix}If-Unmodified-Since`);
  }
  const noneMatch = headers.get(`${prefix}if-none-match`);
  if (noneMatch !== undefined) return listsEtag(noneMatch, object);
  return isModifiedSince(headers.get(`${prefix}if-modified-since`), object) === false;
}

export function checkCopyConditions(request: S3Request, source: StoredObject): void {
  const prefix = 'x-amz-copy-source-';
  if (!checkReadConditions(request, source, prefix)) return;
  throw failed(prefix + (request.headers.has(`${prefix}if-none-match`) ? 'If-None-Match' : 'If-Modified-Since'));
}

/** Whether a `Range` still applies, by the request's `If-Range`. */
export function isRangeCurrent({ headers }: S3Request, object: StoredObject): boolean {
  const validator = headers.get('if-range');
  return [undefined, `"${object.attributes.etag}"`, new Date(object.modifiedMs).toUTCString()].includes(validator);
}

export function writePrecondition(call: Call): Precondition | undefined {
  const { headers } = call.request;
  refuseHeaders(call.request, 'a write', 'if-modified-since', 'if-unmodified-since');
  const [match, noneMatch] = [headers.get('if-match'), headers.get('if-none-match')];
  if (match === undefined && noneMatch === undefined) return undefined;
  if (noneMatch !== undefined && noneMatch !== '*')
    throw notImplemented('a value other than * in If-None-Match on a write', 'If-None-Match');
  demandEtag(call, call.name.key, match);
  return (current) => {
    if (noneMatch && current) throw failed('If-None-Match');
    if (match === undefined) return;
    if (!current) throw new S3Error('NoSuchKey', 'If-Match names an object, and there is none with this key.');
    if (!listsEtag(match, current)) throw failed('If-Match');
  };
}

/** What a conditional delete expects of its object. */
export interface Expected {
  etag?: string;
  size?: string;
  modified?: string;
}

export function deleteGuard({
  etag,
  size,
  modified,
}: Expected): ((target: StoredObject | undefined) => void) | undefined {
  if (etag === undefined && size === undefined && modified === undefined) return undefined;
  const sizeBytes = wholeNumber('The size to match', size?.trim());
  const seconds = modified === undefined ? undefined : Math.floor((parseTime(modified) ?? NaN) / 1000);
  if (Number.isNaN(seconds)) throw invalidArgument('x-amz-if-match-last-modified-time', modified, 'must be a date');
  return (target) => {
    if (!target && etag !== undefined)
      throw new S3Error('NoSuchKey', 'If-Match names an object, and there is none with this key.');
    if (!target) return;
    if (etag !== undefined && (target.version?.isMarker || !listsEtag(etag, target))) throw failed('If-Match');
    if ((sizeBytes ?? sizeOf(target)) !== sizeOf(target)) throw failed('x-amz-if-match-size');
    if (seconds !== undefined && seconds !== Math.floor(target.modifiedMs / 1000))
      throw failed('x-amz-if-match-last-modified-time');
  };
}
