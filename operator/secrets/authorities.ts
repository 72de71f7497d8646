// The Secret POOL-ca. An authority is replaced in three steps, each begun when every pod has taken in the one before:
// the next one is trusted too, then it signs, and then the former one is trusted no more.
import { randomBytes, X509Certificate } from 'node:crypto';
import type { Inputs } from '../objects/inputs.js';
import { secretName } from '../objects/names.js';
import type { SecretData } from '../objects/secrets.js';
import { createAuthority, hasExpired, isDue, parseIdentity, type Identity } from './x509.js';

/** etcd has its own, so that a certificate good for asking a node's health cannot open the catalog. */
export const INNER_AUTHORITIES = ['nodes', 'etcd'] as const;

/**
 * A user's authority may be one that the catalog trusts too. So beside it the pool has one of its own, `limited`, which
 * signs for public doors and quorum nodes.
 */
type Inner = (typeof INNER_AUTHORITIES)[number] | 'limited';

/** The door's stands apart, since nothing tells the operator when clients would trust a new one. */
export type AuthorityName = Inner | 'door';

type Source = Pick<Inputs, 'pool' | 'secrets'>;

export function signerOf(data: SecretData, name: string): Identity {
  return { certificate: data[`${name}.crt`]!, key: data[`${name}.key`]! };
}

const isOwn = ({ subject }: X509Certificate, name: Inner): boolean => subject.startsWith(`CN=sherd-${name}-ca`);

/** `limited` is made as the user's authority is first trusted, and so is trusted too by the time that one signs. */
export function signerFor(data: SecretData, name: AuthorityName): Identity {
  const isNeedless =
    name === 'limited' && (!data['limited.crt'] || isOwn(new X509Certificate(data['nodes.crt']!), 'nodes'));
  return signerOf(data, isNeedless ? 'nodes' : name);
}

export function trustedBy(data: SecretData, name: AuthorityName): string {
  return (name === 'nodes' || name === 'limited' ? ['nodes', 'limited'] : [name])
    .flatMap((it) => [it, `${it}.next`, `${it}.former`])
    .map((it) => data[`${it}.crt`] ?? '')
    .join('');
}

export function isRotating({ pool, secrets }: Source): boolean {
  return Object.keys(secrets.get(secretName(pool, 'authorities')) ?? {}).some((it) => /\.(next|former)\./.test(it));
}

/** The authority in a Secret such as cert-manager writes. */
export function givenAuthority(data: SecretData): Identity {
  const chain = new Set([data['tls.crt'], data['ca.crt']].flatMap((it) => (it?.trim() ? `${it.trim()}\n` : [])));
  return { certificate: [...chain].join(''), key: data['tls.key'] ?? '' };
}

const fields = (name: string, { certificate, key }: Identity): SecretData => ({
  [`${name}.crt`]: certificate,
  [`${name}.key`]: key,
});

function ownAuthority(name: AuthorityName, now: Date): Promise<Identity> {
  return createAuthority(`sherd-${name}-ca-${randomBytes(4).toString('hex')}`, now);
}

async function advance(
  source: Source,
  data: SecretData,
  name: Inner,
  isTakenIn: boolean,
  now: Date,
): Promise<SecretData> {
  const { rotation = 0, authoritySecret, etcdAuthoritySecret } = source.pool.spec.tls ?? {};
  const named = source.secrets.get({ nodes: authoritySecret, etcd: etcdAuthoritySecret, limited: '' }[name] ?? '');
  const given = named && givenAuthority(named);
  const [next, former, handled] = [`${name}.next`, `${name}.former`, `${name}.rotation`];
  const fresh = async (slot: string): Promise<SecretData> => ({
    ...fields(slot, given ?? (await ownAuthority(name, now))),
    [handled]: String(rotation),
  });

  const signer = parseIdentity(signerOf(data, name));
  // No pod can use an expired one, so there is nothing to be careful of.
  if (!signer || hasExpired(signer, now)) return fresh(name);
  const kept = { ...fields(name, signerOf(data, name)), [handled]: data[handled] ?? '0' };
  if (data[`${next}.crt`]) {
    if (!isTakenIn) return { ...kept, ...fields(next, signerOf(data, next)) };
    return { ...kept, ...fields(name, signerOf(data, next)), [`${former}.crt`]: data[`${name}.crt`]! };
  }
  if (data[`${former}.crt`]) return isTakenIn ? kept : { ...kept, [`${former}.crt`]: data[`${former}.crt`]! };
  const isStale = given
    ? given.certificate !== data[`${name}.crt`]
    : !isOwn(signer, name) || isDue(signer, now) || kept[handled] !== String(rotation);
  return isStale ? { ...kept, ...(await fresh(next)) } : kept;
}

/** What the Secret should hold now. `isTakenIn` says that every pod has the certificates that follow from it. */
export async function nextAuthorities(source: Source, isTakenIn: boolean, now: Date): Promise<SecretData> {
  const { pool, secrets } = source;
  const data = secrets.get(secretName(pool, 'authorities')) ?? {};
  const inner: Inner[] = [...INNER_AUTHORITIES];
  if (pool.spec.tls?.authoritySecret || data['limited.crt']) inner.push('limited');
  const parts = await Promise.all(inner.map((name) => advance(source, data, name, isTakenIn, now)));
  const door = signerOf(data, 'door');
  if (parseIdentity(door) && !hasExpired(new X509Certificate(door.certificate), now)) parts.push(fields('door', door));
  else if (pool.spec.tls?.door && !pool.spec.tls.door.secret)
    parts.push(fields('door', await ownAuthority('door', now)));
  return Object.assign({}, ...parts) as SecretData;
}
