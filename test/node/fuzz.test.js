// Each parser gets sound inputs with a few random changes. It must answer, or refuse with one of the project's own errors.
import assert from 'node:assert/strict';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { SherdError } from '#node/base/errors.js';
import { decodeBlockHeader, encodeBlockHeader } from '#node/format/block.js';
import { decodeFragmentHeader, encodeFragmentHeader } from '#node/format/fragment.js';
import { decodeManifest, encodeManifest } from '#node/format/manifest.js';
import { ChunkedDecoder } from '#node/s3/aws-chunked.js';
import { S3Error } from '#node/s3/errors.js';
import { openForm } from '#node/s3/forms/form.js';
import { checkFormPolicy } from '#node/s3/forms/policy.js';
import { nameOf } from '#node/s3/names.js';
import { verdictOf } from '#node/s3/policy/evaluate.js';
import { parsePolicy } from '#node/s3/policy/parse.js';
import { matches, toPattern } from '#node/s3/policy/wildcards.js';
import { parseCopyRange, parseRange } from '#node/s3/ranges.js';
import { parseRequest } from '#node/s3/request.js';
import { Authenticator } from '#node/s3/signatures/authenticator.js';
import { tagsOfDocument } from '#node/s3/tags.js';
import { signingKey } from '#node/signing/sigv4.js';
import { seededBytes, seededRandom } from '../support/seeded.js';

const RUNS = Number(process.env.SHERD_FUZZ_RUNS ?? 3000);
const TOKENS = [
  '',
  '\0',
  '\xff',
  '\r\n',
  '-',
  '*',
  '%',
  '%ff',
  '${',
  '"',
  '/',
  ',',
  '=',
  '[]',
  '{}',
  'null',
  '0',
  '-1',
  '9'.repeat(30),
  '__proto__',
  'constructor',
  '&#x110000;',
];

/** Inputs are Latin-1 text, a character for each byte. */
function fuzz(what, samples, parse) {
  it(what, async () => {
    const random = seededRandom(what);
    const below = (count) => Math.floor(random() * count);
    const outcomes = new Set();
    for (let run = 0; run < RUNS; run++) {
      let input = samples[run % samples.length];
      for (let changes = run < samples.length ? 0 : 1 + below(3); changes > 0; changes--) {
        const [at, from] = [below(input.length + 1), below(input.length)];
        const piece = [
          TOKENS[below(TOKENS.length)],
          String.fromCharCode(below(256)),
          input.slice(from, from + below(40)).repeat(1 + below(3)),
        ][below(3)];
        input = input.slice(0, at) + piece + input.slice(at + [0, 1, below(12), Infinity][below(run % 8 ? 3 : 4)]);
      }
      try {
        await parse(input, below);
        outcomes.add('taken');
      } catch (error) {
        if (!(error instanceof S3Error || error instanceof SherdError))
          assert.fail(`${JSON.stringify(input)}: ${error.stack}`);
        outcomes.add('refused');
      }
    }
    assert.equal(outcomes.size, 2);
  });
}

const bytesOf = (input) => Buffer.from(input, 'latin1');
const inPieces = (input, below) =>
  Readable.from(input.match(new RegExp(`.{1,${1 + below(300)}}`, 'gs'))?.map(bytesOf) ?? []);

function requestOf(head) {
  const [url, ...lines] = head.split('\n');
  const rawHeaders = lines.flatMap((line) => [line.split(': ')[0], line.split(': ').slice(1).join(': ')]);
  return parseRequest({ method: 'GET', url, rawHeaders, socket: { remoteAddress: '127.0.0.1' } }, ['s3.amazonaws.com']);
}

describe('fuzzing finds no crash or hang in the parser of', () => {
  const scope = { date: '20130524', region: 'us-east-1', service: 's3' };
  const signer = { key: signingKey('secret', scope), timestamp: '20130524T000000Z', scope, signature: '' };
  fuzz(
    'chunk framing',
    ['5\r\nhello\r\n6;chunk-signature=ab\r\n world\r\n0\r\nx-amz-checksum-crc32:AAAAAA==\r\n\r\n'],
    async (input, below) => {
      const form = below(4) ? 'STREAMING-UNSIGNED-PAYLOAD-TRAILER' : 'STREAMING-AWS4-HMAC-SHA256-PAYLOAD-TRAILER';
      assert.equal((await buffer(new ChunkedDecoder(form, signer).decode(inPieces(input, below), 11))).length, 11);
    },
  );

  const authenticator = new Authenticator(
    { accessKeyId: 'admin', secretAccessKey: 'secret' },
    { find: async () => undefined },
  );
  const credential = 'admin/20130524/us-east-1/s3/aws4_request';
  const heads = [
    '/key%20a?versionId=null&x-amz-meta-a=b\nhost: bucket.s3.amazonaws.com:80',
    `/bucket/key\nhost: a\nx-amz-date: 20130524T000000Z\nauthorization: AWS4-HMAC-SHA256 Credential=${credential},SignedHeaders=host;x-amz-date,Signature=00`,
    `/bucket/key?X-Amz-Algorithm=AWS4-HMAC-SHA256&X-Amz-Credential=${credential}&X-Amz-Date=20130524T000000Z&X-Amz-Expires=60&X-Amz-SignedHeaders=host&X-Amz-Signature=00\nhost: a`,
    '/bucket?acl\ndate: Fri, 24 May 2013 00:00:00 GMT\nauthorization: AWS admin:AAAA',
    '/bucket/key?AWSAccessKeyId=admin&Expires=1369353660&Signature=AAAA&response-expires=0',
  ];
  fuzz('signatures', heads, async (input) => {
    const request = requestOf(input);
    nameOf(request);
    assert.equal((await authenticator.authenticate(request, Date.UTC(2013, 4, 24))).id, undefined);
  });

  const Condition = {
    IpAddress: { 'aws:SourceIp': ['127.0.0.0/8', '::1/128'] },
    'ForAnyValue:StringNotLikeIfExists': { 's3:prefix': '${aws:username}/*?${*}' },
    DateLessThan: { 'aws:CurrentTime': '2100-01-01T00:00:00Z' },
    NumericNotEquals: { 's3:max-keys': 5 },
    Null: { 's3:ExistingObjectTag/a': true },
  };
  const Statement = [
    {
      Effect: 'Allow',
      Principal: { AWS: ['*', 'arn:aws:iam:::user/a'] },
      Action: 's3:Get*',
      Resource: 'arn:aws:s3:::bucket/*',
      Condition,
    },
  ];
  fuzz('bucket policies', [JSON.stringify({ Statement })], (input) => {
    const call = { request: requestOf('/bucket?prefix=a'), caller: { id: 'id', name: 'a' } };
    verdictOf(parsePolicy(input, 'bucket'), call, 'GetObject', { bucket: { name: 'bucket' }, key: 'key' });
  });

  const conditions = [{ key: 'a' }, ['starts-with', '$Content-Type', ''], ['content-length-range', 0, 5]];
  fuzz("forms' policies", [JSON.stringify({ expiration: '2100-01-01T00:00:00Z', conditions })], (input) =>
    checkFormPolicy(new Map(Object.entries({ policy: btoa(input), key: 'a' })), 0),
  );

  const part = (name, value) => `--x\r\nContent-Disposition: form-data; name=${name}\r\n\r\n${value}\r\n`;
  fuzz(
    'forms',
    [`${part('"key"', 'a')}${part('"file"; filename="b"', 'the content')}--x--\r\n`],
    async (input, below) => {
      const content = String(
        await buffer((await openForm('multipart/form-data; boundary=x', inPieces(input, below))).file),
      );
      if (input.includes('"\r\n\r\nthe content\r\n--x--') && content)
        assert.ok(!'the content'.slice(0, -1).startsWith(content));
    },
  );

  fuzz(
    'XML',
    [
      '<?xml version="1.0"?><Tagging xmlns="a"><TagSet><Tag><Key>&#x41;&amp;</Key><Value><![CDATA[<]]></Value></Tag></TagSet></Tagging>',
    ],
    (input) => tagsOfDocument(bytesOf(input), 10),
  );

  fuzz('ranges', ['bytes=0-99', 'bytes=-5', 'bytes=10-'], (input, below) => {
    const sizeBytes = below(200);
    const range = (below(2) ? parseRange : parseCopyRange)(input, sizeBytes);
    assert.ok(
      !range ||
        (Number.isInteger(range.start) && range.start >= 0 && range.start < range.end && range.end <= sizeBytes),
    );
  });

  const [id, digest] = [Buffer.concat([Buffer.of(1), seededBytes('id', 32)]), seededBytes('digest', 32)];
  const header = encodeFragmentHeader({ id, digest, index: 1, coding: { data: 4, parity: 2 }, blockBytes: 1000 });
  fuzz('fragments', [header.toString('latin1')], (input) => {
    const { index, coding } = decodeFragmentHeader(bytesOf(input));
    assert.ok(coding.data > 0 && index < coding.data + coding.parity);
  });

  const children = Array(3).fill({ id, key: digest, sizeBytes: 100, depth: 0 });
  const manifest = Buffer.concat([encodeBlockHeader(children.map((it) => it.id)), encodeManifest(children)]);
  fuzz('manifests', [manifest.toString('latin1')], (input) => {
    const { header, children: ids } = decodeBlockHeader(bytesOf(input));
    const refs = decodeManifest({ depth: 1, sizeBytes: 300 }, ids, bytesOf(input).subarray(header.length));
    assert.equal(
      refs.reduce((sum, it) => sum + it.sizeBytes, 0),
      300,
    );
  });

  it('wildcards, which match as a regular expression would', () => {
    const random = seededRandom('wildcards');
    const word = (letters) =>
      Array.from({ length: random() * 7 }, () => letters[Math.floor(random() * letters.length)]).join('');
    for (let run = 0; run < RUNS; run++) {
      const [pattern, text] = [word('ab*?'), word('ab*')];
      assert.equal(
        matches(toPattern(pattern), text),
        new RegExp(`^${pattern.replaceAll('?', '.').replaceAll('*', '.*')}$`).test(text),
        `${pattern} ${text}`,
      );
    }
    assert.equal(matches(toPattern(`${'*a'.repeat(5000)}b`), 'a'.repeat(1024)), false);
  });
});
