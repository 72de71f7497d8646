import assert from 'node:assert/strict';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { SHERD, eventually, launch, sherd } from '../../support/local-pool.js';
import { freePorts } from '../../support/ports.js';
import { s3Client } from '../../support/s3.js';

const admin = { accessKeyId: 'admin', secretAccessKey: 'top-secret' };

/** Starts `count` nodes on `catalog`, as processes. The first is the gateway. By default a block can lose all but one. */
export async function startNodes(
  folder,
  catalog,
  count = 1,
  { erasure = { data: 1, parity: count - 1 }, capacity } = {},
) {
  const [door, probes, ...peers] = (await freePorts(2 + count)).map((port) => `127.0.0.1:${port}`);
  const gateway = {
    roles: ['store', 'gateway'],
    pool: { erasure, failureDomain: 'node' },
    masterKey: 'ab'.repeat(32),
    admin,
    door: { listen: door },
    probes: { listen: probes },
  };
  const running = [];
  for (const [index, listen] of peers.entries()) {
    const name = `node-${index}`;
    const path = join(folder, `${name}.json`);
    const own = {
      name,
      store: { disk: { path: join(folder, name), capacity } },
      peers: { listen, secret: '0123456789abcdef' },
    };
    await writeFile(path, JSON.stringify({ ...own, roles: ['store'], catalog, ...(index === 0 && gateway) }));
    running.push(launch([...SHERD, 'node', '--config', path]));
  }
  const stop = () => Promise.all(running.map(({ child, ended }) => (child.kill('SIGKILL'), ended)));
  const isReady = ({ child, output }) => {
    assert.equal(child.exitCode, null, output.stderr);
    return output.stderr.includes('"ready"');
  };
  await eventually('the nodes', () => running.every(isReady)).catch((error) =>
    stop().then(() => Promise.reject(error)),
  );

  const endpoint = `http://${door}`;
  const env = { SHERD_ENDPOINT: endpoint, AWS_ACCESS_KEY_ID: 'admin', AWS_SECRET_ACCESS_KEY: admin.secretAccessKey };
  return {
    endpoint,
    env,
    credentials: { ...admin },
    stop,
    s3: s3Client({ endpoint, credentials: { ...admin } }),
    log: () => running[0].output.stderr,
    async sherd(...args) {
      const { code, stdout, stderr } = await sherd(args, { env });
      assert.equal(code, 0, stderr);
      return stdout;
    },
    /** The gauges that have no label, by their names without `sherd_`. */
    async metrics() {
      const text = await (await fetch(`http://${probes}/metrics`)).text();
      return Object.fromEntries([...text.matchAll(/^sherd_(\w+) (\S+)$/gm)].map(([, name, value]) => [name, +value]));
    },
  };
}
