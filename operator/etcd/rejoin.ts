import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { hasCode, messageOf, SherdError } from '../../node/base/errors.js';
import { readTextFile } from '../../node/base/text-file.js';
import { callEtcd, type EtcdMember } from './gateway.js';

/** It then fails, so that the cause shows in the pool's conditions, and the next start reads the cluster's state anew. */
const PATIENCE_MS = 30_000;

/** By these words, the operator knows a member that has lost its data. */
export const EMPTY_VOLUME = "This member's volume is empty";

export interface Rejoining {
  clusterState: 'new' | 'existing';
  dataDir: string;
  peerUrl: string;
  tlsDir: string;
  endpoints: string[];
}

interface Members {
  members: { ID: string; name?: string; peerURLs: string[] }[];
}

async function hasLog(dataDir: string): Promise<boolean> {
  const names = await readdir(join(dataDir, 'member', 'wal')).catch((error: unknown) => {
    if (hasCode(error, 'ENOENT')) return [];
    throw error;
  });
  return names.some((it) => it.endsWith('.wal'));
}

/** A member that has been added and has not started has no name. One that has a name has votes that are forgotten. */
async function replaceSelf(other: EtcdMember, peerUrl: string): Promise<void> {
  const { members } = await callEtcd<Members>(other, 'cluster/member/list', { linearizable: true });
  const self = members.find((it) => it.peerURLs.includes(peerUrl));
  if (self?.name) await callEtcd(other, 'cluster/member/remove', { ID: self.ID });
  if (!self || self.name) await callEtcd(other, 'cluster/member/add', { peerURLs: [peerUrl] });
}

/** Makes room in the cluster for a member whose volume is empty. Returns whether there was a need to. */
export async function rejoin({ clusterState, dataDir, peerUrl, tlsDir, endpoints }: Rejoining): Promise<boolean> {
  if (clusterState === 'new' || (await hasLog(dataDir))) return false;
  const [ca, cert, key] = await Promise.all(
    ['ca.crt', 'tls.crt', 'tls.key'].map((it) => readTextFile(join(tlsDir, it))),
  );
  const tls = { ca: ca!, cert: cert!, key: key! };
  const others = endpoints.filter((it) => new URL(it).hostname !== new URL(peerUrl).hostname);
  const endMs = performance.now() + PATIENCE_MS;
  for (let turn = 0; ; turn++) {
    try {
      await replaceSelf({ url: others[turn % others.length] ?? endpoints[0]!, tls }, peerUrl);
      return true;
    } catch (error) {
      if (performance.now() > endMs)
        throw new SherdError(
          'Unavailable',
          `${EMPTY_VOLUME}, and it can rejoin only while both others run. ${messageOf(error)}`,
        );
      await sleep(1000);
    }
  }
}
