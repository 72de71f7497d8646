import { z } from 'zod';
import { NameError } from '../../pool/names/name-error.js';
import { OWNERSHIPS, type BucketSettings } from '../../pool/names/settings.js';
import { statedAcl } from '../access/acl.js';
import { isoTime, ownerElement, xmlReply, type Call, type Reply } from '../call.js';
import { S3Error, invalidArgument, notImplemented } from '../errors.js';
import { FORCE_DELETE } from '../features.js';
import { readDocument } from '../payload.js';
import { wholeNumber } from '../request.js';
import { MAX_BUCKET_TAGS, checkedTags, tagSchema } from '../tags.js';
import { element, parseXml, xmlWord, type XmlFields } from '../xml.js';

const MAX_LISTED_BUCKETS = 10_000;
/** S3's first region has ways of its own: it is named by an empty location, and lets a bucket be made twice. */
const FIRST_REGION = 'us-east-1';

const configurationSchema = element({
  // `EU` is the older name of that region.
  LocationConstraint: xmlWord.transform((it) => (it === 'EU' ? 'eu-west-1' : it)).optional(),
  Tags: element({ Tag: z.array(tagSchema).default([]) }).optional(),
});

export async function listBuckets({ pool, request, caller }: Call): Promise<Reply> {
  const { query } = request;
  const { region } = pool.context.settings;
  const limit = wholeNumber('max-buckets', query.get('max-buckets')) ?? MAX_LISTED_BUCKETS;
  if (limit < 1 || limit > MAX_LISTED_BUCKETS) {
    throw invalidArgument('max-buckets', limit, `must be from 1 to ${MAX_LISTED_BUCKETS}`);
  }
  const all = pool.buckets.list(query.get('prefix') ?? '', query.get('continuation-token') ?? '');
  const buckets: XmlFields[] = [];
  let next: string | undefined;
  for await (const { name, createdMs, owner } of (query.get('bucket-region') ?? region) === region ? all : []) {
    if (owner !== caller.id && !caller.rights.knows(name)) continue;
    if (buckets.length === limit) {
      next = name;
      break;
    }
    buckets.push({ Name: name, CreationDate: isoTime(createdMs), BucketRegion: region });
  }
  return xmlReply('ListAllMyBucketsResult', {
    Owner: ownerElement(caller.id!),
    Buckets: { Bucket: buckets },
    ContinuationToken: next,
    Prefix: query.get('prefix'),
  });
}

export async function createBucket(call: Call): Promise<Reply> {
  const { pool, name, caller } = call;
  // A client names the region that it signs for, and the door takes any.
  const signedRegion = caller.signer?.scope.region ?? FIRST_REGION;
  const document = await readDocument(call);
  const { LocationConstraint: location, Tags } =
    document.length > 0 ? await parseXml(document, 'CreateBucketConfiguration', ['Tag'], configurationSchema) : {};
  if (location && location !== signedRegion && location !== pool.context.settings.region)
    throw new S3Error('IllegalLocationConstraintException', `This pool's region is ${pool.context.settings.region}.`);
  const tags = checkedTags(Tags?.Tag.map(({ Key, Value }) => [Key, Value]) ?? [], MAX_BUCKET_TAGS);
  // What a grant makes stays with the pool's admin, so that taking the grant away takes everything.
  const owner = caller.rights.createsBuckets ? caller.id! : call.authenticator.adminId;
  const settings = { ...(await statedSettings(call, owner)), tags };

  const reply = { headers: { Location: `/${name.bucket}` } };
  if (!call.foundBucket) {
    if (!caller.rights.createsBuckets && !caller.rights.has('admin', name))
      throw new S3Error('AccessDenied', 'This access key may not make buckets.');
    if (await pool.buckets.create(name.bucket, owner, settings)) return reply;
  }
  const existing = call.foundBucket ?? (await pool.buckets.require(name.bucket));
  if (existing.owner !== caller.id && !caller.rights.knows(name.bucket))
    throw new S3Error('BucketAlreadyExists', `Someone else has a bucket named ${name.bucket}.`);
  // Some tools make their bucket before every upload. That changes nothing, so it must not seem to.
  if (signedRegion === FIRST_REGION && !Object.values(settings).some(Boolean)) return reply;
  throw new S3Error('BucketAlreadyOwnedByYou', `You have a bucket named ${name.bucket} already.`);
}

async function statedSettings(call: Call, owner: string): Promise<BucketSettings> {
  const { headers } = call.request;
  const asked = headers.get('x-amz-object-ownership');
  const ownership = OWNERSHIPS.find((it) => it === asked);
  if (asked && !ownership) throw invalidArgument('x-amz-object-ownership', asked, `is one of ${OWNERSHIPS.join(', ')}`);
  const acl = await statedAcl(call, { owner, bucket: { owner } });
  checkOwnership({ owner, acl, ownership });
  const hasLock = headers.get('x-amz-bucket-object-lock-enabled')?.toLowerCase() === 'true';
  return { acl, ownership, ...(hasLock && { lock: {}, versioning: 'Enabled' }) };
}

export function checkOwnership({ owner, acl, ownership }: BucketSettings & { owner: string }): void {
  if (ownership === 'BucketOwnerEnforced' && acl?.some(([grantee]) => grantee !== owner))
    throw new S3Error(
      'InvalidBucketAclWithObjectOwnership',
      "With BucketOwnerEnforced, the bucket's ACL must be private.",
    );
}

/** The door adds the bucket's region, as it does to a refusal. */
export async function headBucket(): Promise<Reply> {
  return { headers: { 'x-amz-access-point-alias': 'false' } };
}

export async function deleteBucket({ pool, request, name }: Call): Promise<Reply> {
  try {
    await pool.buckets.delete(name.bucket);
  } catch (error) {
    if (
      error instanceof NameError &&
      error.problem === 'BucketNotEmpty' &&
      request.headers.get(FORCE_DELETE) === 'true'
    )
      throw notImplemented(`the header ${FORCE_DELETE}. ${error.message.slice(0, -1)}`, FORCE_DELETE);
    throw error;
  }
  return { status: 204 };
}

export async function getBucketLocation({ pool }: Call): Promise<Reply> {
  const { region } = pool.context.settings;
  return xmlReply('LocationConstraint', region === FIRST_REGION ? '' : region);
}
