import { z } from 'zod';
import { isCurrent, versionIdOf, type Found } from '../../pool/names/history.js';
import type { VersionName } from '../../pool/names/objects.js';
import { ACTIONS, forVersion } from '../access/actions.js';
import { demand, demandEtag } from '../access/gate.js';
import { xmlReply, type Call, type Reply } from '../call.js';
import { deleteGuard, type Expected } from '../conditions.js';
import { notImplemented, toS3Error } from '../errors.js';
import { FORCE_DELETE, refuseHeaders } from '../features.js';
import { checkKey, checkVersionId } from '../names.js';
import { MAX_LIST_BYTES, readDocument } from '../payload.js';
import { element, parseXml, xmlBoolean, xmlWord, type XmlFields } from '../xml.js';
import { bypassesGovernance } from './object-lock.js';

const MAX_BATCH_KEYS = 1000;
const DELETES_AT_ONCE = 64;

const word = xmlWord.optional();
const targetSchema = element({
  Key: z.string().min(1),
  VersionId: word,
  ETag: word,
  Size: word,
  LastModifiedTime: word,
});
const batchSchema = element({ Object: z.array(targetSchema).min(1).max(MAX_BATCH_KEYS), Quiet: word });

/** `etag` is the one that it must match, and `target` the version that goes, once that is known. */
export function demandDelete(call: Call, { key, versionId }: VersionName, etag?: string, target?: Found): void {
  const { bucket } = call;
  const action = forVersion('DeleteObject', versionId);
  const needed = bucket.versioning ? action : 'DeleteObject';
  const twin = target && isCurrent(target) ? 'DeleteObject' : needed;
  const facts = etag ? { 's3:if-match': etag } : undefined;
  demand(call, action, { bucket, key, versionId, object: target, twin, facts }, ACTIONS[needed]);
}

/** Resolves to the id of the delete marker that it made or removed, if it did. */
async function remove(call: Call, name: VersionName, expected: Expected): Promise<string | undefined> {
  demandEtag(call, name.key, expected.etag);
  const guard = deleteGuard(expected);
  const guardByPolicy = (target: Found | undefined): void => {
    demandDelete(call, name, expected.etag, target);
    guard?.(target);
  };
  const options = {
    bucket: call.bucket,
    guard: call.bucket.policy ? guardByPolicy : guard,
    bypassesGovernance: bypassesGovernance(call, { key: name.key, versionId: name.versionId }),
  };
  const object = await call.pool.objects.delete(name, options);
  return object?.version?.isMarker ? versionIdOf(object) : undefined;
}

export async function deleteObject(call: Call): Promise<Reply> {
  const { name, request } = call;
  refuseHeaders(request, 'a delete', 'if-none-match', 'if-modified-since', 'if-unmodified-since');
  if (request.headers.get(FORCE_DELETE) === 'true') throw notImplemented(`the header ${FORCE_DELETE}`, FORCE_DELETE);
  const [etag, size, modified] = ['if-match', 'x-amz-if-match-size', 'x-amz-if-match-last-modified-time'].map((it) =>
    request.headers.get(it),
  );
  const markerId = await remove(call, name, { etag, size, modified });
  const versionId = markerId ?? name.versionId;
  const headers = {
    ...(markerId && { 'x-amz-delete-marker': 'true' }),
    ...(versionId && { 'x-amz-version-id': versionId }),
  };
  return { status: 204, headers };
}

export async function deleteObjects(call: Call): Promise<Reply> {
  const batch = await parseXml(await readDocument(call, MAX_LIST_BYTES), 'Delete', ['Object'], batchSchema);
  const attempt = async (target: z.output<typeof targetSchema>): Promise<XmlFields> => {
    const { Key, VersionId, ETag: etag, Size: size, LastModifiedTime: modified } = target;
    try {
      checkKey(Key);
      const name = { bucket: call.name.bucket, key: Key, versionId: checkVersionId(VersionId || undefined) };
      demandDelete(call, name, etag);
      const markerId = await remove(call, name, { etag, size, modified });
      return { Key, VersionId, DeleteMarker: markerId && 'true', DeleteMarkerVersionId: markerId };
    } catch (error) {
      const { code, message } = toS3Error(error);
      return { Key, VersionId, Code: code, Message: message };
    }
  };
  const results: XmlFields[] = [];
  for (let at = 0; at < batch.Object.length; at += DELETES_AT_ONCE) {
    results.push(...(await Promise.all(batch.Object.slice(at, at + DELETES_AT_ONCE).map(attempt))));
  }
  call.details = { keys: results.map((it) => ({ key: it.Key, versionId: it.VersionId, error: it.Code })) };
  return xmlReply('DeleteResult', {
    Deleted: xmlBoolean.safeParse(batch.Quiet).data ? undefined : results.filter((it) => !it.Code),
    Error: results.filter((it) => it.Code),
  });
}
