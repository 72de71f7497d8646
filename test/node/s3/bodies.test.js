import assert from 'node:assert/strict';
import { createHmac } from 'node:crypto';
import { ROUTES } from '#node/s3/routes.js';
import { LASTING, assertRefusal, doorSuite, outcomeOf, sendSigned, sendUnsigned } from '../../support/s3.js';
import { seededBytes, seededRandom } from '../../support/seeded.js';

const TAGGING = '<Tagging><TagSet><Tag><Key>a</Key><Value>b</Value></Tag></TagSet></Tagging>';
const ACL = `<AccessControlPolicy><AccessControlList><Grant><Grantee xsi:type="Group"><URI>http://acs.amazonaws.com/groups/global/AllUsers</URI></Grantee><Permission>READ</Permission></Grant></AccessControlList></AccessControlPolicy>`;
/** A sound body for each route that reads XML. */
const DOCUMENTS = {
  CreateBucket:
    '<CreateBucketConfiguration><LocationConstraint>us-east-1</LocationConstraint></CreateBucketConfiguration>',
  PutBucketVersioning: '<VersioningConfiguration><Status>Enabled</Status></VersioningConfiguration>',
  PutBucketTagging: TAGGING,
  PutBucketEncryption: `<ServerSideEncryptionConfiguration><Rule><ApplyServerSideEncryptionByDefault><SSEAlgorithm>AES256</SSEAlgorithm></ApplyServerSideEncryptionByDefault><BucketKeyEnabled>false</BucketKeyEnabled></Rule></ServerSideEncryptionConfiguration>`,
  PutBucketCors: `<CORSConfiguration><CORSRule><ID>a</ID><AllowedOrigin>*</AllowedOrigin><AllowedMethod>GET</AllowedMethod><MaxAgeSeconds>1</MaxAgeSeconds></CORSRule></CORSConfiguration>`,
  PutBucketLifecycleConfiguration: `<LifecycleConfiguration><Rule><Status>Disabled</Status><Filter><Prefix>a</Prefix></Filter><Expiration><Days>9</Days></Expiration></Rule></LifecycleConfiguration>`,
  PutObjectLockConfiguration: `<ObjectLockConfiguration><ObjectLockEnabled>Enabled</ObjectLockEnabled><Rule><DefaultRetention><Mode>GOVERNANCE</Mode><Days>1</Days></DefaultRetention></Rule></ObjectLockConfiguration>`,
  PutBucketAcl: ACL,
  PutPublicAccessBlock: `<PublicAccessBlockConfiguration><IgnorePublicAcls>false</IgnorePublicAcls></PublicAccessBlockConfiguration>`,
  PutBucketOwnershipControls: `<OwnershipControls><Rule><ObjectOwnership>ObjectWriter</ObjectOwnership></Rule></OwnershipControls>`,
  DeleteObjects: '<Delete><Object><Key>other</Key></Object><Quiet>true</Quiet></Delete>',
  PutObjectTagging: TAGGING,
  PutObjectAcl: ACL,
  PutObjectRetention: `<Retention><Mode>GOVERNANCE</Mode><RetainUntilDate>2100-01-01T00:00:00Z</RetainUntilDate></Retention>`,
  PutObjectLegalHold: '<LegalHold><Status>ON</Status></LegalHold>',
  CompleteMultipartUpload: `<CompleteMultipartUpload><Part><PartNumber>1</PartNumber><ETag>a</ETag></Part></CompleteMultipartUpload>`,
};
const OTHER_WRITES = `PutBucketPolicy PostObject PutObject CopyObject PutReplica CreateMultipartUpload UploadPart UploadPartCopy`;

/** How V8, zod, the XML parsers and busboy put things. */
const FOREIGN_WORDS =
  /undefined|\bNaN\b|\[object|call stack|:\d+:|\.\.$|Invalid (input|option|code point|string|ISO)|expected (string|object|array|number|one of)|received|Unrecognized|Too (big|small)|Unexpected|is expected|tag expected|encoded data|Multipart:|Boundary|terminated early|Cannot read|not a function/;

const XML_SCRAPS = [
  ...`< > & " </a> <a> <a/> <__proto__/> <constructor>x</constructor> &#x110000; &#xD800; &nbsp; <!-- <![CDATA[ <? <!x> text -1`.split(
    ' ',
  ),
  'x'.repeat(2000),
  '<a>'.repeat(20_000),
];
const JSON_SCRAPS = ['null', '1', '""', '[]', '{}', 'true', '{"a":{}}', '['.repeat(6000) + ']'.repeat(6000)];

describe("the S3 door, on requests' bodies", () => {
  const door = doorSuite();
  let uploadId;
  beforeEach(async () => {
    const Bucket = (door.Bucket += '-lock');
    await door.s3.createBucket({ Bucket, ObjectLockEnabledForBucket: true });
    await door.s3.putObject({ Bucket, Key: 'key', Body: 'text' });
    uploadId = (await door.s3.createMultipartUpload({ Bucket, Key: 'key' })).UploadId;
  });

  function send(operation, body, headers = {}) {
    const [selector] = [...ROUTES].find(([, it]) => it.name === operation);
    const [, method, kind, query, copy] = /^(\w+) (\w+)\??([\w-]*)(, copy)?$/.exec(selector);
    const search = { uploadId: `?uploadId=${uploadId}&partNumber=1`, '': '' }[query] ?? `?${query}=`;
    const target = `/${door.Bucket}${kind === 'object' ? '/key' : ''}${search}`;
    if (copy) headers = { 'x-amz-copy-source': `${door.Bucket}/key`, ...headers };
    return sendSigned(door.pool, { method, target, headers, body, agent: LASTING });
  }

  /** Returns whether it is a refusal. */
  function assertOwnWords({ status, body }, input) {
    const message = /<Message>(.*?)<\/Message>/s.exec(body)?.[1] ?? '';
    const context = `${status} ${message.slice(0, 300)}\nfor ${String(input).slice(0, 400)}`;
    assert.ok(status < 500 || status === 501, context);
    if (status < 400) return false;
    assert.doesNotMatch(message, FOREIGN_WORDS, context);
    assert.match(message, /^.{10,400}\.$/s, context);
    return true;
  }

  const picker = (seed) => {
    const random = seededRandom(seed);
    return (items) => items[Math.floor(random() * items.length)];
  };

  /** The document with one of its values replaced, or one of its fields renamed. */
  function damagedJson(pick, document) {
    const text = JSON.stringify(document);
    const { 0: found, index } = pick([...text.matchAll(/"[^"]*"|\[[^[\]]*\]|\{[^{}]*\}/g)]);
    const scrap = text[index + found.length] === ':' ? '"other"' : pick(JSON_SCRAPS);
    return text.slice(0, index) + scrap + text.slice(index + found.length);
  }

  it('has a test for every route that takes one', () => {
    const writes = [...ROUTES].filter(([it]) => /^(PUT|POST)/.test(it)).map(([, it]) => it.name);
    assert.deepEqual(writes.sort(), [...Object.keys(DOCUMENTS), ...OTHER_WRITES.split(' ')].sort());
  });

  it('says in its own words what is wrong with damaged XML', async () => {
    for (const [operation, sound] of Object.entries(DOCUMENTS)) {
      const pick = picker(operation);
      const tokens = sound.match(/<[^>]*>|[^<]+/g);
      const leaves = sound.match(/<(\w+)>[^<]*<\/\1>/g);
      const bodies = ['', 'text', '{}', seededBytes(operation, 50), sound + sound, `${tokens[0]}${tokens.at(-1)}`];
      for (const leaf of leaves) {
        const holding = (content) => leaf.replace(/>[^<]*</, () => `>${content}<`);
        for (const other of ['', leaf + leaf, holding(''), holding('<a/>'), holding(pick(XML_SCRAPS))])
          bodies.push(sound.replace(leaf, () => other));
      }
      for (let round = 0; round < 10; round++) {
        const at = pick([...tokens.keys()]);
        bodies.push(tokens.toSpliced(at, pick([0, 1]), pick(XML_SCRAPS)).join(''));
      }
      bodies.push(sound.slice(0, pick([...sound].map((_, at) => at))));
      const refusals = await Promise.all(bodies.map(async (it) => assertOwnWords(await send(operation, it), it)));
      assert.ok(refusals.filter(Boolean).length > bodies.length / 2, operation);
    }
  });

  it('names the element or the place', async () => {
    for (const [body, message] of [
      ['<Delete><Object/></Delete>', /Delete\/Object\[1\]\/Key is missing/],
      ['<Delete><Object><Key>a</Key><Key>b</Key></Object></Delete>', /Key may appear only once/],
      ['<Delete><Object><Key>a</Key><Colour/></Object></Delete>', /Object\[1\] may not hold Colour/],
      ['<Delete>\n<Object></Delete>', /line 2.*Object is closed as Delete/],
      ['<Delete><Object><Key>a&b</Key></Object></Delete>', /write it as &amp;amp;/],
      ['<Delete><Object><Key>&#xD800;</Key></Object></Delete>', /no character/],
    ])
      assertRefusal(await send('DeleteObjects', body), 400, 'MalformedXML', message);
  });

  it('says in its own words what is wrong with a policy, a form or a replica', async () => {
    const pick = picker('json');
    const Condition = { StringEquals: { 'aws:Referer': ['a'] } };
    const Statement = [
      { Effect: 'Allow', Principal: { AWS: ['a'] }, Action: 's3:GetObject', Resource: '*', Condition },
    ];
    const { accessKeyId: AWSAccessKeyId, secretAccessKey } = door.pool.credentials;
    const conditions = [{ bucket: door.Bucket }, ['eq', '$key', 'form'], ['content-length-range', '0', '9']];
    const formWith = async (text) => {
      const policy = btoa(text);
      const signature = createHmac('sha1', secretAccessKey).update(policy).digest('base64');
      const form = new FormData();
      for (const field of Object.entries({ key: 'form', AWSAccessKeyId, policy, signature })) form.append(...field);
      form.append('file', new Blob(['text']));
      const response = new Response(form);
      const type = response.headers.get('content-type');
      const boundary = type.split('=')[1];
      return (await response.text()).replaceAll(boundary, 'edge');
    };
    const post = (body, type = 'multipart/form-data; boundary=edge') =>
      sendUnsigned(door.pool, `/${door.Bucket}`, { method: 'POST', headers: { 'content-type': type }, body });
    const formPolicy = { expiration: '2100-01-01T00:00:00Z', conditions };
    const form = await formWith(JSON.stringify(formPolicy));
    assert.equal((await post(form)).status, 204);

    for (const type of ['multipart/form-data', 'multipart/form-data; boundary=', 'text/plain'])
      assert.ok(assertOwnWords(await post(form, type), type), type);
    for (let round = 0; round < 40; round++) {
      const policy = damagedJson(pick, { Version: '2012-10-17', Statement });
      assertOwnWords(await send('PutBucketPolicy', policy), policy);
      const text = damagedJson(pick, formPolicy);
      assertOwnWords(await post(await formWith(text)), text);
      const lines = form.split('\r\n');
      const scrap = pick(['', '--edge', '--edge--', 'Content-Disposition: form-data', ':', 'a'.repeat(90_000)]);
      const body = lines.toSpliced(pick([...lines.keys()]), pick([0, 1, 99]), scrap).join('\r\n');
      assertOwnWords(await post(body), body);
    }
    await door.s3.deleteBucketPolicy({ Bucket: door.Bucket });
    const { body: replica } = await sendSigned(door.pool, { target: `/${door.Bucket}/key?ciphertext=` });
    for (let round = 0; round < 10; round++) {
      const at = pick([...replica.keys()]);
      for (const body of [replica.subarray(0, at), Buffer.from(replica).fill(replica[at] ^ 0xff, at, at + 1)])
        assertOwnWords(await send('PutReplica', body), `a replica damaged at ${at}`);
    }
  });

  it('says in its own words what is wrong with a header', async () => {
    const pick = picker('headers');
    const names =
      `acl grant-read tagging storage-class checksum-crc32 checksum-algorithm checksum-type trailer copy-source
      copy-source-range metadata-directive object-lock-mode object-lock-retain-until-date object-lock-legal-hold
      server-side-encryption server-side-encryption-customer-key content-sha256 mp-object-size`.split(/\s+/);
    for (const name of [...names.map((it) => `x-amz-${it}`), 'content-md5', 'if-match', 'if-none-match']) {
      for (const operation of ['PutObject', 'CopyObject', 'CreateMultipartUpload', 'UploadPart', 'UploadPartCopy']) {
        const value = pick(['', '%', '-1', '=', 'a=b,c', '__proto__', '9'.repeat(30), 'x'.repeat(3000)]);
        assertOwnWords(await send(operation, '', { [name]: value }), `${operation} ${name}: ${value}`);
      }
    }
  });

  it('refuses too many references, attributes, elements or levels, on every route', async () => {
    for (const [operation, sound] of Object.entries(DOCUMENTS)) {
      const code = operation.endsWith('Acl') ? 'MalformedACLError' : 'MalformedXML';
      for (const [content, limit] of [
        [`<a>${'&amp;'.repeat(2049)}</a>`, /2048 references/],
        [`<a>${'&amp;<!---->'.repeat(2049)}</a>`, /2048 references/],
        [`<a${' b=""'.repeat(17)}/>`, /16 attributes/],
        [`<a${' b=""'.repeat(16)}/>`.repeat(3200), /50000 attributes/],
        ['<a/>'.repeat(10_001), /10000 elements/],
        [`<a>${'<b/>'.repeat(9999)}</a>`.repeat(11), /100000 elements/],
        ['<a>'.repeat(16), /16 levels/],
      ]) {
        const body = sound.replace('>', () => `>${content}`);
        assertRefusal(await send(operation, body), 400, code, limit);
      }
    }
  });

  it('takes 1,000 keys of 1,024 escaped bytes, and 10,000 parts', async () => {
    await door.s3.createBucket({ Bucket: (door.Bucket += '-not') });
    const object = { Bucket: door.Bucket, Key: '<'.repeat(1024) };
    await door.s3.putObject({ ...object, Body: 'text' });
    const keys = Array.from({ length: 1000 }, (_, at) => '&lt;'.repeat(1024 - at) + '&gt;'.repeat(at));
    const batch = `<Delete><Quiet>true</Quiet>${keys.map((it) => `<Object><Key>${it}</Key></Object>`).join('')}</Delete>`;
    assert.doesNotMatch(String((await send('DeleteObjects', batch)).body), /Error/);
    assert.equal(await outcomeOf(door.s3.headObject(object)), 'NotFound');

    uploadId = (await door.s3.createMultipartUpload({ Bucket: door.Bucket, Key: 'key' })).UploadId;
    const part = (_, at) =>
      `<Part xmlns=""><PartNumber>${at + 1}</PartNumber><ETag>&quot;${'0'.repeat(32)}&quot;</ETag>` +
      `<ChecksumCRC32/><ChecksumCRC32C/><ChecksumSHA1/><ChecksumSHA256>${'A'.repeat(43)}=</ChecksumSHA256></Part>`;
    const list = `<CompleteMultipartUpload>${Array.from({ length: 10_000 }, part).join('\n')}</CompleteMultipartUpload>`;
    assertRefusal(await send('CompleteMultipartUpload', list), 400, 'InvalidPart', /Part 1 was never uploaded/);
  });

  it('takes every spelling of XML', async () => {
    const plain = (key) => TAGGING.replace('>a<', () => `>${key}<`);
    for (const [body, key] of [
      [`\ufeff<?xml version="1.0" encoding="utf-16"?>\r\n<!-- <a> -->${plain('a')}\n`, 'a'],
      [Buffer.from(`\ufeff${plain('é')}`, 'utf16le'), 'é'],
      [Buffer.from(`\ufeff${plain('ü')}`, 'utf16le').swap16(), 'ü'],
      [
        plain('b')
          .replace(/<(\/?)(\w+)/g, '<$1s3:$2 ')
          .replace('>', ` xmlns:s3 = 'a>b'>`),
        'b',
      ],
      [plain('<![CDATA[<&amp;>]]>&#38;lt;<!-- -->&#x1F600;&#xD83D;&#xDE00;&apos;'), "<&amp;>&lt;😀😀'"],
    ]) {
      assert.equal((await send('PutObjectTagging', body)).status, 200, String(body));
      assert.equal((await door.s3.getObjectTagging({ Bucket: door.Bucket, Key: 'key' })).TagSet[0].Key, key);
    }
  });

  it('reads every raw line end as a line feed, and an escaped one as it is', async () => {
    const { body } = await send('DeleteObjects', '<Delete><Object><Key>a\r\nb\rc&#13;\n</Key></Object></Delete>');
    assert.match(String(body), /<Key>a&#xa;b&#xa;c&#xd;&#xa;<\/Key>/);
  });

  it('takes the roots that older SDKs send', async () => {
    const { headers } = await send('UploadPart', 'part');
    for (const [operation, root] of [
      ['CreateBucket', 'CreateBucketConstraint'],
      ['PutBucketLifecycleConfiguration', 'BucketLifecycleConfiguration'],
      ['PutObjectRetention', 'ObjectLockRetention'],
      ['PutObjectLegalHold', 'ObjectLockLegalHold'],
      ['CompleteMultipartUpload', 'CompletedMultipartUpload'],
      ['CompleteMultipartUpload', 'MultipartUpload'],
    ]) {
      const body = DOCUMENTS[operation].replace(/^<\w+>(.*)<\/\w+>$/, `<${root}>$1</${root}>`);
      assert.equal((await send(operation, body.replace('<ETag>a', `<ETag>${headers.etag}`))).status, 200, root);
    }
    for (const word of ['True', '1']) {
      const { body } = await send('DeleteObjects', DOCUMENTS.DeleteObjects.replace('true', word));
      assert.doesNotMatch(String(body), /Deleted|Error/);
    }
  });
});
