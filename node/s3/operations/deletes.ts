import { z } from 'zod';
import { versionIdOf } from '../../pool/names/history.js';
import type { VersionName } from '../../pool/names/objects.js';
import { xmlReply, type Call, type Reply } from '../call.js';
import { notImplemented, toS3Error } from '../errors.js';
import { checkKey, checkVersionId, versionNameOf } from '../names.js';
import { readDocument } from '../payload.js';
import { parseXml, type XmlFields } from '../xml.js';

const MAX_BATCH_KEYS = 1000;
const DELETES_AT_ONCE = 64;
const CONDITIONAL_HEADERS = ['if-match', 'x-amz-if-match-size', 'x-amz-if-match-last-modified-time'];

const targetSchema = z.looseObject({ Key: z.string().min(1), VersionId: z.string().optional() });
const batchSchema = z.object({
  Object: z.array(targetSchema).min(1).max(MAX_BATCH_KEYS),
  Quiet: z.string().optional(),
});

/** Resolves to the id of the delete marker that it made or removed, if it did. */
async function remove({ pool, signer }: Call, name: VersionName): Promise<string | undefined> {
  // Versioning would not protect against a writer who could delete the old versions too.
  const isForGood = name.versionId !== undefined && (await pool.buckets.require(name.bucket)).versioning;
  signer.rights.demand(isForGood ? 'admin' : 'write', name);
  const object = await pool.objects.delete(name);
  return object?.version?.isMarker ? versionIdOf(object) : undefined;
}

export async function deleteObject(call: Call): Promise<Reply> {
  if (CONDITIONAL_HEADERS.some((it) => call.request.headers.has(it))) throw notImplemented('conditional deletes');
  const name = versionNameOf(call);
  const markerId = await remove(call, name);
  const versionId = markerId ?? name.versionId;
  const headers = {
    ...(markerId && { 'x-amz-delete-marker': 'true' }),
    ...(versionId && { 'x-amz-version-id': versionId }),
  };
  return { status: 204, headers };
}

export async function deleteObjects(call: Call): Promise<Reply> {
  const { pool, name } = call;
  await pool.buckets.require(name.bucket);
  const batch = await parseXml(await readDocument(call), 'Delete', ['Object'], batchSchema);
  const attempt = async (target: z.output<typeof targetSchema>): Promise<XmlFields> => {
    const { Key, VersionId } = target;
    try {
      if (['ETag', 'Size', 'LastModifiedTime'].some((it) => it in target)) throw notImplemented('conditional deletes');
      checkKey(Key);
      const markerId = await remove(call, { bucket: name.bucket, key: Key, versionId: checkVersionId(VersionId) });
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
  return xmlReply('DeleteResult', {
    Deleted: batch.Quiet?.trim() === 'true' ? undefined : results.filter((it) => !it.Code),
    Error: results.filter((it) => it.Code),
  });
}
