// The outside programs that tests and benchmarks drive. Each is fetched or built once, and the result is its path.
import { existsSync } from 'node:fs';
import { symlink } from 'node:fs/promises';
import { join } from 'node:path';
import { BIN, CACHE, cached, ensureDebianPackages, ensureProgram, run } from '../cluster/testbed/tools.js';

const PEERS_MODULE = new URL('../bench/peers', import.meta.url);
const PEER_PACKAGES = { weed: 'github.com/seaweedfs/seaweedfs/weed', load: './load', klauspost: './klauspost' };

async function pythonEnvironment(name, requirement) {
  const environment = join(CACHE, name);
  await run('python3', ['-m', 'venv', '--clear', environment]);
  await run(join(environment, 'bin/pip'), ['install', '--quiet', '--disable-pip-version-check', requirement]);
  return environment;
}

/** A virtual environment cannot be moved, so only the link to its program marks it as whole. */
function ensurePythonProgram(name, requirement) {
  return cached(join(BIN, name), async (scratch) => {
    await symlink(join(await pythonEnvironment(name, requirement), 'bin', name), join(scratch, name));
    return join(scratch, name);
  });
}

/** From PyPI, since Debian's is older than the checksums that current clients send by default. */
export function ensureAwsCli() {
  return ensurePythonProgram('aws', 'awscli==1.45.11');
}

/** The interpreter of an environment that has this library. */
async function ensurePython(name, requirement) {
  await cached(join(BIN, name), async (scratch) => {
    await symlink(await pythonEnvironment(name, requirement), join(scratch, name));
    return join(scratch, name);
  });
  return join(BIN, name, 'bin', 'python');
}

export function ensureBoto3() {
  return ensurePython('boto3', 'boto3==1.45.7');
}

/** Apart from boto3's environment, since boto3 signs and sums by other code wherever it finds this. */
export function ensureAwsCrt() {
  return ensurePython('awscrt', 'awscrt==0.38.3');
}

/** One that is on the PATH, or else Debian's. */
export async function ensureClient(name) {
  const find = () =>
    process.env.PATH.split(':')
      .map((folder) => join(folder, name))
      .find(existsSync);
  if (!find()) await ensureDebianPackages([name]);
  return find();
}

/** One of `weed`, `load`, `klauspost` and `tahoe`. */
export function ensurePeerProgram(name) {
  if (name === 'tahoe') return ensurePythonProgram(name, 'tahoe-lafs==1.20.0');
  if (!PEER_PACKAGES[name]) throw new Error(`No peer has a program called ${name}`);
  return ensureProgram(name, { module: PEERS_MODULE, path: PEER_PACKAGES[name] });
}

export function ensureWeed() {
  return ensurePeerProgram('weed');
}
