// An object's tags and ACL. Changing them makes no new version.
import type { Found } from '../../pool/names/history.js';
import type { Attributes } from '../../pool/names/stored-object.js';
import { aclElement, replacementAcl } from '../access/acl.js';
import type { Action } from '../access/actions.js';
import { admit, demandOn, judgeBody, ownerOf, type Subject } from '../access/gate.js';
import { xmlReply, type Call, type Reply } from '../call.js';
import { S3Error } from '../errors.js';
import { readVersionHeader } from '../object-headers.js';
import { readDocument } from '../payload.js';
import { MAX_OBJECT_TAGS, tagElements, tagsOfDocument } from '../tags.js';

/** Another object may have taken the key since the route's rule saw it, so the caller's right is checked again. */
async function amend(
  call: Call,
  action: Action,
  change: (object: Found) => Partial<Attributes>,
  more?: Partial<Subject>,
): Promise<Reply> {
  const amended = await call.pool.objects.amend(call.name, (object) => {
    demandOn(call, action, call.bucket, call.name, object, more);
    return change(object);
  });
  return { headers: readVersionHeader(call, amended) };
}

/** Amends an object as the request's body says. A policy may ask about what `subjectOf` finds in that. */
export async function amendByBody<T>(
  call: Call,
  action: Action,
  reading: Promise<T>,
  subjectOf: (body: T) => Partial<Subject>,
  change: (body: T, object: Found) => Partial<Attributes>,
): Promise<Reply> {
  const body = await judgeBody(reading, subjectOf, (more) =>
    admit(call, action, call.bucket, call.name, call.lookup!, more),
  );
  return amend(call, action, (object) => change(body, object), subjectOf(body));
}

export async function getObjectTagging(call: Call): Promise<Reply> {
  const { object } = call;
  return xmlReply('Tagging', { TagSet: { Tag: tagElements(object.attributes.tags) } }, readVersionHeader(call, object));
}

export async function putObjectTagging(call: Call): Promise<Reply> {
  const reading = readDocument(call).then(async (it) => ({ tags: await tagsOfDocument(it, MAX_OBJECT_TAGS) }));
  return amendByBody(
    call,
    'PutObjectTagging',
    reading,
    (it) => it,
    (it) => it,
  );
}

export async function deleteObjectTagging(call: Call): Promise<Reply> {
  return { ...(await amend(call, 'DeleteObjectTagging', () => ({ tags: undefined }))), status: 204 };
}

export async function getObjectAcl(call: Call): Promise<Reply> {
  const { bucket, object } = call;
  const policy = aclElement(bucket, ownerOf(bucket, object), object.attributes.acl);
  return xmlReply('AccessControlPolicy', policy, readVersionHeader(call, object));
}

export async function putObjectAcl(call: Call): Promise<Reply> {
  const { bucket } = call;
  const owner = ownerOf(bucket, call.object);
  const acl = await replacementAcl(call, { bucket, owner });
  return amend(
    call,
    'PutObjectAcl',
    (object) => {
      if (ownerOf(bucket, object) === owner) return { acl };
      throw new S3Error('OperationAborted', "Another owner's object has just taken this key. Try again.");
    },
    { acl },
  );
}
