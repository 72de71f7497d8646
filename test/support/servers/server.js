// Runs an outside server for a test: in a container where a Docker engine answers, as a local process elsewhere.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { run } from '../../cluster/testbed/tools.js';

export const LOOPBACK = '127.0.0.1';
const START_TIMEOUT_MS = 120_000;
const LOG_TAIL_CHARS = 4000;

const running = new Set();
process.on('exit', () => running.forEach((child) => child.kill('SIGKILL')));

/** Resolves to the HTTP status, or to 0 if nothing answers. With `enter`, it asks from inside that network. */
export async function statusOf(method, url, enter = []) {
  const ask = (method, url) =>
    fetch(url, { method, signal: AbortSignal.timeout(10_000) }).then(
      (response) => response.arrayBuffer().then(() => response.status),
      () => 0,
    );
  if (enter.length === 0) return ask(method, url);
  const script = `(${ask})(...process.argv.slice(1)).then((status) => console.log(String(status)))`;
  return Number(await run(enter[0], [...enter.slice(1), process.execPath, '-e', script, method, url]));
}

async function dockerAnswers() {
  if (process.env.SHERD_TEST_DOCKER === 'off') return false;
  if (!process.env.DOCKER_HOST && !existsSync('/var/run/docker.sock')) return false;
  return run('docker', ['info'], { timeout: 10_000 }).then(Boolean, () => false);
}

/**
 * Resolves, once `isReady()` does, to `{ stop, start, signal, close }`. `stop` sends `stopSignal`, by default
 * SIGKILL; `start` brings the server back on the same port and data; `close` ends it and removes the data.
 *
 * - `program()` resolves to the local command, and `args({ dir, host })` gives its arguments.
 * - `container` is `{ image, entrypoint, port }`. Without it, the server always runs as a process.
 * - `enter` is a command that the process is started through. It must `exec` its arguments.
 */
export async function startServer({ name, isReady, ...spec }) {
  const { container, host = LOOPBACK, enter = [] } = spec;
  const inDocker = container && host === LOOPBACK && enter.length === 0 && (await dockerAnswers());
  const server = await (inDocker ? asContainer(spec) : asProcess({ ...spec, host, enter }));
  const start = async () => {
    await server.start();
    const deadline = Date.now() + START_TIMEOUT_MS;
    while (!(await isReady())) {
      if (server.hasEnded?.() || Date.now() > deadline) throw new Error(`${name} did not start:\n${server.log?.()}`);
      await sleep(100);
    }
  };
  await start().catch((error) => server.close().then(() => Promise.reject(error)));
  return { start, stop: server.stop, signal: server.signal, close: server.close };
}

async function asProcess({ program, args, env, host, enter, stopSignal = 'SIGKILL' }) {
  const command = [...enter, ...(await program())];
  const dir = await mkdtemp(join(tmpdir(), 'sherd-server-'));
  let child, ended;
  let log = '';
  const end = async (signal) => {
    child?.kill(signal);
    await ended;
  };
  return {
    start() {
      if (running.has(child)) return;
      const options = { cwd: dir, env: { ...process.env, ...env }, stdio: ['ignore', 'pipe', 'pipe'] };
      running.add((child = spawn(command[0], [...command.slice(1), ...args({ dir, host })], options)));
      const keep = (text) => (log = (log + text).slice(-LOG_TAIL_CHARS));
      for (const stream of [child.stdout, child.stderr]) stream.on('data', keep);
      ended = once(child, 'close')
        .catch(keep)
        .then(() => running.delete(child));
    },
    stop: () => end(stopSignal),
    signal: (name) => child.kill(name),
    close: () => end('SIGKILL').then(() => rm(dir, { recursive: true, force: true })),
    hasEnded: () => !running.has(child),
    log: () => log,
  };
}

async function asContainer({ container: { image, entrypoint, port }, args, env = {}, stopSignal }) {
  const { GenericContainer, getContainerRuntimeClient } = await import('testcontainers');
  const started = await new GenericContainer(image)
    .withEntrypoint(entrypoint)
    .withCommand(args({ dir: '/tmp', host: '0.0.0.0' }))
    .withEnvironment(env)
    .withExposedPorts({ container: port, host: port })
    .withStartupTimeout(START_TIMEOUT_MS)
    .start();
  const handle = (await getContainerRuntimeClient()).container.getById(started.getId());
  const isRunning = async () => (await handle.inspect()).State.Running;
  return {
    start: async () => (await isRunning()) || handle.start(),
    stop: async () => (await isRunning()) && handle.stop({ t: stopSignal ? 30 : 0 }),
    signal: (signal) => handle.kill({ signal }),
    close: () => started.stop(),
  };
}
