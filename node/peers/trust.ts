import { createHmac, timingSafeEqual } from 'node:crypto';
import { z } from 'zod';
import { SherdError } from '../base/errors.js';

export interface TlsMaterial {
  ca: Buffer;
  cert: Buffer;
  key: Buffer;
}

/** How the nodes of one pool know each other: by mutual TLS, or on loopback by a shared secret. */
export type Trust = { poolId: string } & (
  { tls: TlsMaterial; secret?: undefined } | { secret: string; tls?: undefined }
);

/** In place of the node or the pool, from a caller with a limited role that has yet to learn them. */
export const ANY: string = '';

/** A connection's first request. It names the node wanted, since an address can pass to another node. */
export const helloSchema = z.object({ version: z.int(), pool: z.string(), to: z.string(), nonce: z.string() });
export const welcomeSchema = z.object({ nonce: z.string(), proof: z.string() });

/** Shows the other side that we hold the secret, without sending it. Under TLS the certificates have done that. */
export function proofOf(trust: Trust, side: 'client' | 'server', nonces: string[]): string {
  return createHmac('sha256', trust.secret ?? '')
    .update([side, ...nonces].join(' '))
    .digest('hex');
}

export function checkProof(trust: Trust, side: 'client' | 'server', nonces: string[], proof: string): void {
  const [expected, given] = [Buffer.from(proofOf(trust, side, nonces)), Buffer.from(proof)];
  if (expected.length !== given.length || !timingSafeEqual(expected, given)) {
    throw new SherdError('Invalid', 'the two nodes have different values of peers.secret');
  }
}
