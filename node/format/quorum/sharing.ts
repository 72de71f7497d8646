// Shamir's scheme with Feldman's commitments, by which anyone can check a share. Places count from 1.
import { secp256k1, secp256k1_FROST as frost } from '@noble/curves/secp256k1.js';
import { keyPairOf } from './keys.js';

const { Point } = secp256k1;
const { Fn } = frost.utils;
type Point = typeof Point.BASE;

export interface Split {
  /** As many as it takes shares. The first is the secret's public key. */
  commitments: string[];
  shares: Buffer[];
}

export function split(secret: Buffer, needed: number, count: number): Split {
  // The library takes no threshold under two, at which every share is the secret.
  if (needed === 1) return { commitments: [keyPairOf(secret).publicKey], shares: Array<Buffer>(count).fill(secret) };
  const dealt = frost.trustedDealer({ min: needed, max: count }, undefined, secret);
  const shareAt = (place: number): Uint8Array => dealt.secretShares[frost.Identifier.fromNumber(place)]!.signingShare;
  return {
    commitments: dealt.public.commitments.map((it) => Buffer.from(it).toString('hex')),
    shares: Array.from({ length: count }, (_, at) => Buffer.from(shareAt(at + 1))),
  };
}

export function combine(shares: { place: number; share: Uint8Array }[]): Buffer {
  if (shares.length === 1) return Buffer.from(shares[0]!.share);
  const secrets = shares.map((it) => ({
    identifier: frost.Identifier.fromNumber(it.place),
    signingShare: new Uint8Array(it.share),
  }));
  return Buffer.from(frost.combineSecret(secrets, { min: shares.length, max: shares.length }));
}

/** One party's split of its own share, or the first split of the secret. */
export interface Committed {
  /** The dealer's place among those who held the secret before. */
  from: number;
  commitments: string[];
}

function evaluate(commitments: string[], place: number): Point {
  return commitments.reduceRight((sum, it) => sum.multiplyUnsafe(BigInt(place)).add(Point.fromHex(it)), Point.ZERO);
}

/** The public key of the share that `combine` makes, at `place`, of its part of each dealing. */
export function publicShare(dealings: Committed[], place: number): string | undefined {
  const weightOf = (dealing: Committed): bigint =>
    Fn.fromBytes(combine(dealings.map((it) => ({ place: it.from, share: Fn.toBytes(it === dealing ? 1n : 0n) }))));
  const sum = dealings.reduce(
    (total, it) => total.add(evaluate(it.commitments, place).multiplyUnsafe(weightOf(it))),
    Point.ZERO,
  );
  return sum.is0() ? undefined : sum.toHex(true);
}

export function isShareOf(dealings: Committed[], place: number, share: Buffer | undefined): share is Buffer {
  return (
    !!share && secp256k1.utils.isValidSecretKey(share) && keyPairOf(share).publicKey === publicShare(dealings, place)
  );
}
