// Builds the test bed's programs from Go modules into the cache, once.
import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, readdir, rename, rm } from 'node:fs/promises';
import { homedir, tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';

export const CACHE = process.env.SHERD_TEST_CACHE ?? join(homedir(), '.cache', 'sherd');
export const BIN = join(CACHE, 'bin');

/** For a mocha hook that may find the cache empty: Kubernetes takes 15 minutes to build on two cores. */
export const COLD_CACHE_TIMEOUT_MS = 60 * 60_000;

const KUBERNETES_VERSION = { gitVersion: 'v1.37.2', gitMajor: '1', gitMinor: '37' };

const kubernetesProgram = (name) => [name, { module: 'kubernetes', path: `k8s.io/kubernetes/cmd/${name}` }];
const containerdProgram = (name) => [
  name,
  { module: 'tools', path: `github.com/containerd/containerd/v2/cmd/${name}` },
];

const PROGRAMS = new Map([
  ...['kube-apiserver', 'kube-controller-manager', 'kube-scheduler', 'kube-proxy', 'kubelet', 'kubectl'].map(
    kubernetesProgram,
  ),
  ...['containerd', 'containerd-shim-runc-v2', 'ctr'].map(containerdProgram),
  ['etcd', { module: 'tools', path: 'go.etcd.io/etcd/server/v3' }],
  ['helm', { module: 'tools', path: 'helm.sh/helm/v4/cmd/helm' }],
  ['coredns', { module: 'tools', path: './coredns' }],
]);

/** Runs a program to its end, and returns its standard output. A failure's message holds its standard error. */
export async function run(program, args, { input, ...options } = {}) {
  const running = promisify(execFile)(program, args, { maxBuffer: 256 * 1024 ** 2, ...options });
  // A program that exits without reading its input says why on standard error.
  running.child.stdin.on('error', () => {}).end(input);
  return (await running).stdout;
}

/** Calls `make` with a scratch folder unless `path` exists. What it returns is moved to `path`, so that a build cut short leaves nothing. */
export async function cached(path, make) {
  if (existsSync(path)) return path;
  console.error(`      making ${path}, once`);
  await mkdir(join(path, '..'), { recursive: true });
  const scratch = await mkdtemp(join(CACHE, 'scratch-'));
  try {
    await rename(await make(scratch), path);
    return path;
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}

export function ensureProgram(name, { module, path } = PROGRAMS.get(name)) {
  const stamps = Object.entries(KUBERNETES_VERSION).map(([key, it]) => `-X k8s.io/component-base/version.${key}=${it}`);
  const ldflags = ['-s -w', ...(module === 'kubernetes' ? stamps : [])].join(' ');
  return cached(join(BIN, name), async (scratch) => {
    await run('go', ['install', '-trimpath', '-ldflags', ldflags, path], {
      cwd: new URL(module, import.meta.url),
      env: { ...process.env, CGO_ENABLED: '0', GOBIN: scratch },
    }).catch((error) => {
      throw error.code === 'ENOENT' ? new Error(`Building ${name} needs Go 1.26 or later on PATH`) : error;
    });
    return join(scratch, (await readdir(scratch))[0]);
  });
}

/** The path of the etcd program. */
export function ensureEtcd() {
  return ensureProgram('etcd');
}

export async function ensureClusterPrograms() {
  for (const name of PROGRAMS.keys()) await ensureProgram(name);
}

export async function ensureDebianPackages(names) {
  const listing = await run('dpkg-query', ['--show', '--showformat', '${Package} ${db:Status-Status}\n']);
  const missing = names.filter((name) => !listing.split('\n').includes(`${name} installed`));
  if (missing.length === 0) return;
  const env = { ...process.env, DEBIAN_FRONTEND: 'noninteractive' };
  // Two test files may come here at once, and `update` waits for no lock.
  const apt = (...args) => run('flock', [join(tmpdir(), 'sherd-apt.lock'), 'apt-get', '-qq', ...args], { env });
  await apt('update');
  await apt('-o', 'DPkg::Lock::Timeout=300', 'install', '-y', '--no-install-recommends', ...missing);
}
