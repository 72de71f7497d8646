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
const named = (value) => new x509.SubjectAlternativeNameExtension([{ type: 'dns', value }]);
const usedFor = (...uses) => new x509.ExtendedKeyUsageExtension(uses.map((it) => x509.ExtendedKeyUsage[it]));
const NAME = named('node.sherd.internal');

describe("a node's certificate", () => {
  const scratch = scratchFolders();

  async function open(extensions, { isForDoor } = {}) {
    const dir = scratch();
    const [certFile, keyFile] = [join(dir, 'tls.crt'), join(dir, 'tls.key')];
    const keys = await crypto.subtle.generateKey(ALGORITHM, true, ['sign', 'verify']);
    const fields = { name: 'CN=node.sherd.internal', keys, extensions, signingAlgorithm: ALGORITHM };
    await writeFile(certFile, (await x509.X509CertificateGenerator.createSelfSigned(fields)).toString('pem'));
    await writeFile(keyFile, KeyObject.from(keys.privateKey).export({ type: 'pkcs8', format: 'pem' }));
    const caFile = isForDoor ? undefined : certFile;
    (await TlsFiles.open({ caFile, certFile, keyFile }, createLog('test', 'silent'))).close();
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

  it("is taken with both uses or none named, and the door's with any name", async () => {
    await assert.doesNotReject(open([NAME, usedFor('serverAuth', 'clientAuth')]));
    await assert.doesNotReject(open([NAME]));
    await assert.doesNotReject(open([usedFor('serverAuth')], { isForDoor: true }));
  });
});
