// Starts the test bed's Kubernetes, with this checkout's image on every host.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, readFile, rm, symlink } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, delimiter, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { buildSherdImage, ensureSupportImages, ETCD_IMAGE, SHERD_IMAGE } from './images.js';
import { BIN, ensureClusterPrograms, ensureDebianPackages, run } from './tools.js';

const HOSTS = ['node1', 'node2', 'node3'];
const VOLUMES_PER_HOST = { standard: 20, fast: 2 };
const START_TIMEOUT_MS = 5 * 60_000;

/** The test bed has no provisioner, so every volume that a test may claim is made beforehand. */
async function storage(folder) {
  const items = [
    {
      apiVersion: 'storage.k8s.io/v1',
      kind: 'StorageClass',
      metadata: { name: 'standard', annotations: { 'storageclass.kubernetes.io/is-default-class': 'true' } },
      provisioner: 'kubernetes.io/no-provisioner',
      volumeBindingMode: 'WaitForFirstConsumer',
    },
  ];
  for (const host of HOSTS) {
    const here = { matchExpressions: [{ key: 'kubernetes.io/hostname', operator: 'In', values: [host] }] };
    for (const [storageClassName, count] of Object.entries(VOLUMES_PER_HOST)) {
      for (let i = 0; i < count; i++) {
        const name = `${host}-${storageClassName}-${i}`;
        const path = join(folder, 'volumes', name);
        await mkdir(path, { recursive: true });
        const spec = {
          storageClassName,
          capacity: { storage: '100Gi' },
          accessModes: ['ReadWriteOnce'],
          local: { path },
          nodeAffinity: { required: { nodeSelectorTerms: [here] } },
        };
        items.push({ apiVersion: 'v1', kind: 'PersistentVolume', metadata: { name }, spec });
      }
    }
  }
  return { apiVersion: 'v1', kind: 'List', items };
}

async function gatherImages(folder) {
  await mkdir(folder);
  for (const archive of await ensureSupportImages()) await symlink(archive, join(folder, basename(archive)));
  await buildSherdImage(join(folder, 'sherd.tar'));
  return folder;
}

async function launch(folder, env) {
  const script = fileURLToPath(new URL('cluster.sh', import.meta.url));
  // The cluster ends with this process, however that ends.
  const child = spawn('setpriv', ['--pdeathsig', 'KILL', script, folder, HOSTS.length], {
    env,
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  let complaints = '';
  child.stderr.on('data', (text) => (complaints += text));
  // The pipe closes when the last process of the cluster has gone, and its mounts with it.
  const closed = once(child, 'close');
  const stop = () => (child.kill('SIGKILL'), closed);

  const deadline = Date.now() + START_TIMEOUT_MS;
  while (!existsSync(join(folder, 'ready'))) {
    if (child.exitCode !== null || Date.now() > deadline) {
      await stop();
      const hostLog = await readFile(join(folder, HOSTS[0], 'node.log'), 'utf8').catch(() => '');
      throw new Error(`The test bed did not start:\n${complaints}${hostLog.slice(-1000)}`);
    }
    await sleep(200);
  }
  return stop;
}

export async function startTestBed() {
  if (process.getuid() !== 0 || !existsSync('/sys/fs/cgroup/cpuset')) {
    throw new Error('The test bed needs root and cgroup v1. docs/kubernetes.md says how to test on another cluster.');
  }
  await ensureDebianPackages(['iproute2', 'iptables', 'conntrack', 'runc', 'containernetworking-plugins', 'openssl']);
  await ensureClusterPrograms();
  const folder = await mkdtemp(join(tmpdir(), 'sherd-cluster-'));
  let stopCluster;
  const stop = async () => {
    await stopCluster?.();
    await rm(folder, { recursive: true, force: true, maxRetries: 5 });
  };
  try {
    const IMAGES = await gatherImages(join(folder, 'images'));
    const PATH = [process.env.SHERD_TEST_KUBERNETES, BIN, process.env.PATH].filter(Boolean).join(delimiter);
    const env = { ...process.env, IMAGES, PATH };
    stopCluster = await launch(folder, env);
    const enter = join(folder, 'enter');
    await run(enter, ['kubectl', 'create', '-f', '-'], { env, input: JSON.stringify(await storage(folder)) });
    return { image: SHERD_IMAGE, etcdImage: ETCD_IMAGE, network: { host: '10.250.0.1', enter: [enter] }, env, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}
