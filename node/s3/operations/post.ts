import { formatSize } from '../../base/sizes.js';
import { UNSIGNED_PAYLOAD, escapePath } from '../../signing/sigv4.js';
import { quotedEtag, xmlReply, type Call, type Reply } from '../call.js';
import { checksumHeaders, defaultAlgorithm, statedChecksum } from '../checksums.js';
import { S3Error, invalidArgument } from '../errors.js';
import { refuseUnsupported } from '../features.js';
import { openForm } from '../forms/form.js';
import { checkFormPolicy, type SizeRange } from '../forms/policy.js';
import { checkKey } from '../names.js';
import { newObject } from '../new-object.js';
import { writtenHeaders } from '../object-headers.js';
import { MAX_PUT_BYTES, verifiedBody } from '../payload.js';
import { headerValue, isForm, wholeNumber } from '../request.js';
import { MAX_OBJECT_TAGS, tagsOfDocument } from '../tags.js';

const HEADER_FIELDS =
  /^(x-amz-[\w!#$%&'*+.^`|~-]+|content-(type|encoding|disposition|language|md5)|cache-control|expires)$/;
/** Of the request's own headers, these say nothing of the object, and a policy may ask for them. */
const KEPT_HEADERS = ['host', 'referer', 'user-agent'];

/** An upload from a browser's form. Its fields say who sends it, and take the place of headers. */
export async function postObject(call: Call): Promise<Reply> {
  const { pool, bucket, request: outer } = call;
  if (!isForm(outer)) throw new S3Error('PreconditionFailed', 'A POST to a bucket must be multipart/form-data.');
  const formBytes = wholeNumber('content-length', outer.headers.get('content-length'));
  const { fields, fileName, file } = await openForm(outer.headers.get('content-type')!, call.body());
  const key = fields.get('key')?.replaceAll('${filename}', () => fileName);
  if (!key) throw invalidArgument('key', key, 'must be a field of the form, before its file');
  checkKey(key);
  call.name = { bucket: bucket.name, key };
  const range = await authenticate(call, new Map([...fields, ['key', key], ['bucket', bucket.name]]));
  call.request = { ...outer, headers: headersOf(fields, outer.headers) };
  refuseUnsupported(call.request);

  const tagging = fields.get('tagging');
  const how = await newObject(call, tagging ? await tagsOfDocument(Buffer.from(tagging), MAX_OBJECT_TAGS) : undefined);
  const sizeBytes = Math.min(formBytes ?? Infinity, range.mostBytes, MAX_PUT_BYTES);
  const content = verifiedBody(
    call,
    statedChecksum(call.request.headers),
    { ...how, fallback: defaultAlgorithm(how.veil) },
    within(file, range.leastBytes, sizeBytes),
  );
  const object = await pool.objects.put(
    call.name,
    { ...content, veil: how.veil, sizeBytes, isAtMost: true },
    { bucket },
  );

  const ETag = quotedEtag(object.attributes.etag);
  const Location = `${outer.scheme}://${outer.headers.get('host')}${outer.escapedPath.replace(/\/$/, '')}/${escapePath(key)}`;
  const headers = { ETag, Location, ...checksumHeaders(object.attributes.checksum), ...writtenHeaders(call, object) };
  const redirect = fields.get('success_action_redirect') ?? fields.get('redirect') ?? '';
  if (/^https?:/i.test(redirect) && URL.canParse(redirect)) {
    const url = new URL(redirect);
    url.search += `${url.search ? '&' : ''}${new URLSearchParams({ bucket: bucket.name, key, etag: ETag }).toString()}`;
    return { status: 303, headers: { ...headers, Location: url.href } };
  }
  const status = fields.get('success_action_status');
  if (status === '201')
    return { ...xmlReply('PostResponse', { Location, Bucket: bucket.name, Key: key, ETag }, headers), status: 201 };
  return { status: status === '200' ? 200 : 204, headers };
}

async function authenticate(call: Call, fields: Map<string, string>): Promise<SizeRange> {
  const isSigned = ['signature', 'x-amz-signature', 'awsaccesskeyid', 'x-amz-algorithm'].some((it) => fields.has(it));
  if (isSigned) call.caller = await call.authenticator.authenticateForm(fields);
  else if (fields.has('policy')) throw new S3Error('AccessDenied', 'The form has a policy, and no signature for it.');
  else call.caller = { ...call.caller, payloadHash: UNSIGNED_PAYLOAD };
  return isSigned ? checkFormPolicy(fields, Date.now()) : { leastBytes: 0, mostBytes: Infinity };
}

function headersOf(fields: Map<string, string>, outer: Map<string, string>): Map<string, string> {
  const headers = new Map([...outer].filter(([name]) => KEPT_HEADERS.includes(name)));
  for (const [field, value] of fields) {
    const name = field === 'acl' ? 'x-amz-acl' : field;
    if (HEADER_FIELDS.test(name)) headers.set(name, headerValue(name, value));
  }
  return headers;
}

async function* within(
  file: AsyncIterable<Buffer>,
  leastBytes: number,
  mostBytes: number,
): AsyncGenerator<Buffer, void> {
  let sizeBytes = 0;
  for await (const chunk of file) {
    if ((sizeBytes += chunk.length) > mostBytes)
      throw new S3Error('EntityTooLarge', `This form takes a file of at most ${formatSize(mostBytes)}.`, {
        fields: { ProposedSize: sizeBytes, MaxSizeAllowed: mostBytes },
      });
    yield chunk;
  }
  if (sizeBytes < leastBytes)
    throw new S3Error('EntityTooSmall', `This form takes a file of at least ${formatSize(leastBytes)}.`, {
      fields: { ProposedSize: sizeBytes, MinSizeAllowed: leastBytes },
    });
}
