// Who is at the other end of a connection, and which calls they may make.
import type { TLSSocket } from 'node:tls';
import { limitOf, type Limit } from '../schemas/limited-roles.js';
import { NODE_CERTIFICATE_NAME } from '../schemas/status.js';
import { Op } from './frames.js';

export type Caller = Limit | { role: 'node' };

export const FULL_NODE: Caller = { role: 'node' };

/**
 * A call that is not listed here is refused. A full node has a catalog connection of its own, and its certificate
 * alone must not open the catalog.
 */
const CALLS: Record<Caller['role'], number[]> = {
  node: [Op.report, Op.put, Op.read, Op.verify, Op.discard, Op.ask],
  public: [Op.report, Op.read, Op.get, Op.scan],
  quorum: [Op.report, Op.get, Op.scan, Op.transact, Op.register],
};

export const mayCall = ({ role }: Caller, op: number): boolean => CALLS[role].includes(op);

/** Undefined for a certificate of the pool's authority that is no peer's, such as the operator's. */
export function callerOf(socket: TLSSocket): Caller | undefined {
  const certificate = socket.getPeerX509Certificate();
  const limit = limitOf(certificate?.subjectAltName);
  return limit ?? (certificate?.checkHost(NODE_CERTIFICATE_NAME, { subject: 'never' }) ? FULL_NODE : undefined);
}

export const isNode = (socket: TLSSocket): boolean => callerOf(socket) === FULL_NODE;
