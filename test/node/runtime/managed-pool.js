// Two nodes with the settings that the operator gives them: mutual TLS, a control port and a declared layout.
import assert from 'node:assert/strict';
import { mkdtemp, rename, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { askControl } from '#node/client/control.js';
import { NODE_CERTIFICATE_NAME, OPERATOR_COMMON_NAME } from '#node/schemas/status.js';
import { createAuthority, issueCertificate } from '#operator/secrets/x509.js';
import { SHERD, eventually, launch, sherd } from '../../support/local-pool.js';
import { randomPortRange } from '../../support/ports.js';
import { s3Client } from '../../support/s3.js';
import { seededBytes } from '../../support/seeded.js';

export const NAMES = ['gateway', 'store'];
export const MASTER_KEY = seededBytes('master key', 32);
const LAYOUT = { erasure: { data: 1, parity: 1 }, blockSize: '4Mi', failureDomain: 'host' };

export class ManagedPool {
  credentials = { accessKeyId: 'admin', secretAccessKey: 'top-secret' };
  port = randomPortRange();
  endpoint = `http://127.0.0.1:${this.port}`;
  s3 = s3Client(this);
  nodes = [];

  /** `settings` are added to those of both nodes. */
  static async start(settings = {}) {
    const pool = new ManagedPool();
    pool.folder = await mkdtemp(join(tmpdir(), 'sherd-managed-'));
    await pool.issue(await createAuthority('first'));
    for (const [index, name] of NAMES.entries())
      await writeFile(join(pool.folder, `${name}.json`), JSON.stringify({ ...pool.#settingsOf(index), ...settings }));
    await pool.resume();
    await pool.declare();
    return pool;
  }

  /** The door's TLS port is 1, and a node's peers, control and probes ports are 10, 20 and 30 above its index. */
  address(offset) {
    return `127.0.0.1:${this.port + offset}`;
  }

  #settingsOf(index) {
    const [name, own] = [NAMES[index], { certFile: 'tls.crt', keyFile: 'tls.key' }];
    const gateway = { roles: ['store', 'gateway'], masterKey: MASTER_KEY.toString('hex'), admin: this.credentials };
    return {
      name,
      layoutBy: 'operator',
      location: { host: name },
      catalog: { lmdb: { path: 'catalog' } },
      store: { disk: { path: name } },
      peers: { listen: this.address(10 + index), tls: { caFile: 'ca.crt', ...own } },
      control: { listen: this.address(20 + index) },
      probes: { listen: this.address(30 + index) },
      ...(index === 0
        ? { ...gateway, door: { listen: this.address(0), tls: { ...own, listen: this.address(1) } } }
        : { roles: ['store'] }),
    };
  }

  /** Puts a certificate from `authority` into the nodes' files, which then trust that authority alone. */
  async issue(authority) {
    this.authority = authority;
    const { certificate, key } = await issueCertificate(authority, {
      commonName: 'sherd-node',
      dnsNames: [NODE_CERTIFICATE_NAME],
    });
    for (const [name, text] of Object.entries({
      'tls.crt': certificate,
      'tls.key': key,
      'ca.crt': authority.certificate,
    })) {
      await writeFile(join(this.folder, 'next'), text);
      await rename(join(this.folder, 'next'), join(this.folder, name));
    }
  }

  async resume() {
    this.nodes = NAMES.map((name) => launch([...SHERD, 'node', '--config', `${name}.json`], { cwd: this.folder }));
    await eventually('both nodes', async () => {
      for (const { child, output } of this.nodes) assert.equal(child.exitCode, null, output.stderr);
      const health = await this.ask('GET', '/health').then(JSON.parse, () => undefined);
      return health?.nodes.filter((it) => NAMES.includes(it.name) && it.state === 'ONLINE').length === 2;
    });
  }

  async ask(method, path, body, { commonName = OPERATOR_COMMON_NAME, authority = this.authority } = {}) {
    const { certificate, key } = await issueCertificate(authority, { commonName });
    const tls = { ca: this.authority.certificate, cert: certificate, key };
    return askControl({ host: '127.0.0.1', port: this.port + 20 }, tls, { method, path, body });
  }

  declare(declaration = {}, options) {
    return this.ask('PUT', '/declared', { layout: LAYOUT, ...declaration }, options);
  }

  sherd(args, env) {
    const { accessKeyId: AWS_ACCESS_KEY_ID, secretAccessKey: AWS_SECRET_ACCESS_KEY } = this.credentials;
    return sherd(args, {
      cwd: this.folder,
      env: { SHERD_ENDPOINT: this.endpoint, AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY, ...env },
    });
  }

  async halt() {
    for (const { child, ended } of this.nodes) await (child.kill(), ended);
  }

  async stop() {
    await this.halt();
    await rm(this.folder, { recursive: true, force: true });
  }
}
