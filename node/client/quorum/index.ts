import { join } from 'node:path';
import { SherdError } from '../../base/errors.js';
import { PoolClient, type Connection } from '../client.js';
import { sherdHome } from '../find-pool.js';
import { loadMemberKey } from './key-file.js';
import { Pins } from './pins.js';
import { Quorum } from './quorum.js';
import { QuorumRoutes } from './routes.js';
import { VerifiedLog, type LogOptions } from './verified-log.js';

export type { Quorum };

export interface QuorumOptions extends LogOptions {
  /** A member's. Without one, the quorum can be read and sealed to. */
  keyFile?: string;
  /** Asked only for a protected file, and only if `SHERD_PASSPHRASE` is not set. */
  askPassphrase?: () => Promise<string>;
  /** Where the pins lie. The default is `SHERD_HOME`. */
  home?: string;
}

/** Reads and checks the quorum's log. */
export async function openQuorum(connection: Connection, options: QuorumOptions = {}): Promise<Quorum> {
  const { keyFile, askPassphrase, home = sherdHome() } = options;
  const passphrase = async (): Promise<string> => {
    const given = process.env.SHERD_PASSPHRASE || (await askPassphrase?.());
    if (given === undefined) throw new SherdError('Invalid', `${keyFile} has a passphrase; set SHERD_PASSPHRASE`);
    return given;
  };
  const member = keyFile === undefined ? undefined : await loadMemberKey(keyFile, passphrase);
  const routes = new QuorumRoutes(new PoolClient(connection), member);
  const identities = [connection.accessKeyId, ...(member ? [member.publicKey] : [])];
  const log = new VerifiedLog(routes, new Pins(join(home, 'quorums')), identities, options);
  await log.sync();
  return new Quorum(log, routes, member);
}
