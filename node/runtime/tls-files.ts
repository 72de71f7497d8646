import { X509Certificate } from 'node:crypto';
import { createSecureContext } from 'node:tls';
import { SherdError, messageOf } from '../base/errors.js';
import type { Log } from '../base/log.js';
import type { RenewedTls } from '../base/renewed-tls.js';
import { sharedCall } from '../base/shared-call.js';
import { readTextFile } from '../base/text-file.js';
import { isSameLimit, limitOf, namesOf, type Limit } from '../schemas/limited-roles.js';
import { NODE_CERTIFICATE_NAME } from '../schemas/status.js';

const LOOK_INTERVAL_MS = 1000;
const USES = { serverAuth: '1.3.6.1.5.5.7.3.1', clientAuth: '1.3.6.1.5.5.7.3.2' };

interface Paths {
  /** Only a node's certificate among its peers comes with an authority. */
  caFile?: string;
  certFile: string;
  keyFile: string;
  /** With this limit, a certificate will do in place of a full node's. */
  limit?: Limit;
  /** Only one with that limit will do. */
  isLimited?: boolean;
}

type Material<P extends Paths> = { ca: P extends { caFile: string } ? Buffer : undefined; cert: Buffer; key: Buffer };

async function read<P extends Paths>({ caFile, certFile, keyFile }: P): Promise<Material<P>> {
  const paths = [caFile, certFile, keyFile];
  const [ca, cert, key] = await Promise.all(
    paths.map(async (it) => (it ? Buffer.from(await readTextFile(it)) : undefined)),
  );
  return { ca, cert, key } as Material<P>;
}

/** OpenSSL takes an empty file, and any text in place of authorities, without a word. */
function check(paths: Paths, material: RenewedTls['material']): void {
  const { caFile, certFile, keyFile } = paths;
  const attempt = (fault: string, parse: () => unknown): void => {
    try {
      parse();
    } catch (cause) {
      throw new SherdError('Invalid', `${fault}: ${messageOf(cause)}`);
    }
  };
  attempt(`${certFile} and ${keyFile} are not a PEM certificate and its key`, () => {
    createSecureContext(material);
    new X509Certificate(material.cert);
    if (material.key.length === 0) throw new Error('the key is empty');
  });
  if (!material.ca) return;
  attempt(`${caFile} holds no PEM certificate`, () => new X509Certificate(material.ca!));
  attempt(`${certFile} will not do for a node`, () => checkNodeCertificate(new X509Certificate(material.cert), paths));
}

/** Peers would only close the connection, and say nothing of why. A certificate that names no use has them all. */
function checkNodeCertificate(certificate: X509Certificate, { limit: wanted, isLimited }: Paths): void {
  const limit = limitOf(certificate.subjectAltName);
  const hasNodeName = certificate.checkHost(NODE_CERTIFICATE_NAME, { subject: 'never' });
  if (limit || isLimited) {
    if (!wanted) throw new Error(`it has the role ${limit!.role}, and this node's roles take a full node's`);
    if (!limit || hasNodeName || !isSameLimit(limit, wanted)) {
      const names = Object.values(namesOf(wanted)).flat().join(', ');
      throw new Error(`for the role ${wanted.role} it must name ${names}, and not ${NODE_CERTIFICATE_NAME}`);
    }
  } else if (!hasNodeName) {
    throw new Error(`it lacks the DNS name ${NODE_CERTIFICATE_NAME}`);
  }
  for (const [use, id] of Object.entries(USES))
    if (certificate.keyUsage?.includes(id) === false) throw new Error(`its extended key usage lacks ${use}`);
}

/** Follows a certificate's files. While they do not fit together, as in the middle of a renewal, it keeps the last ones. */
export class TlsFiles<P extends Paths = Paths> implements RenewedTls {
  readonly #listeners: (() => void)[] = [];
  readonly #timer = setInterval(() => void this.#look(), LOOK_INTERVAL_MS).unref();
  #problem: string | undefined;

  private constructor(
    readonly material: Material<P>,
    private readonly paths: P,
    private readonly log: Log,
  ) {}

  static async open<P extends Paths>(paths: P, log: Log): Promise<TlsFiles<P>> {
    const material = await read(paths);
    check(paths, material);
    return new TlsFiles(material, paths, log);
  }

  get expiresMs(): number {
    return Date.parse(new X509Certificate(this.material.cert).validTo);
  }

  onChange(listener: () => void): void {
    this.#listeners.push(listener);
  }

  close(): void {
    clearInterval(this.#timer);
  }

  readonly #look = sharedCall(async () => {
    const { material, paths, log } = this;
    try {
      const next = await read(paths);
      if ((['ca', 'cert', 'key'] as const).every((it) => String(next[it]) === String(material[it]))) return;
      check(paths, next);
      Object.assign(material, next);
      for (const listener of this.#listeners) listener();
      this.#problem = undefined;
      log.info({ file: paths.certFile }, 'loaded a new certificate');
    } catch (error) {
      if (this.#problem !== messageOf(error))
        log.warn({ cause: (this.#problem = messageOf(error)) }, 'kept the certificate that was loaded before');
    }
  });
}
