import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:https';
import { readHealth } from '#node/client/control.js';
import { NODE_CERTIFICATE_NAME } from '#node/schemas/status.js';
import { createAuthority, issueCertificate } from '#operator/secrets/x509.js';

const HEALTH = { kernel: 'avx2', erasure: { data: 4, parity: 2 }, writes: { coding: null, tolerance: 0 }, nodes: [] };

describe("reading a pool's health from a control port", () => {
  let authority, server;
  before(async () => (authority = await createAuthority('pool')));
  afterEach(() => server.close().closeAllConnections());

  async function ask(respond, { signer = authority, dnsName = NODE_CERTIFICATE_NAME, timeoutMs } = {}) {
    const tlsOf = ({ certificate, key }) => ({ ca: authority.certificate, cert: certificate, key });
    const node = await issueCertificate(signer, { commonName: 'node', dnsNames: [dnsName] });
    server = createServer({ ...tlsOf(node), requestCert: true }, (request, response) =>
      request.url === '/_sherd/v1/health' ? respond(response) : response.writeHead(404).end(),
    );
    await once(server.listen(0, '127.0.0.1'), 'listening');
    const client = await issueCertificate(authority, { commonName: 'operator' });
    return readHealth({ host: '127.0.0.1', port: server.address().port }, tlsOf(client), timeoutMs);
  }
  const well = (response) => response.end(JSON.stringify(HEALTH));

  it('returns what a node of the pool says', async () => {
    assert.deepEqual(await ask(well), HEALTH);
  });

  const failures = [
    ['is of another pool', async () => ask(well, { signer: await createAuthority('other') }), /certificate/],
    ['is not a node', () => ask(well, { dnsName: 'other.internal' }), /altnames/],
    ['fails', () => ask((response) => response.writeHead(503).end('no catalog')), /answered 503: no catalog/],
    ['answers in another shape', () => ask((response) => response.end('{}')), /unknown shape/],
    ['says too much', () => ask((response) => response.end(Buffer.alloc(9 * 1024 ** 2))), /longer than/],
    ['stops halfway', () => ask((response) => response.write('{'), { timeoutMs: 200 }), /The node at 127\.0\.0\.1/],
  ];
  for (const [what, attempt, message] of failures) {
    it(`says so when the server ${what}`, () => assert.rejects(attempt, { code: 'Unavailable', message }));
  }
});
