import assert from 'node:assert/strict';
import { createHmac } from 'node:crypto';
import { formatScope, formatTimestamp, sign, signingKey } from '#node/signing/sigv4.js';
import { assertRefusal, doorSuite, download, outcomeOf, sendUnsigned } from '../../support/s3.js';
import { seededBytes } from '../../support/seeded.js';

describe("an upload from a browser's form", () => {
  const door = doorSuite();
  const at = (Key) => ({ Bucket: door.Bucket, Key });

  function encode(conditions, expiration = new Date(Date.now() + 60_000)) {
    return btoa(
      JSON.stringify({
        expiration,
        conditions: [{ bucket: door.Bucket }, ['starts-with', '$key', 'in/'], ...conditions],
      }),
    );
  }

  function signed(conditions = [], expiration) {
    const { accessKeyId, secretAccessKey } = door.pool.credentials;
    const date = formatTimestamp(new Date());
    const scope = { date: date.slice(0, 8), region: 'us-east-1', service: 's3' };
    const fields = {
      'X-Amz-Algorithm': 'AWS4-HMAC-SHA256',
      'X-Amz-Credential': `${accessKeyId}/${formatScope(scope)}`,
      'X-Amz-Date': date,
    };
    const Policy = encode([fields, ...conditions], expiration);
    return { ...fields, Policy, 'X-Amz-Signature': sign(signingKey(secretAccessKey, scope), [Policy]) };
  }

  function formOf(fields, file = 'text') {
    const form = new FormData();
    for (const [name, value] of Object.entries({ key: 'in/${filename}', ...fields })) form.append(name, value);
    form.append('file', new Blob([file]), 'é.txt');
    form.append('submit', 'Upload');
    return form;
  }
  const post = (...args) => sendUnsigned(door.pool, `/${door.Bucket}`, { method: 'POST', body: formOf(...args) });

  it('stores a file of any size with the fields that its policy allows', async () => {
    const fields = {
      'Content-Type': 'text/plain',
      'x-amz-meta-colour': 'teal',
      acl: 'public-read',
      success_action_status: '201',
    };
    for (const sizeBytes of [0, 4 * 1024 ** 2, 9 * 1024 ** 2 + 1]) {
      const file = seededBytes('form', sizeBytes);
      const reply = await post({ ...fields, ...signed([fields]) }, file);
      assert.deepEqual(
        [reply.status, /<Key>(.*)<\/Key>/.exec(reply.body)?.[1]],
        [201, 'in/é.txt'],
        reply.body.toString(),
      );
      const { body, headers } = await sendUnsigned({ endpoint: reply.headers.location }, '');
      assert.deepEqual(
        [file.equals(body), headers['content-type'], headers['x-amz-meta-colour']],
        [true, 'text/plain', 'teal'],
      );
    }
  });

  it('is taken with SigV2, and redirects', async () => {
    const { accessKeyId: AWSAccessKeyId, secretAccessKey } = door.pool.credentials;
    const fields = { success_action_redirect: 'https://example.com/done?a=1' };
    const policy = encode([fields]);
    const signature = createHmac('sha1', secretAccessKey).update(policy).digest('base64');
    const { status, headers } = await post({ ...fields, AWSAccessKeyId, policy, signature });
    assert.deepEqual([status, new URL(headers.location).searchParams.get('key')], [303, 'in/é.txt']);
    assert.equal(String(await download(door.s3, at('in/é.txt'))), 'text');
  });

  it('stores nothing that its policy does not allow, or that is cut short', async () => {
    assertRefusal(await post({}), 403, 'AccessDenied', /not signed/);
    assertRefusal(await post({ ...signed(), key: 'out' }), 403, 'AccessDenied', /starts-with/);
    assertRefusal(await post({ ...signed(), acl: 'public-read' }), 403, 'AccessDenied', /Extra input fields: acl/);
    assertRefusal(await post(signed([], new Date(0))), 403, 'AccessDenied', /expired/);
    assertRefusal(await post({ ...signed(), Policy: encode([]) }), 403, 'SignatureDoesNotMatch');
    assertRefusal(await post(signed([['content-length-range', 0, 3]])), 400, 'EntityTooLarge');
    assertRefusal(await post(signed([['content-length-range', 5, 9]])), 400, 'EntityTooSmall');
    assertRefusal(await post(signed([['similar', '$key', 'x']])), 400, 'InvalidPolicyDocument');
    assertRefusal(
      await post({ 'x-ignore-this': 'x'.repeat(30_000), ...signed() }),
      400,
      'MaxPostPreDataLengthExceededError',
    );

    const whole = new Response(formOf(signed(), 'x'.repeat(1000)));
    const body = Buffer.from(await whole.arrayBuffer()).subarray(0, -500);
    assertRefusal(
      await sendUnsigned(door.pool, `/${door.Bucket}`, { method: 'POST', headers: whole.headers, body }),
      400,
      'MalformedPOSTRequest',
    );
    assert.equal(await outcomeOf(door.s3.getObject(at('in/é.txt'))), 'NoSuchKey');
  });
});
