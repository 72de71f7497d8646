import { formatSize } from '../base/sizes.js';
import type { Body } from '../pool/names/objects.js';
import type { Attributes } from '../pool/names/stored-object.js';
import { UNSIGNED_PAYLOAD } from '../signing/sigv4.js';
import { CHUNKED_FORMS, ChunkedDecoder } from './aws-chunked.js';
import type { Call } from './call.js';
import { isBase64Of, statedChecksum, type ChecksumAlgorithm } from './checksums.js';
import { S3Error, invalidArgument, notImplemented } from './errors.js';
import { Fingerprint, type FingerprintOptions } from './fingerprint.js';
import { wholeNumber } from './request.js';

export const MAX_PUT_BYTES = 5 * 1024 ** 3;
/** For a list of parts, or of keys to delete. */
export const MAX_LIST_BYTES = 4 * 1024 ** 2;
const MAX_SETTINGS_BYTES = 512 * 1024;
/** All the documents that a process is receiving, together. */
const MAX_RECEIVING_BYTES = 64 * 1024 ** 2;
let receivingBytes = 0;

/** As much of a call as it takes to read its body. A sealed gateway has no more. */
export type Incoming = Pick<Call, 'request' | 'caller' | 'body'> & { pool: Pick<Call['pool'], 'context'> };

/** With `algorithm`, the request may state no checksum of another kind. */
interface PayloadOptions extends FingerprintOptions {
  /** To work out if the request states no checksum. */
  fallback?: ChecksumAlgorithm;
}

/** A request's body as content to store. `describe` throws unless it matches all that the request says of it. */
export function openPayload(call: Call, options: PayloadOptions = {}): Body {
  const sizeBytes = sizeOfBody(call);
  if (sizeBytes === undefined)
    throw new S3Error('MissingContentLength', 'The request must state the length of its body.');
  if (sizeBytes > MAX_PUT_BYTES) {
    throw new S3Error(
      'EntityTooLarge',
      `One request stores at most ${formatSize(MAX_PUT_BYTES)}. Upload it in parts.`,
      { fields: { ProposedSize: sizeBytes, MaxSizeAllowed: MAX_PUT_BYTES } },
    );
  }
  return { sizeBytes, veil: options.veil, ...verifiedBody(call, statedChecksum(call.request.headers), options) };
}

/** A body's bytes, of any length. The iteration throws at its end unless they match all that the request says of them. */
export async function* unframedBody(call: Incoming): AsyncGenerator<Buffer, void> {
  const body = verifiedBody(call, statedChecksum(call.request.headers), {});
  for await (const chunk of body.chunks) {
    await body.observe(chunk);
    yield chunk;
  }
  body.describe();
}

/** Reads a small body whole. `isChecksumOfBody` is false where a checksum header speaks of an object instead. */
export async function readDocument(
  call: Incoming,
  mostBytes: number = MAX_SETTINGS_BYTES,
  isChecksumOfBody: boolean = true,
): Promise<Buffer> {
  const tooLong = (): S3Error =>
    new S3Error('MaxMessageLengthExceeded', `This request's body has at most ${formatSize(mostBytes)}.`, {
      fields: { MaxMessageLengthBytes: mostBytes },
    });
  if ((sizeOfBody(call) ?? 0) > mostBytes) throw tooLong();
  const body = verifiedBody(call, isChecksumOfBody ? statedChecksum(call.request.headers) : undefined, {});
  // One growing buffer, since a body that comes a byte at a time would make a list of chunks far larger than itself.
  let [room, sizeBytes] = [Buffer.alloc(0), 0];
  try {
    for await (const chunk of body.chunks) {
      if (sizeBytes + chunk.length > mostBytes) throw tooLong();
      if (sizeBytes + chunk.length > room.length) {
        const more = Math.min(Math.max(chunk.length, room.length), mostBytes - room.length);
        if (receivingBytes + more > MAX_RECEIVING_BYTES)
          throw new S3Error(
            'SlowDown',
            `This gateway receives ${formatSize(MAX_RECEIVING_BYTES)} of XML and JSON at once.`,
          );
        receivingBytes += more;
        room = Buffer.concat([room], room.length + more);
      }
      sizeBytes += chunk.copy(room, sizeBytes);
    }
  } finally {
    receivingBytes -= room.length;
  }
  const document = room.subarray(0, sizeBytes);
  await body.observe(document);
  body.describe();
  return document;
}

function sizeOfBody({ request, caller }: Incoming): number | undefined {
  const name = CHUNKED_FORMS.has(caller.payloadHash) ? 'x-amz-decoded-content-length' : 'content-length';
  return wholeNumber(name, request.headers.get(name));
}

export function verifiedBody(
  call: Incoming,
  stated: ReturnType<typeof statedChecksum>,
  options: PayloadOptions,
  input: AsyncIterable<Buffer> = call.body(),
): Required<Pick<Body, 'chunks' | 'observe' | 'describe'>> {
  const { payloadHash, signer } = call.caller;
  const decoder = CHUNKED_FORMS.has(payloadHash) ? new ChunkedDecoder(payloadHash, signer) : undefined;
  const isHashed = !decoder && payloadHash !== UNSIGNED_PAYLOAD;
  if (isHashed && payloadHash.startsWith('STREAMING-')) throw notImplemented(`the framing ${payloadHash}`);
  if (isHashed && !/^[\da-f]{64}$/i.test(payloadHash)) {
    throw invalidArgument(
      'x-amz-content-sha256',
      payloadHash,
      `must be a SHA-256 in hex, ${UNSIGNED_PAYLOAD} or STREAMING-…`,
    );
  }
  const md5 = call.request.headers.get('content-md5');
  if (md5 !== undefined && !isBase64Of(16, md5))
    throw new S3Error('InvalidDigest', 'Content-MD5 must be 16 bytes in base64.', { fields: { 'Content-MD5': md5 } });
  if (stated?.value !== undefined && !isBase64Of(stated.algorithm.sizeBytes, stated.value)) {
    throw new S3Error(
      'InvalidRequest',
      `${stated.algorithm.header} must be ${stated.algorithm.sizeBytes} bytes in base64.`,
    );
  }
  if (stated && options.algorithm && stated.algorithm !== options.algorithm) {
    throw new S3Error('InvalidRequest', `The upload uses ${options.algorithm.name}, not ${stated.algorithm.name}.`);
  }

  const fingerprint = new Fingerprint(
    call.pool.context.kernels,
    { ...options, algorithm: stated?.algorithm ?? options.algorithm ?? options.fallback },
    isHashed ? ['sha256'] : [],
  );
  const describe = (): Attributes => {
    if (isHashed && fingerprint.digest('sha256').toString('hex') !== payloadHash.toLowerCase()) {
      const fields = {
        ClientComputedContentSHA256: payloadHash,
        S3ComputedContentSHA256: fingerprint.digest('sha256').toString('hex'),
      };
      throw new S3Error('XAmzContentSHA256Mismatch', 'The body does not match x-amz-content-sha256.', { fields });
    }
    if (md5 && fingerprint.digest('md5').toString('base64') !== md5) {
      const fields = { ExpectedDigest: md5, CalculatedDigest: fingerprint.digest('md5').toString('base64') };
      throw new S3Error('BadDigest', 'The body does not match Content-MD5.', { fields });
    }
    const attributes = fingerprint.attributes();
    if (!stated) return attributes;
    const { header } = stated.algorithm;
    const value = stated.value ?? decoder?.trailers.get(header);
    if (value === undefined) throw new S3Error('MalformedTrailerError', `The announced trailer ${header} never came.`);
    if (value !== attributes.checksum!.value) throw new S3Error('BadDigest', `The body does not match ${header}.`);
    return attributes;
  };
  const chunks = decoder ? decoder.decode(input, sizeOfBody(call) ?? 0) : input;
  return { chunks, observe: fingerprint.observe, describe };
}
