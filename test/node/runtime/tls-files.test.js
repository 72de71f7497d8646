import 'reflect-metadata';
import * as x509 from '@peculiar/x509';
import assert from 'node:assert/strict';
import { KeyObject } from 'node:crypto';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { createLog } from '#node/base/log.js';
import { TlsFiles } from '#node/runtime/tls-files.js';
import { scratchFolders } from '../../support/scratch.js';

const ALGORITHM = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' };
const named = (...values) =>
  new x509.SubjectAlternativeNameExtension(
    values.map((value) => ({ type: value.startsWith('urn:') ? 'url' : 'dns', value })),
  );
const usedFor = (...uses) => new x509.ExtendedKeyUsageExtension(uses.map((it) => x509.ExtendedKeyUsage[it]));
const NAME = named('node.sherd.internal');

describe("a node's certificate", () => {
  const scratch = scratchFolders();

  async function open(extensions, { isForDoor, ...role } = {}) {
    const dir = scratch();
    const [certFile, keyFile] = [join(dir, 'tls.crt'), join(dir, 'tls.key')];
    const keys = await crypto.subtle.generateKey(ALGORITHM, true, ['sign', 'verify']);
    const fields = { name: 'CN=node.sherd.internal', keys, extensions, signingAlgorithm: ALGORITHM };
    await writeFile(certFile, (await x509.X509CertificateGenerator.createSelfSigned(fields)).toString('pem'));
    await writeFile(keyFile, KeyObject.from(keys.privateKey).export({ type: 'pkcs8', format: 'pem' }));
    const caFile = isForDoor ? undefined : certFile;
    (await TlsFiles.open({ caFile, certFile, keyFile, ...role }, createLog('test', 'silent'))).close();
  }

  it('is refused without the name, or without either use', async () => {
    for (const [extensions, message] of [
      [[], /tls.crt will not do for a node: it lacks the DNS name node.sherd.internal/],
      [[named('node-0')], /lacks the DNS name/],
      [[NAME, usedFor('serverAuth')], /lacks clientAuth/],
      [[NAME, usedFor('clientAuth')], /lacks serverAuth/],
    ])
      await assert.rejects(open(extensions), { code: 'Invalid', message });
  });

  it("names a role only if that is the node's own, and must name it where the node has no catalog", async () => {
    const [door, member] = [{ role: 'public' }, { role: 'quorum', node: 'q', member: '02ab' }];
    const quorum = (...more) => named('quorum.sherd.internal', ...more);
    for (const [name, role, message] of [
      [named('public.sherd.internal'), {}, /it has the role public, and this node's roles take a full node's/],
      [named('public.sherd.internal', 'node.sherd.internal'), { limit: door }, /and not node.sherd.internal/],
      [NAME, { limit: door, isLimited: true }, /must name public.sherd.internal/],
      [
        named('public.sherd.internal'),
        { limit: member },
        /must name quorum.sherd.internal, urn:sherd:node:q, urn:sherd:member:02ab/,
      ],
      [quorum('urn:sherd:node:q', 'urn:sherd:member:03ab'), { limit: member }, /must name/],
      [quorum('urn:sherd:node:q, URI:urn:sherd:member:02ab'), { limit: member }, /must name/],
    ])
      await assert.rejects(open([name], role), { code: 'Invalid', message });
    await open([quorum('urn:sherd:node:q', 'urn:sherd:member:02ab')], { limit: member, isLimited: true });
    for (const limit of [undefined, door, member]) await open([NAME], { limit });
    await open([named('*.sherd.internal')]);
  });

  it("is taken with both uses or none named, and the door's with any name", async () => {
    await assert.doesNotReject(open([NAME, usedFor('serverAuth', 'clientAuth')]));
    await assert.doesNotReject(open([NAME]));
    await assert.doesNotReject(open([usedFor('serverAuth')], { isForDoor: true }));
  });
});
