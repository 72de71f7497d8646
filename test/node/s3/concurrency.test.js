import assert from 'node:assert/strict';
import { once } from 'node:events';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import {
  LASTING,
  assertRefusal,
  doorSuite,
  download,
  gatewaysOf,
  openSigned,
  outcomeOf,
  s3Client,
  sendSigned,
} from '../../support/s3.js';

describe('the S3 door under pressure', () => {
  const door = doorSuite();
  let stalled;

  // These wait out their 20 s beside the other tests.
  before(async () => {
    await door.s3.createBucket({ Bucket: 'stalled' });
    const stall = (target) => {
      const { outgoing, reply } = openSigned(door.pool, { method: 'PUT', target, headers: { 'content-length': 100 } });
      outgoing.write('some');
      return reply;
    };
    const socket = connect(new URL(door.pool.endpoint).port, '127.0.0.1');
    await once(socket, 'connect');
    socket.write('GET / HTTP/1.1\r\nHost: ');
    stalled = Promise.all([stall('/stalled/key'), stall('/stalled?tagging'), text(socket)]);
  });

  for (const Status of [undefined, 'Enabled']) {
    it(`lets one of fifty conditional writers win, through different gateways${Status ? ', with versioning' : ''}`, async () => {
      const { s3, Bucket } = door;
      if (Status) await s3.putBucketVersioning({ Bucket, VersioningConfiguration: { Status } });
      const clients = (await gatewaysOf(door.pool)).map((it) => s3Client(it));
      const race = async (attempt) => {
        const outcomes = await Promise.all(
          Array.from({ length: 50 }, (_, at) => outcomeOf(attempt(clients[at % clients.length], at))),
        );
        return [outcomes.indexOf('ok'), outcomes.filter((it) => it !== 'ok')];
      };
      let condition = { IfNoneMatch: '*' };
      for (let round = 0; round < 4; round++) {
        const [winner, losses] = await race((client, at) =>
          client.putObject({ Bucket, Key: 'key', Body: `${round} ${at}`, ...condition }),
        );
        assert.deepEqual(losses, Array(49).fill('PreconditionFailed'));
        assert.equal(String(await download(s3, { Bucket, Key: 'key' })), `${round} ${winner}`);
        condition = { IfMatch: (await s3.headObject({ Bucket, Key: 'key' })).ETag };
      }
      const [, losses] = await race((client) => client.deleteObject({ Bucket, Key: 'key', ...condition }));
      assert.deepEqual(losses, Array(49).fill(Status ? 'PreconditionFailed' : 'NoSuchKey'));
    });
  }

  it('refuses oversized XML by its length, before it comes', async () => {
    const head = { method: 'POST', target: `/${door.Bucket}?delete`, headers: { 'content-length': 1024 ** 3 } };
    const { outgoing, reply } = openSigned(door.pool, head);
    outgoing.flushHeaders();
    assertRefusal(await reply, 400, 'MaxMessageLengthExceeded');
    outgoing.destroy();
  });

  it('refuses XML that expands, nests or teems', async () => {
    const entities = Array.from({ length: 20 }, (_, at) => `<!ENTITY e${at + 1} "${`&e${at};`.repeat(10)}">`).join('');
    for (const [body, message] of [
      [
        `<!DOCTYPE Delete [<!ENTITY e0 "x">${entities}]><Delete><Object><Key>&e20;</Key></Object></Delete>`,
        /document type/,
      ],
      [`<Delete>${'<a>'.repeat(50_000)}${'</a>'.repeat(50_000)}</Delete>`, /at most 16 levels/],
      [`<Delete>${'<a/>'.repeat(900_000)}</Delete>`, /at most 10000 elements directly in one/],
    ])
      assertRefusal(
        await sendSigned(door.pool, { method: 'POST', target: `/${door.Bucket}?delete`, body }),
        400,
        'MalformedXML',
        message,
      );
  });

  it('holds a bounded amount of XML, however many clients send it', async () => {
    const head = { method: 'POST', target: `/${door.Bucket}?delete`, headers: { 'content-length': 4 * 1024 ** 2 } };
    const senders = Array.from({ length: 20 }, () => openSigned(door.pool, { ...head, agent: LASTING }));
    for (const { outgoing } of senders) outgoing.write(Buffer.alloc(4 * 1024 ** 2 - 1, ' '));
    assertRefusal(await Promise.race(senders.map((it) => it.reply)), 503, 'SlowDown');
    for (const { outgoing } of senders) outgoing.destroy();
  });

  it('sends a client away that stalls in its head or its body, and stores nothing', async () => {
    const [object, document, head] = await stalled;
    for (const reply of [object, document]) assertRefusal(reply, 400, 'RequestTimeout');
    assert.match(head, /^HTTP\/1.1 408/);
    assert.equal((await door.s3.listObjectsV2({ Bucket: 'stalled' })).KeyCount, 0);
  });
});
