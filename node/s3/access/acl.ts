import { z } from 'zod';
import type { Bucket } from '../../pool/names/buckets.js';
import { PERMISSIONS, type Acl, type BucketSettings, type Permission } from '../../pool/names/settings.js';
import { ownerElement, type Call } from '../call.js';
import { S3Error } from '../errors.js';
import { readDocument } from '../payload.js';
import { cut, type S3Request } from '../request.js';
import { element, parseXml, xmlWord, type XmlFields } from '../xml.js';

const GROUP_ROOT = 'http://acs.amazonaws.com/groups/';
const [EVERYONE, EVERY_KEY, LOG_DELIVERY] = [
  `${GROUP_ROOT}global/AllUsers`,
  `${GROUP_ROOT}global/AuthenticatedUsers`,
  `${GROUP_ROOT}s3/LogDelivery`,
] as const;
const MAX_GRANTS = 100;
export const GRANT_HEADERS = PERMISSIONS.map(
  (it) => [`x-amz-grant-${it.toLowerCase().replace('_', '-')}`, it] as const,
);
/** The canned ACLs that grant to groups. */
const GROUP_ACLS = new Map<string, Acl>([
  ['public-read', [[EVERYONE, 'READ']]],
  [
    'public-read-write',
    [
      [EVERYONE, 'READ'],
      [EVERYONE, 'WRITE'],
    ],
  ],
  ['authenticated-read', [[EVERY_KEY, 'READ']]],
  [
    'log-delivery-write',
    [
      [LOG_DELIVERY, 'WRITE'],
      [LOG_DELIVERY, 'READ_ACP'],
    ],
  ],
]);

const optionalWord = xmlWord.optional();
const policySchema = element({
  Owner: element({ ID: optionalWord, DisplayName: optionalWord }).optional(),
  AccessControlList: element({
    Grant: z
      .array(
        element({
          Grantee: element({
            ID: optionalWord,
            DisplayName: optionalWord,
            URI: optionalWord,
            EmailAddress: optionalWord,
          }),
          Permission: xmlWord.pipe(z.enum(PERMISSIONS)),
        }),
      )
      .default([]),
  }),
});

/** Whose an ACL is, and the bucket whose settings it must obey. */
export interface AclPlace {
  owner: string;
  bucket: BucketSettings & { owner: string };
}

export function aclAllows(bucket: Bucket, acl: Acl | undefined, id: string | undefined, wanted: Permission): boolean {
  if (!acl || bucket.ownership === 'BucketOwnerEnforced') return false;
  const groups: string[] = bucket.publicAccessBlock?.IgnorePublicAcls ? [] : id ? [EVERYONE, EVERY_KEY] : [EVERYONE];
  return acl.some(
    ([grantee, held]) => (held === wanted || held === 'FULL_CONTROL') && (grantee === id || groups.includes(grantee)),
  );
}

export function hasAclHeaders({ request: { headers } }: Call): boolean {
  return !!headers.get('x-amz-acl') || GRANT_HEADERS.some(([name]) => headers.get(name));
}

/** The ACL that a request's headers or its `document` state. Nothing means private. */
export async function statedAcl(call: Call, place: AclPlace, document?: Buffer): Promise<Acl | undefined> {
  const canned = call.request.headers.get('x-amz-acl');
  const granted = listedGrants(call.request);
  if ([canned, granted.length, document?.length].filter(Boolean).length > 1)
    throw new S3Error('InvalidRequest', 'Give a canned ACL, x-amz-grant-* headers or a body, and only one of them.');
  const listed = document?.length ? await grantsOfDocument(document, place.owner) : granted.length > 0 && granted;
  if (listed) await checkGrantees(call, listed, place);
  const acl = listed || cannedAcl(canned || 'private', place);

  const { ownership, publicAccessBlock, owner } = place.bucket;
  if (ownership === 'BucketOwnerEnforced' && acl?.some(([grantee]) => grantee !== owner)) throw noAcls();
  if (publicAccessBlock?.BlockPublicAcls && isPublicAcl(acl))
    throw new S3Error('AccessDenied', "The bucket's public-access block refuses a public ACL.");
  return acl;
}

/** For PutBucketAcl and PutObjectAcl. */
export async function replacementAcl(call: Call, place: AclPlace): Promise<Acl | undefined> {
  const document = await readDocument(call);
  if (place.bucket.ownership === 'BucketOwnerEnforced') throw noAcls();
  if (document.length === 0 && !hasAclHeaders(call))
    throw new S3Error('MissingSecurityHeader', 'The request needs x-amz-acl, x-amz-grant-* headers or a body.');
  return statedAcl(call, place, document);
}

export function isPublicAcl(acl: Acl | undefined): boolean {
  return !!acl?.some(([grantee]) => grantee === EVERYONE || grantee === EVERY_KEY);
}

/** What a request's headers grant, whoever the owners are. Of a canned ACL, that is its grants to groups. */
export function grantsOfHeaders(request: S3Request): Acl {
  return [...listedGrants(request), ...(GROUP_ACLS.get(request.headers.get('x-amz-acl') ?? '') ?? [])];
}

/** The canned ACLs whose grants to groups are all among these. */
export function cannedNamesWithin(acl: Acl): string[] {
  const isGranted = ([group, wanted]: Acl[number]): boolean =>
    acl.some(([grantee, held]) => grantee === group && (held === wanted || held === 'FULL_CONTROL'));
  return [...GROUP_ACLS].flatMap(([name, grants]) => (grants.every(isGranted) ? [name] : []));
}

/** As an `x-amz-grant-*` header names a grantee. */
export function granteeSpellings(grantee: string): string[] {
  const kind = grantee.startsWith(GROUP_ROOT) ? 'uri' : 'id';
  return [`${kind}=${grantee}`, `${kind}="${grantee}"`];
}

/** It shows what is in effect. */
export function aclElement(
  { ownership, publicAccessBlock }: Bucket,
  owner: string,
  stored: Acl | undefined,
): XmlFields {
  const all: Acl = (ownership !== 'BucketOwnerEnforced' && stored) || [[owner, 'FULL_CONTROL']];
  const acl = all.filter((it) => !(publicAccessBlock?.IgnorePublicAcls && isPublicAcl([it])));
  const grantee = (type: string): string =>
    `Grantee xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:type="${type}"`;
  const grants = acl.map(([it, Permission]) => ({
    ...(it.startsWith(GROUP_ROOT)
      ? { [grantee('Group')]: { URI: it } }
      : { [grantee('CanonicalUser')]: ownerElement(it) }),
    Permission,
  }));
  return { Owner: ownerElement(owner), AccessControlList: { Grant: grants } };
}

function cannedAcl(name: string, { owner, bucket }: AclPlace): Acl | undefined {
  const forBucketOwner = (permission: Permission): Acl => (bucket.owner === owner ? [] : [[bucket.owner, permission]]);
  const further = new Map<string, Acl>([
    ['private', []],
    ['aws-exec-read', []],
    ...GROUP_ACLS,
    ['bucket-owner-read', forBucketOwner('READ')],
    ['bucket-owner-full-control', forBucketOwner('FULL_CONTROL')],
  ]).get(name);
  if (!further) throw new S3Error('InvalidArgument', `${name} is no canned ACL.`);
  return further.length > 0 ? [[owner, 'FULL_CONTROL'], ...further] : undefined;
}

function listedGrants({ headers }: S3Request): Acl {
  return GRANT_HEADERS.flatMap(([name, permission]) => grantsOfHeader(headers.get(name), permission));
}

function grantsOfHeader(text: string | undefined, permission: Permission): Acl {
  if (!text) return [];
  return text.split(',').map((item) => {
    const [kind, value] = cut(item, '=').map((it) => it.trim().replace(/^"|"$/g, '')) as [string, string];
    if (kind.toLowerCase() === 'emailaddress') throw noAddresses();
    if (!/^(id|uri)$/i.test(kind)) throw new S3Error('InvalidArgument', 'A grantee must be id=KEY or uri=GROUP.');
    return [value, permission];
  });
}

async function grantsOfDocument(document: Buffer, owner: string): Promise<Acl> {
  const policy = await parseXml(document, 'AccessControlPolicy', ['Grant'], policySchema).catch((error: Error) => {
    throw new S3Error('MalformedACLError', error.message);
  });
  if ((policy.Owner?.ID ?? owner) !== owner) throw new S3Error('AccessDenied', 'An ACL cannot change the owner.');
  return policy.AccessControlList.Grant.map(({ Grantee, Permission }) => {
    if (Grantee.EmailAddress && !Grantee.ID) throw noAddresses();
    return [Grantee.ID ?? Grantee.URI ?? '', Permission];
  });
}

async function checkGrantees({ authenticator }: Call, acl: Acl, { owner, bucket }: AclPlace): Promise<void> {
  if (acl.length > MAX_GRANTS) throw new S3Error('MalformedACLError', `An ACL has at most ${MAX_GRANTS} grants.`);
  for (const [grantee] of acl) {
    if ([EVERYONE, EVERY_KEY, LOG_DELIVERY, owner, bucket.owner].includes(grantee)) continue;
    if (!(await authenticator.isKnown(grantee)))
      throw new S3Error('InvalidArgument', "A grantee is neither one of S3's groups nor the id of an access key.");
  }
}

function noAddresses(): S3Error {
  return new S3Error(
    'UnresolvableGrantByEmailAddress',
    "Keys have no email addresses. Name a grantee by its key's id.",
  );
}

function noAcls(): S3Error {
  return new S3Error(
    'AccessControlListNotSupported',
    'This bucket takes no ACLs: its ownership is BucketOwnerEnforced.',
  );
}
