import 'reflect-metadata';
import { createPrivateKey, KeyObject, webcrypto, X509Certificate } from 'node:crypto';
import * as x509 from '@peculiar/x509';

/** A certificate, with any that lead from it to a root, and its private key, as PEM. */
export interface Identity {
  certificate: string;
  key: string;
}

export interface Subject {
  commonName: string;
  /** A subject with no names can only be a client. */
  dnsNames?: string[];
  uris?: string[];
}

const ALGORITHM = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' };
const DAY_MS = 24 * 60 * 60_000;
const AUTHORITY_LIFETIME_MS = 3650 * DAY_MS;
const LEAF_LIFETIME_MS = 365 * DAY_MS;
const CURVES: Record<string, string> = { prime256v1: 'P-256', secp384r1: 'P-384', secp521r1: 'P-521' };

type Algorithm = { name: string; hash: string; namedCurve?: string };

function algorithmOf({ asymmetricKeyType, asymmetricKeyDetails }: KeyObject): Algorithm | undefined {
  if (asymmetricKeyType === 'rsa') return { name: 'RSASSA-PKCS1-v1_5', hash: 'SHA-256' };
  const namedCurve = CURVES[asymmetricKeyDetails?.namedCurve ?? ''];
  return namedCurve ? { ...ALGORITHM, namedCurve } : undefined;
}

function importKey(pem: string): Promise<webcrypto.CryptoKey> {
  const key = createPrivateKey(pem);
  return webcrypto.subtle.importKey('pkcs8', key.export({ type: 'pkcs8', format: 'der' }), algorithmOf(key)!, false, [
    'sign',
  ]);
}

async function sign(
  commonName: string,
  extensions: x509.Extension[],
  now: Date,
  authority?: Identity,
): Promise<Identity> {
  const keys = await webcrypto.subtle.generateKey(ALGORITHM, true, ['sign', 'verify']);
  const issuer = authority && new x509.X509Certificate(new Uint8Array(new X509Certificate(authority.certificate).raw));
  const subject = [{ CN: [commonName] }];
  const endMs = now.getTime() + (issuer ? LEAF_LIFETIME_MS : AUTHORITY_LIFETIME_MS);
  // Others derive this id in other ways, and a verifier passes over an issuer whose id differs.
  const issuerId = issuer?.getExtension(x509.SubjectKeyIdentifierExtension)?.keyId;
  const certificate = await x509.X509CertificateGenerator.create({
    subject,
    issuer: issuer?.subjectName ?? subject,
    // A host whose clock is behind must still accept it.
    notBefore: new Date(now.getTime() - DAY_MS),
    notAfter: new Date(Math.min(endMs, issuer?.notAfter.getTime() ?? endMs)),
    publicKey: keys.publicKey,
    signingKey: authority ? await importKey(authority.key) : keys.privateKey,
    signingAlgorithm: authority ? algorithmOf(createPrivateKey(authority.key))! : ALGORITHM,
    extensions: [
      ...extensions,
      await x509.SubjectKeyIdentifierExtension.create(keys.publicKey),
      ...(issuerId ? [new x509.AuthorityKeyIdentifierExtension(issuerId)] : []),
    ],
  });
  const key = KeyObject.from(keys.privateKey).export({ type: 'pkcs8', format: 'pem' }).toString();
  return { certificate: `${certificate.toString('pem')}\n`, key };
}

export function createAuthority(commonName: string, now: Date = new Date()): Promise<Identity> {
  return sign(
    commonName,
    [
      new x509.BasicConstraintsExtension(true, 0, true),
      new x509.KeyUsagesExtension(x509.KeyUsageFlags.keyCertSign, true),
    ],
    now,
  );
}

export function issueCertificate(
  authority: Identity,
  { commonName, dnsNames, uris = [] }: Subject,
  now: Date = new Date(),
): Promise<Identity> {
  const { clientAuth, serverAuth } = x509.ExtendedKeyUsage;
  const names = dnsNames && [
    ...dnsNames.map((value) => ({ type: 'dns' as const, value })),
    ...uris.map((value) => ({ type: 'url' as const, value })),
  ];
  const extensions = [
    new x509.BasicConstraintsExtension(false, undefined, true),
    new x509.KeyUsagesExtension(x509.KeyUsageFlags.digitalSignature, true),
    new x509.ExtendedKeyUsageExtension(names ? [serverAuth, clientAuth] : [clientAuth]),
    ...(names ? [new x509.SubjectAlternativeNameExtension(names)] : []),
  ];
  return sign(commonName, extensions, now, authority);
}

/** Undefined unless the two are PEM and belong together. */
export function parseIdentity({ certificate, key }: Partial<Identity>): X509Certificate | undefined {
  try {
    const parsed = new X509Certificate(certificate!);
    return parsed.checkPrivateKey(createPrivateKey(key!)) ? parsed : undefined;
  } catch {
    return undefined;
  }
}

export const hasExpired = (it: X509Certificate, now: Date): boolean => Date.parse(it.validTo) <= now.getTime();

/** Two thirds of its life have passed. */
export function isDue({ validFrom, validTo }: X509Certificate, now: Date): boolean {
  return now.getTime() >= (Date.parse(validFrom) + 2 * Date.parse(validTo)) / 3;
}

/** Whether it can sign certificates that nodes will accept. */
export function isAuthority(identity: Identity, now: Date): boolean {
  const parsed = parseIdentity(identity);
  if (!parsed?.ca || hasExpired(parsed, now) || !algorithmOf(createPrivateKey(identity.key))) return false;
  try {
    const chain = identity.certificate.match(/-----BEGIN CERTIFICATE[^]*?END CERTIFICATE-----/g)!;
    return chain.map((it) => new X509Certificate(it)).some((it) => it.subject === it.issuer);
  } catch {
    return false;
  }
}
