// `?ciphertext`, Sherd's own subresource: an object as it is stored, for a backup that its keeper cannot read.
import type { Bucket } from '../../pool/names/buckets.js';
import { sizeOf, type Attributes } from '../../pool/names/stored-object.js';
import { demand } from '../access/gate.js';
import { quotedEtag, type Call, type Reply } from '../call.js';
import { writePrecondition } from '../conditions.js';
import { liftVeil } from '../encryption.js';
import { readVersionHeader, writtenHeaders } from '../object-headers.js';
import { unframedBody } from '../payload.js';

export async function getReplica(call: Call): Promise<Reply> {
  const { pool, name, object } = call;
  const headers = { ...readVersionHeader(call, object), 'Content-Type': 'application/octet-stream' };
  return { headers, body: pool.replicas.export(name, object) };
}

/** The object comes back private, and with the bucket's default retention, as any new one. */
export async function putReplica(call: Call): Promise<Reply> {
  const { pool, request, name, bucket } = call;
  const { object: old, plaintext } = await pool.replicas.open(name, unframedBody(call));
  const veil = liftVeil(request, old.attributes);
  const { etag, headers, checksum, parts, partChecksums, tags } = old.attributes;
  if (tags)
    for (const twin of ['PutObject', 'PutObjectTagging'] as const)
      demand(call, 'ReplicateObject', { bucket, key: name.key, tags, twin });
  const attributes = {
    etag,
    headers,
    checksum,
    parts,
    partChecksums,
    tags,
    veil: veil?.record,
    ...ownersPart(bucket, old.attributes),
  };
  const body = { sizeBytes: sizeOf(old), chunks: plaintext(veil), veil, describe: () => attributes };
  const object = await pool.objects.put(name, body, { bucket, precondition: writePrecondition(call) });
  return { headers: { ETag: quotedEtag(etag), ...writtenHeaders(call, object) } };
}

/** A guest's object stays the guest's, so the bucket's owner can do no more with it than the guest had granted. */
function ownersPart(bucket: Bucket, { owner, acl }: Attributes): Pick<Attributes, 'owner' | 'acl'> | undefined {
  if (!owner) return undefined;
  const granted = acl?.filter(([grantee]) => grantee === bucket.owner) ?? [];
  return { owner, acl: granted.length > 0 ? [[owner, 'FULL_CONTROL'], ...granted] : undefined };
}
