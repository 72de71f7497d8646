// Runs `sherd` and `sherd up` as users do: as processes.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { randomPortRange } from './ports.js';

export const SHERD = [process.execPath, fileURLToPath(import.meta.resolve('#node/cli/main.js'))];

/** Starts a program. `ended` resolves to its exit code and all that it printed. An `input` of null stays open. */
export function launch([program, ...args], { env, input, ...options } = {}) {
  const child = spawn(program, args, { ...options, env: { ...process.env, ...env } });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) child[name].setEncoding('utf8').on('data', (text) => (output[name] += text));
  child.stdin.on('error', () => {});
  if (input !== null) child.stdin.end(input);
  return { child, output, ended: once(child, 'close').then(([code]) => ({ code, ...output })) };
}

/** Runs one `sherd` command to its end. */
export function sherd(args, options) {
  return launch([...SHERD, ...args], options).ended;
}

/** Resolves to the first truthy result of `probe`. */
export async function eventually(what, probe, timeoutMs = 45_000) {
  for (const deadline = Date.now() + timeoutMs; Date.now() < deadline; await sleep(25)) {
    const result = await probe();
    if (result) return result;
  }
  throw new Error(`gave up waiting for ${what}`);
}

export async function readEnvFile(path) {
  const lines = (await readFile(path, 'utf8')).trim().split('\n');
  return Object.fromEntries(lines.map((line) => /^export (\w+)=(.*)$/.exec(line).slice(1)));
}

class LocalPool {
  /** The variables of the pool's env file. */
  env;

  constructor(home, { command = [...SHERD, 'up'], ...options }) {
    Object.assign(this, { home, dir: join(home, 'pool'), command, options });
  }

  get endpoint() {
    return this.env.SHERD_ENDPOINT;
  }

  get credentials() {
    return { accessKeyId: this.env.AWS_ACCESS_KEY_ID, secretAccessKey: this.env.AWS_SECRET_ACCESS_KEY };
  }

  /** Runs `sherd up` on the pool's folder, again if need be, and waits until it is ready. */
  async start(flags = []) {
    for (;;) {
      const args = [...this.command, '--dir', this.dir, '--port', String(randomPortRange()), ...flags];
      this.process = launch(args, { ...this.options, env: { SHERD_HOME: this.home, ...this.options.env } });
      const { child, output, ended } = this.process;
      await eventually('sherd up', () => output.stdout.includes('Ctrl-C') || child.exitCode !== null, 600_000);
      if (child.exitCode === null) break;
      const { stderr } = await ended;
      if (!stderr.includes('is already in use')) throw new Error(`sherd up failed: ${stderr}`);
    }
    this.env = await readEnvFile(join(this.dir, 'env'));
    this.pid = Number(await readFile(join(this.dir, 'pid'), 'utf8'));
  }

  async pidOf(node) {
    return Number(await readFile(join(this.dir, 'nodes', String(node), 'pid'), 'utf8'));
  }

  storeOf(node) {
    return join(this.dir, 'nodes', String(node), 'store');
  }

  /** `kill -9` of the nodes with these numbers. */
  async kill(...nodes) {
    const seenBefore = this.process.output.stderr.length;
    for (const node of nodes) process.kill(await this.pidOf(node), 'SIGKILL');
    const hasEnded = (node) => this.process.output.stderr.includes(`node-${node} has stopped`, seenBefore);
    await eventually('the nodes to end', () => nodes.every(hasEnded));
  }

  /** Runs a `sherd` command against this pool. */
  sherd(args, options = {}) {
    return sherd(args, { ...options, env: { SHERD_HOME: this.home, ...this.env, ...options.env } });
  }

  /** Stops the pool and keeps its folder. The output closes only when every node has ended too. */
  async halt(signal = 'SIGTERM') {
    const { child, ended } = this.process;
    if (child.exitCode === null && child.signalCode === null) process.kill(this.pid, signal);
    return ended;
  }

  /** Stops the pool and deletes it. */
  async stop() {
    await this.halt();
    await rm(this.home, { recursive: true, force: true });
  }
}

/**
 * Starts a fresh pool in a folder of its own. `flags` go to `sherd up`; `command` replaces `sherd up` itself;
 * `prepare` may fill the pool's folder first; the other options are those of `spawn`.
 */
export async function startPool({ flags, prepare, ...options } = {}) {
  const pool = new LocalPool(await mkdtemp(join(tmpdir(), 'sherd-pool-')), options);
  await prepare?.(pool.dir);
  await pool.start(flags);
  return pool;
}
