// The condition keys that a policy may use. Each has the value that the operation goes by, and none where it goes by none.
import { DAY_MS } from '../../pool/names/locks.js';
import type { Acl } from '../../pool/names/settings.js';
import { ALGORITHM, UNSIGNED_PAYLOAD, escapePath } from '../../signing/sigv4.js';
import { GRANT_HEADERS, cannedNamesWithin, granteeSpellings, grantsOfHeaders } from '../access/acl.js';
import type { Subject } from '../access/gate.js';
import { CHUNKED_FORMS } from '../aws-chunked.js';
import type { Call } from '../call.js';
import { parseTime } from '../dates.js';
import { copySourceOf } from '../names.js';
import { MAX_PAGE_ITEMS, cut, headerText } from '../request.js';

type Read = (call: Call, subject: Subject) => string | string[] | undefined;

export interface ConditionKey {
  read: Read;
  /** The operations that heed it, if not all do. */
  operations?: string[];
  /** Other values that the request amounts to. They can get it refused, and never allowed. */
  implied?: (values: string[], call: Call, subject: Subject) => string[];
  /** The ways in which a policy may write a value. */
  spellings?: (value: string) => string[];
}

const OBJECT_LISTINGS = ['ListObjects', 'ListObjectsV2', 'ListObjectVersions'];
const LISTINGS = [...OBJECT_LISTINGS, 'ListMultipartUploads'];
const CREATIONS = ['PutObject', 'PostObject', 'CopyObject', 'CreateMultipartUpload'];
const WRITES = [...CREATIONS, 'UploadPart', 'UploadPartCopy', 'CompleteMultipartUpload', 'PutReplica'];
const READS = ['GetObject', 'HeadObject', 'GetObjectAttributes'];
const WITH_ACL = [...CREATIONS, 'PutObjectAcl', 'PutBucketAcl'];
const UNTIL = 's3:object-lock-retain-until-date';

/** Operations take an empty header for none. */
function header(name: string, operations?: string[], normalize = (text: string): string => text): ConditionKey {
  return { operations, read: ({ request }) => normalize(headerText(request.headers.get(name) ?? '')) || undefined };
}

function listingText(name: string): ConditionKey {
  return { operations: LISTINGS, read: ({ request }) => request.query.get(name), implied: ([it]) => (it ? [] : ['']) };
}

function etagList(name: string, operations: string[]): ConditionKey {
  const etagsOf = (list: string): string[] => list.split(',').map((it) => it.trim().replace(/^(W\/)?"|"$/g, ''));
  return {
    ...header(name, operations),
    implied: (lists) => lists.flatMap(etagsOf).flatMap((it) => (it ? [it, `"${it}"`] : [])),
  };
}

/** What the request grants to others than the owners, whether by a canned ACL, by headers or in its body. */
function grantsOf({ request }: Call, { acl, bucket, object }: Subject): Acl {
  const owners = [bucket.owner, object?.attributes.owner];
  return (acl ?? grantsOfHeaders(request)).filter(([grantee]) => !owners.includes(grantee));
}

const COPY_SOURCE: ConditionKey = {
  operations: ['CopyObject', 'UploadPartCopy'],
  read({ request }) {
    const { bucket, key, versionId } = copySourceOf(request);
    return `${bucket}/${escapePath(key)}${versionId ? `?versionId=${versionId}` : ''}`;
  },
  implied: (sources) => sources.map((it) => cut(it, '?')[0]),
  spellings: (source) => [source, decodeURIComponent(source)].flatMap((it) => [it, `/${it}`]),
};

const KEYS = new Map<string, ConditionKey>([
  ['aws:sourceip', { read: (call) => call.request.sourceIp }],
  ['aws:securetransport', { read: (call) => String(call.request.scheme === 'https') }],
  ['aws:referer', header('referer')],
  ['aws:useragent', header('user-agent')],
  ['aws:currenttime', { read: () => new Date().toISOString() }],
  ['aws:epochtime', { read: () => String(Math.floor(Date.now() / 1000)) }],
  ['aws:username', { read: ({ caller }) => caller.id && caller.name }],
  ['aws:userid', { read: ({ caller }) => caller.id ?? 'anonymous' }],
  ['aws:principaltype', { read: ({ caller }) => (caller.id ? 'User' : 'Anonymous') }],

  ['s3:authtype', { read: ({ caller }) => caller.authType }],
  ['s3:signatureversion', { read: ({ caller }) => caller.id && (caller.signer ? ALGORITHM : 'AWS') }],
  [
    's3:signatureage',
    {
      read: ({ caller }) => (caller.signedMs ? String(Date.now() - caller.signedMs) : undefined),
      // A URL or form of SigV2 does not say when it was signed.
      implied: ([age], { caller }) => (caller.id && !age ? ['Infinity'] : []),
    },
  ],
  [
    's3:x-amz-content-sha256',
    {
      read: ({ caller }) => caller.payloadHash.replace(/^[\da-f]{64}$/i, (it) => it.toLowerCase()),
      implied: ([form]) => (CHUNKED_FORMS.get(form!) === false ? [UNSIGNED_PAYLOAD] : []),
    },
  ],

  ['s3:prefix', listingText('prefix')],
  ['s3:delimiter', listingText('delimiter')],
  [
    's3:max-keys',
    {
      operations: OBJECT_LISTINGS,
      read: ({ request }) => request.query.get('max-keys')?.replace(/^0+(?=\d)/, ''),
      implied: ([limit]) => [String(Math.min(Number(limit ?? Infinity), MAX_PAGE_ITEMS))],
    },
  ],
  ['s3:versionid', { read: (_, subject) => subject.versionId }],
  // The start and the parts of an upload ignore these two, but its completion does not.
  ['s3:if-match', etagList('if-match', [...WRITES, 'GetObject', 'HeadObject', 'DeleteObject'])],
  ['s3:if-none-match', etagList('if-none-match', [...WRITES, 'GetObject', 'HeadObject'])],

  ['s3:requestobjecttagkeys', { read: (_, subject) => subject.tags?.map(([key]) => key) }],
  ['s3:object-lock-mode', header('x-amz-object-lock-mode', CREATIONS)],
  ['s3:object-lock-legal-hold', header('x-amz-object-lock-legal-hold', CREATIONS)],
  [UNTIL, header('x-amz-object-lock-retain-until-date', CREATIONS)],
  [
    's3:object-lock-remaining-retention-days',
    {
      read: (call, subject) =>
        valuesOf(UNTIL, call, subject).map((it) => String(Math.ceil(((parseTime(it) ?? NaN) - Date.now()) / DAY_MS))),
    },
  ],
  [
    's3:x-amz-acl',
    { ...header('x-amz-acl', WITH_ACL), implied: (_, call, subject) => cannedNamesWithin(grantsOf(call, subject)) },
  ],
  ...GRANT_HEADERS.map(([name, permission]): [string, ConditionKey] => [
    `s3:${name}`,
    {
      ...header(name, WITH_ACL),
      implied: (_, call, subject) =>
        grantsOf(call, subject).flatMap(([grantee, held]) =>
          held === permission || held === 'FULL_CONTROL' ? granteeSpellings(grantee) : [],
        ),
    },
  ]),
  ['s3:x-amz-copy-source', COPY_SOURCE],
  [
    's3:x-amz-metadata-directive',
    { ...header('x-amz-metadata-directive', ['CopyObject']), implied: ([it]) => [it ?? 'COPY'] },
  ],
  ['s3:x-amz-storage-class', header('x-amz-storage-class', WRITES, (it) => it.toUpperCase())],
  ['s3:x-amz-website-redirect-location', header('x-amz-website-redirect-location', CREATIONS)],
  ['s3:x-amz-object-ownership', header('x-amz-object-ownership', ['CreateBucket'])],
  ['s3:x-amz-server-side-encryption', header('x-amz-server-side-encryption', WRITES)],
  ['s3:x-amz-server-side-encryption-aws-kms-key-id', header('x-amz-server-side-encryption-aws-kms-key-id', WRITES)],
  [
    's3:x-amz-server-side-encryption-customer-algorithm',
    header('x-amz-server-side-encryption-customer-algorithm', [...WRITES, ...READS]),
  ],
]);

/** The name of a tag keeps its case, and the rest of a key does not. */
export function conditionKey(name: string): ConditionKey | undefined {
  const [kind, tag] = cut(name, '/');
  const pick = (tags: Subject['tags']): string | undefined => tags?.find(([it]) => it === tag)?.[1];
  if (tag && kind.toLowerCase() === 's3:existingobjecttag')
    return { read: (_, { object }) => pick(object?.attributes.tags) };
  if (tag && kind.toLowerCase() === 's3:requestobjecttag') return { read: (_, { tags }) => pick(tags) };
  return KEYS.get(name.toLowerCase());
}

const isHeeded = ({ operations }: ConditionKey, call: Call): boolean => operations?.includes(call.operation) ?? true;
const isOfBody = (name: string, { facts = {} }: Subject): boolean => Object.hasOwn(facts, name.toLowerCase());

export function valuesOf(name: string, call: Call, subject: Subject): string[] {
  if (isOfBody(name, subject)) return [subject.facts![name.toLowerCase()] ?? []].flat();
  const key = conditionKey(name)!;
  return isHeeded(key, call) ? [key.read(call, subject) ?? []].flat() : [];
}

export function impliedValuesOf(name: string, call: Call, subject: Subject): string[] {
  const key = conditionKey(name)!;
  if (!key.implied || !(isHeeded(key, call) || isOfBody(name, subject))) return [];
  return key.implied(valuesOf(name, call, subject), call, subject);
}
