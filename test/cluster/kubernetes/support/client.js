import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { eventually, example } from './namespace.js';

/** Amazon's SDK, which the image has, told nothing but the variables of the pool's admin Secret. */
const PROGRAM = `
  const { S3 } = require('/opt/sherd/node_modules/@aws-sdk/client-s3');
  const s3 = new S3({ forcePathStyle: true });
  const [action, Bucket, Key] = process.argv.slice(1);
  const actions = {
    createBucket: () => s3.createBucket({ Bucket }),
    put: async () => s3.putObject({ Bucket, Key, Body: Buffer.concat(await process.stdin.toArray()) }),
    get: async () => process.stdout.write(await (await s3.getObject({ Bucket, Key })).Body.transformToByteArray()),
  };
  actions[action]();`;

const LOAD = readFileSync(new URL('load.cjs', import.meta.url), 'utf8');
const BUCKET = 'files';

/** Starts a pod that uses a Ready pool as an application would: through its Service, with `envFrom`.
 * `written` is how many objects the load of an earlier client left there. */
export async function startClient(namespace, pool, { written = 0 } = {}) {
  const [pod] = example('client');
  Object.assign(pod.spec.containers[0], {
    image: namespace.cluster.image,
    envFrom: [{ secretRef: { name: `${pool}-admin` } }],
    env: [{ name: 'AWS_EC2_METADATA_DISABLED', value: 'true' }],
  });
  await namespace.apply([pod]);
  await namespace.kubectl(['wait', '--for=condition=Ready', 'pod/client', '--timeout=2m']);

  const exec = (command, options) => namespace.kubectl(['exec', '--stdin', 'client', '--', ...command], options);
  const s3 = (action, key, input) => exec(['node', '-e', PROGRAM, action, BUCKET, key], { input, encoding: 'buffer' });
  await s3('createBucket', '');

  /** Writes and reads throughout `work`. No request may fail, and all that was ever written must be there afterwards. */
  async function during(work) {
    const command = ['exec', '--stdin', 'client', '--', 'node', '-e', LOAD, BUCKET, `${written}`];
    const { child, output, ended } = namespace.cluster.launch(['kubectl', '--namespace', namespace.name, ...command], {
      input: null,
    });
    try {
      await eventually(() => assert.match(output.stdout, /^started/, output.stderr));
      await work();
    } finally {
      child.stdin.end();
    }
    const { code, stdout, stderr } = await ended;
    assert.equal(code, 0, stderr);
    const { count, failures } = JSON.parse(stdout.split('\n')[1]);
    written = count;
    assert.deepEqual(failures, []);
    return count;
  }

  /** Waits until the stores hold every change. Nobody asks for a snapshot, so the latest lie in the saved log alone. */
  const untilSaved = () =>
    eventually(async () => {
      const { savedCatalog } = JSON.parse(await exec(['sherd', 'status', '--json']));
      assert.ok(savedCatalog.hasSnapshot && savedCatalog.isCurrent);
    });
  return { exec, during, untilSaved, put: (key, bytes) => s3('put', key, bytes), get: (key) => s3('get', key) };
}
