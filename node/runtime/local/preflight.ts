import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { SherdError, demand, hasCode, messageOf } from '../../base/errors.js';
import { listen } from '../../base/listen.js';
import { MAX_FRAGMENTS } from '../../format/coding.js';
import { HOST, MAX_NODES, MAX_QUORUM_NODES, allPorts } from './layout.js';
import type { LocalSettings, PoolFolder } from './pool-folder.js';

export const DEFAULTS: LocalSettings = { port: 9000, nodes: 6, data: 4, parity: 2 };
const MAX_PORT = 65535 - 99;

/** Settles a pool's settings, and refuses what cannot work before anything is written. */
export async function preflight(folder: PoolFolder, flags: Partial<LocalSettings>): Promise<LocalSettings> {
  const saved = await folder.readSettings();
  const existingNodes = await folder.countNodes('nodes');
  const existingQuorum = await folder.countNodes('quorum');
  const keys = await folder.readKeysAlone();
  const isSealed = !!keys && !keys.masterKey;
  const before = saved ?? DEFAULTS;
  const settings = {
    port: flags.port ?? before.port,
    nodes: flags.nodes ?? (saved ? Math.max(saved.nodes, existingNodes) : existingNodes || DEFAULTS.nodes),
    data: flags.data ?? before.data,
    parity: flags.parity ?? before.parity,
    domain: flags.domain ?? before.domain,
    ownerFree: flags.ownerFree ?? before.ownerFree,
    public: flags.public ?? before.public,
    quorum: flags.quorum ?? (Math.max(before.quorum ?? 0, existingQuorum) || undefined),
    threshold: flags.threshold ?? before.threshold,
    keyCustody: flags.keyCustody ?? before.keyCustody ?? (isSealed && existingQuorum > 0 ? 'quorum' : undefined),
  };
  checkQuorum(settings, existingQuorum);
  demand(
    !isSealed || settings.keyCustody === 'quorum',
    `${folder.path}/keys.json has no masterKey, which only --key-custody quorum can do without`,
  );
  checkSettings(settings, existingNodes);
  await checkStopped(folder);
  for (const port of allPorts(settings)) await checkFree(port);
  return settings;
}

export async function checkStopped(folder: PoolFolder): Promise<void> {
  const saved = await folder.readSettings();
  const pid = await folder.readPid();
  // A process id alone may have passed to another program.
  if (saved && pid && isAlive(pid) && (await isListening(saved.port))) {
    throw new SherdError(
      'Invalid',
      `the pool in ${folder.path} is already running, as process ${pid}: port ${saved.port} is in use`,
    );
  }
}

function checkSettings({ port, nodes, data, parity }: LocalSettings, existingNodes: number): void {
  const width = data + parity;
  demand(
    port >= 1 && port <= MAX_PORT,
    `--port must be from 1 to ${MAX_PORT}, since a pool takes up to 100 ports from it on`,
  );
  demand(nodes >= 1 && nodes <= MAX_NODES, `--nodes must be from 1 to ${MAX_NODES}`);
  demand(data >= 1, '--data must be at least 1');
  demand(
    width <= MAX_FRAGMENTS,
    `--data and --parity make ${width} fragments, and a block has at most ${MAX_FRAGMENTS}`,
  );
  demand(
    width <= nodes,
    `${data}+${parity} makes ${width} fragments, each for a node of its own, but the pool has ${nodes} nodes; ` +
      'raise --nodes, or lower --data or --parity',
  );
  demand(
    nodes >= existingNodes,
    `the pool has ${existingNodes} nodes, which may hold fragments, so --nodes cannot be lower`,
  );
}

function checkQuorum({ quorum = 0, threshold, keyCustody }: LocalSettings, existing: number): void {
  demand(quorum <= MAX_QUORUM_NODES, `--quorum must be at most ${MAX_QUORUM_NODES}`);
  demand(
    quorum >= existing,
    `the pool has ${existing} quorum nodes, which may hold shares, so --quorum cannot be lower`,
  );
  demand(quorum > 0 || (!threshold && keyCustody !== 'quorum'), '--threshold and --key-custody quorum need --quorum');
  demand(
    typeof threshold !== 'number' || threshold <= quorum,
    `--threshold must be at most --quorum, which is ${quorum}`,
  );
}

function isAlive(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return hasCode(error, 'EPERM');
  }
}

async function isListening(port: number): Promise<boolean> {
  const socket = connect(port, HOST);
  return once(socket, 'connect', { signal: AbortSignal.timeout(2000) })
    .then(
      () => true,
      () => false,
    )
    .finally(() => socket.destroy());
}

async function checkFree(port: number): Promise<void> {
  const server = createServer((socket) => socket.destroy());
  await listen(server, { host: HOST, port }).catch((error: unknown) => {
    throw new SherdError('Invalid', `${messageOf(error)}; choose other ports with --port`);
  });
  await once(server.close(), 'close');
}
