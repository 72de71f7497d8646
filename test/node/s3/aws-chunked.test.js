import assert from 'node:assert/strict';
import { buffer } from 'node:stream/consumers';
import fc from 'fast-check';
import { ChunkedDecoder } from '#node/s3/aws-chunked.js';
import { signingKey } from '#node/signing/sigv4.js';

// The worked examples of Amazon's API reference: 66,560 letters in two chunks, without and with a trailer.
const SIZE_BYTES = 66_560;
const SCOPE = { date: '20130524', region: 'us-east-1', service: 's3' };
const SIGNER = {
  key: signingKey('wJalrXUtnFEMI/K7MDENG/bPxRfiCYEXAMPLEKEY', SCOPE),
  timestamp: '20130524T000000Z',
  scope: SCOPE,
};

const framed = ([first, second, last], trailer) =>
  `10000${first}\r\n${'a'.repeat(65_536)}\r\n400${second}\r\n${'a'.repeat(1024)}\r\n0${last}\r\n${trailer}\r\n`;
const signed = (...signatures) => signatures.map((it) => `;chunk-signature=${it}`);
const CHECKSUM = 'x-amz-checksum-crc32c:sOO8/Q==\r\n';

const FORMS = {
  signed: {
    payloadHash: 'STREAMING-AWS4-HMAC-SHA256-PAYLOAD',
    signature: '4f232c4386841ef735655705268965c44a0e4690baa4adea153f7db9fa80a0a9',
    body: framed(
      signed(
        'ad80c730a21e5b8d04586a2213dd63b9a0e99e0e2307b0ade35a65485a288648',
        '0055627c9e194cb4542bae2aa5492e3c1575bbb81b612b7d234b86a503ef5497',
        'b6c6ea8a5354eaf15b3cb7646744f4275b71ea724fed81ceb9323e279d449df9',
      ),
      '',
    ),
  },
  'signed with a trailer': {
    payloadHash: 'STREAMING-AWS4-HMAC-SHA256-PAYLOAD-TRAILER',
    signature: '106e2a8a18243abcf37539882f36619c00e2dfc72633413f02d3b74544bfeb8e',
    body: framed(
      signed(
        'b474d8862b1487a5145d686f57f013e54db672cee1c953b3010fb58501ef5aa2',
        '1c1344b170168f8e65b41376b44b20fe354e373826ccbbe2c1d40a8cae51e5c7',
        '2ca2aba2005185cf7159c6277faf83795951dd77a3a99e6e65d5c9f85863f992',
      ),
      `${CHECKSUM}x-amz-trailer-signature:d81f82fc3505edab99d459891051a732e8730629a2e4a59689829ca17fe2e435\r\n`,
    ),
  },
  unsigned: { payloadHash: 'STREAMING-UNSIGNED-PAYLOAD-TRAILER', body: framed(['', '', ''], CHECKSUM) },
};

async function decode({ body, ...signer }, cuts = [], sizeBytes = SIZE_BYTES) {
  const decoder = new ChunkedDecoder(signer.payloadHash, { ...SIGNER, ...signer });
  const pieces = [0, ...cuts].map((start, index) => Buffer.from(body.slice(start, cuts[index])));
  return {
    text: String(await buffer(decoder.decode(pieces, sizeBytes))),
    trailers: Object.fromEntries(decoder.trailers),
  };
}

describe('aws-chunked bodies', () => {
  for (const [name, form] of Object.entries(FORMS)) {
    it(`decodes one that is ${name}, however it is cut up`, async () => {
      const nearFraming = fc.oneof(
        fc.nat(100),
        fc.integer({ min: 65_530, max: 65_730 }),
        fc.integer({ min: 66_560, max: form.body.length }),
      );
      const trailers = form.body.includes(CHECKSUM) ? { 'x-amz-checksum-crc32c': 'sOO8/Q==' } : {};
      const property = fc.asyncProperty(fc.array(nearFraming), async (cuts) => {
        assert.deepEqual(
          await decode(
            form,
            cuts.sort((a, b) => a - b),
          ),
          { text: 'a'.repeat(SIZE_BYTES), trailers },
        );
      });
      await fc.assert(property, { seed: 11 });
    });
  }

  const edited = (name, from, to) => ({ ...FORMS[name], body: FORMS[name].body.replace(from, to) });
  for (const [fault, form, code] of [
    ['a changed byte', edited('signed', 'aaaa', 'aaba'), 'SignatureDoesNotMatch'],
    ['a chunk with no signature', edited('signed', /400;.*/, '400'), 'SignatureDoesNotMatch'],
    ['a changed trailer', edited('signed with a trailer', 'sOO8', 'AAAA'), 'SignatureDoesNotMatch'],
    [
      'a trailer with no signature',
      edited('signed with a trailer', /x-amz-trailer-signature.*/, ''),
      'SignatureDoesNotMatch',
    ],
    ['no last chunk', edited('signed', /\n0;[^]*/, '\n'), 'IncompleteBody'],
    ['a missing chunk', edited('unsigned', /400\r\na+\r\n/, ''), 'IncompleteBody'],
    ['a chunk past the stated length', edited('unsigned', '\n400', '\n401'), 'IncompleteBody'],
    ['a chunk longer than it says', edited('unsigned', '\n400', '\n3ff'), 'InvalidRequest'],
    ['an endless size', edited('unsigned', '10000', '0'.repeat(2000)), 'InvalidRequest'],
    ['endless trailers', edited('unsigned', CHECKSUM, CHECKSUM.repeat(50)), 'MalformedTrailerError'],
  ]) {
    it(`refuses ${fault}`, () => assert.rejects(decode(form), { code }));
  }
});
