// MinIO's `metadata=true`: a listing that holds each object's stored headers and tags. `mc find` filters by them.
import type { StoredObject } from '../pool/names/stored-object.js';
import { escapeComponent } from '../signing/sigv4.js';
import { forVersion, type Action } from './access/actions.js';
import { objectionTo } from './access/gate.js';
import { Call } from './call.js';
import type { XmlFields } from './xml.js';

/** A header may have a name that no element can. */
const ELEMENT_NAME = /^[\w.-]+$/;

/** The listing's caller, as a policy would see them in a read. There, conditions such as `s3:prefix` have no value. */
export function asReader({ pool, authenticator, request, caller, name, body, foundBucket }: Call): Call {
  return Object.assign(new Call(pool, authenticator, request, caller, name, body), {
    foundBucket,
    operation: 'HeadObject',
  });
}

/** It shows what the caller could ask for object by object. `olderId` is that of a version that is not the current one. */
export function metadataElements(call: Call, object: StoredObject & { key: string }, olderId?: string): XmlFields {
  const { headers, tags, veil } = object.attributes;
  const may = (action: Action): boolean => {
    const named = forVersion(action, olderId);
    return !objectionTo(call, named, { bucket: call.bucket, key: object.key, versionId: olderId, object });
  };
  return {
    UserMetadata: !veil && may('GetObject') ? headerElements(headers) : undefined,
    UserTags:
      tags && may('GetObjectTagging') ? tags.map((it) => it.map(escapeComponent).join('=')).join('&') : undefined,
  };
}

/** MinIO has the standard headers in lower case, and capitalizes each word of the others. */
function headerElements(headers: [string, string][]): XmlFields {
  const elements: XmlFields = { 'content-type': 'binary/octet-stream' };
  for (const [name, value] of headers) {
    if (!ELEMENT_NAME.test(name)) continue;
    const spelt = name.startsWith('x-amz-') ? name.replace(/(?<=^|-)[a-z]/g, (it) => it.toUpperCase()) : name;
    elements[spelt] = Buffer.from(value, 'latin1').toString();
  }
  return elements;
}
