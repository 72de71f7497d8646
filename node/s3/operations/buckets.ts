import { z } from 'zod';
import { isoTime, ownerElement, xmlReply, type Call, type Reply } from '../call.js';
import { S3Error, notImplemented } from '../errors.js';
import { readDocument } from '../payload.js';
import { wholeNumber } from '../request.js';
import { parseXml, type XmlFields } from '../xml.js';

const MAX_LISTED_BUCKETS = 10_000;
/** S3's first region has ways of its own: it is named by an empty location, and lets a bucket be made twice. */
const FIRST_REGION = 'us-east-1';

const configurationSchema = z.object({ LocationConstraint: z.string().optional() });
const versioningSchema = z.object({ Status: z.string().trim().optional(), MfaDelete: z.string().trim().optional() });

export async function listBuckets({ pool, request, signer }: Call): Promise<Reply> {
  const { query } = request;
  const limit = wholeNumber('max-buckets', query.get('max-buckets')) ?? MAX_LISTED_BUCKETS;
  if (limit < 1 || limit > MAX_LISTED_BUCKETS) {
    throw new S3Error('InvalidArgument', `max-buckets must be from 1 to ${MAX_LISTED_BUCKETS}.`);
  }
  const buckets: XmlFields[] = [];
  let next: string | undefined;
  for await (const { name, createdMs } of pool.buckets.list(
    query.get('prefix') ?? '',
    query.get('continuation-token') ?? '',
  )) {
    if (!signer.rights.knows(name)) continue;
    if (buckets.length === limit) {
      next = name;
      break;
    }
    buckets.push({ Name: name, CreationDate: isoTime(createdMs), BucketRegion: pool.context.settings.region });
  }
  return xmlReply('ListAllMyBucketsResult', {
    Owner: ownerElement(signer.accessKeyId),
    Buckets: { Bucket: buckets },
    ContinuationToken: next,
    Prefix: query.get('prefix'),
  });
}

export async function createBucket(call: Call): Promise<Reply> {
  const { pool, name, signer } = call;
  const document = await readDocument(call);
  if (document.length > 0) {
    const { LocationConstraint: location } = await parseXml(
      document,
      'CreateBucketConfiguration',
      [],
      configurationSchema,
    );
    // A client names the region that it signs for, and the door takes any.
    if (location && location !== signer.scope.region && location !== pool.context.settings.region) {
      throw new S3Error('IllegalLocationConstraintException', `This pool's region is ${pool.context.settings.region}.`);
    }
  }
  // Some tools make their bucket before every upload, so asking for one that is there takes no more rights.
  const isThere = !signer.rights.has('admin', name) && (await pool.buckets.find(name.bucket));
  if (!isThere) signer.rights.demand('admin', name);
  if (
    (isThere || !(await pool.buckets.create(name.bucket, signer.accessKeyId))) &&
    signer.scope.region !== FIRST_REGION
  ) {
    throw new S3Error('BucketAlreadyOwnedByYou', `You have a bucket named ${name.bucket} already.`);
  }
  return { headers: { Location: `/${name.bucket}` } };
}

export async function headBucket({ pool, name }: Call): Promise<Reply> {
  await pool.buckets.require(name.bucket);
  return { headers: { 'x-amz-bucket-region': pool.context.settings.region } };
}

export async function deleteBucket({ pool, name }: Call): Promise<Reply> {
  await pool.buckets.delete(name.bucket);
  return { status: 204 };
}

export async function getBucketLocation({ pool, name }: Call): Promise<Reply> {
  await pool.buckets.require(name.bucket);
  const { region } = pool.context.settings;
  return xmlReply('LocationConstraint', region === FIRST_REGION ? '' : region);
}

/** An empty configuration says that versioning was never switched on. */
export async function getBucketVersioning({ pool, name }: Call): Promise<Reply> {
  return xmlReply('VersioningConfiguration', { Status: (await pool.buckets.require(name.bucket)).versioning });
}

export async function putBucketVersioning(call: Call): Promise<Reply> {
  const document = await readDocument(call);
  const { Status: versioning, MfaDelete } = await parseXml(document, 'VersioningConfiguration', [], versioningSchema);
  if (MfaDelete && MfaDelete !== 'Disabled') throw notImplemented('MFA delete');
  if (versioning !== 'Enabled' && versioning !== 'Suspended')
    throw new S3Error('IllegalVersioningConfigurationException', 'Status must be Enabled or Suspended.');
  await call.pool.buckets.configure(call.name.bucket, () => ({ versioning }));
  return {};
}
