// A bucket's ACL, policy, public-access block and ownership controls.
import { z } from 'zod';
import { OWNERSHIPS } from '../../pool/names/settings.js';
import { aclElement, isPublicAcl, replacementAcl } from '../access/acl.js';
import { demand, judgeBody } from '../access/gate.js';
import { xmlReply, type Call, type Reply } from '../call.js';
import { S3Error } from '../errors.js';
import { readDocument } from '../payload.js';
import { checkPolicySize } from '../policy/document.js';
import { policyOf } from '../policy/evaluate.js';
import { parsePolicy } from '../policy/parse.js';
import { element, parseXml, xmlBoolean, xmlWord } from '../xml.js';
import { checkOwnership } from './buckets.js';
import { configure, setting } from './configuring.js';

const flag = xmlBoolean.default(false);
const blockSchema = element({
  BlockPublicAcls: flag,
  IgnorePublicAcls: flag,
  BlockPublicPolicy: flag,
  RestrictPublicBuckets: flag,
});
const ownershipSchema = element({ Rule: element({ ObjectOwnership: xmlWord.pipe(z.enum(OWNERSHIPS)) }) });

export async function getBucketAcl({ bucket }: Call): Promise<Reply> {
  return xmlReply('AccessControlPolicy', aclElement(bucket, bucket.owner, bucket.acl));
}

export async function putBucketAcl(call: Call): Promise<Reply> {
  const { bucket } = call;
  const acl = await replacementAcl(call, { bucket, owner: bucket.owner });
  demand(call, 'PutBucketAcl', { bucket, acl });
  return configure(call, { acl });
}

export async function getBucketPolicy(call: Call): Promise<Reply> {
  return { headers: { 'Content-Type': 'application/json' }, body: Buffer.from(setting(call, 'policy')) };
}

export async function putBucketPolicy(call: Call): Promise<Reply> {
  const { headers } = call.request;
  checkPolicySize(Number(headers.get('x-amz-decoded-content-length') ?? headers.get('content-length')));
  const policy = new TextDecoder().decode(await readDocument(call));
  if (
    parsePolicy(policy, call.bucket.name, { isNew: true }).isPublic &&
    call.bucket.publicAccessBlock?.BlockPublicPolicy
  )
    throw new S3Error('AccessDenied', "The bucket's public-access block refuses a public policy.");
  return configure(call, { policy }, 204);
}

export async function getBucketPolicyStatus({ bucket }: Call): Promise<Reply> {
  return xmlReply('PolicyStatus', { IsPublic: !!policyOf(bucket)?.isPublic || isPublicAcl(bucket.acl) });
}

export async function getPublicAccessBlock(call: Call): Promise<Reply> {
  return xmlReply('PublicAccessBlockConfiguration', { ...setting(call, 'publicAccessBlock') });
}

export async function putPublicAccessBlock(call: Call): Promise<Reply> {
  const publicAccessBlock = await parseXml(await readDocument(call), 'PublicAccessBlockConfiguration', [], blockSchema);
  return configure(call, { publicAccessBlock });
}

export async function getOwnershipControls(call: Call): Promise<Reply> {
  return xmlReply('OwnershipControls', { Rule: { ObjectOwnership: setting(call, 'ownership') } });
}

export async function putOwnershipControls(call: Call): Promise<Reply> {
  const { Rule } = await judgeBody(
    readDocument(call).then((it) => parseXml(it, 'OwnershipControls', [], ownershipSchema)),
    (it) => ({ facts: { 's3:x-amz-object-ownership': it.Rule.ObjectOwnership } }),
    (more) => demand(call, 'PutBucketOwnershipControls', { bucket: call.bucket, ...more }),
  );
  const ownership = Rule.ObjectOwnership;
  checkOwnership({ ...call.bucket, ownership });
  return configure(call, { ownership });
}
