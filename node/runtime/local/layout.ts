import { join } from 'node:path';
import { nodeConfigSchema, type NodeConfig, type NodeConfigInput } from '../../schemas/node-config.js';
import type { LocalKeys, LocalSettings } from './pool-folder.js';

export const HOST = '127.0.0.1';
export const REGION = 'us-east-1';
export const MAX_NODES = 40;
/** Within the pool's folder. */
export const PUBLIC_FILES = { deny: 'public/deny.txt', log: 'public/log' };
export const MAX_QUORUM_NODES = 16;

/** The pool's endpoint has the first port. The nodes' doors follow it, and then their peers' ports. */
export function portsOfNode({ port }: LocalSettings, index: number): { door: number; peers: number } {
  return { door: port + 1 + index, peers: port + 1 + MAX_NODES + index };
}

export const publicPort = ({ port }: LocalSettings): number => port + 99;

/** The quorum nodes' ports come after all those. */
function portOfQuorumNode({ port }: LocalSettings, index: number): number {
  return port + 1 + 2 * MAX_NODES + index;
}

export function allPorts(settings: LocalSettings): number[] {
  const nodes = Array.from({ length: settings.nodes }, (_, index) => Object.values(portsOfNode(settings, index)));
  const quorum = Array.from({ length: settings.quorum ?? 0 }, (_, index) => portOfQuorumNode(settings, index));
  return [settings.port, ...nodes.flat(), ...quorum, ...(settings.public ? [publicPort(settings)] : [])];
}

export function nodeFolder(folder: string, index: number): string {
  return join(folder, 'nodes', String(index));
}

function shared(folder: string, settings: LocalSettings, keys: LocalKeys, port: number): Omit<NodeConfigInput, 'name'> {
  const { data, parity, ownerFree, domain = ['localhost'] } = settings;
  return {
    door: { listen: `${HOST}:${port}`, domains: domain },
    pool: { erasure: { data, parity }, ownerFree, failureDomain: 'node', region: REGION },
    catalog: { lmdb: { path: join(folder, 'catalog') } },
    masterKey: keys.masterKey,
    keyCustody: settings.keyCustody,
    admin: { accessKeyId: keys.accessKeyId, secretAccessKey: keys.secretAccessKey },
    peers: { secret: keys.peerSecret },
  };
}

export function endpointConfig(folder: string, settings: LocalSettings, keys: LocalKeys): NodeConfig {
  const own = { name: 'endpoint', roles: ['gateway'], audit: { file: join(folder, 'audit.log') } };
  return nodeConfigSchema.parse({ ...shared(folder, settings, keys, settings.port), ...own });
}

export function publicConfig(folder: string, settings: LocalSettings, keys: LocalKeys): NodeConfig {
  const { door, pool, catalog, peers } = shared(folder, settings, keys, publicPort(settings));
  const own = { name: 'public', roles: ['public'], public: { denyFile: join(folder, PUBLIC_FILES.deny) } };
  return nodeConfigSchema.parse({ door, pool, catalog, peers, ...own });
}

export function nodeConfig(folder: string, settings: LocalSettings, keys: LocalKeys, index: number): NodeConfig {
  const ports = portsOfNode(settings, index);
  return nodeConfigSchema.parse({
    ...shared(folder, settings, keys, ports.door),
    name: `node-${index}`,
    store: { disk: { path: join(nodeFolder(folder, index), 'store') } },
    audit: { file: join(nodeFolder(folder, index), 'audit.log') },
    peers: { listen: `${HOST}:${ports.peers}`, secret: keys.peerSecret },
  });
}

export function quorumNodeConfig(
  folder: string,
  settings: LocalSettings,
  keys: LocalKeys,
  { index, key }: { index: number; key: string },
): NodeConfig {
  const { pool, catalog } = shared(folder, settings, keys, settings.port);
  return nodeConfigSchema.parse({
    name: `quorum-${index}`,
    roles: ['quorum'],
    pool,
    catalog,
    member: { publicKey: key, path: join(folder, 'quorum', String(index), 'shares') },
    peers: { listen: `${HOST}:${portOfQuorumNode(settings, index)}`, secret: keys.peerSecret },
  });
}
