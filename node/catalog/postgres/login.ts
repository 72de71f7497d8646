import { readFile } from 'node:fs/promises';
import { createSecureContext, type ConnectionOptions } from 'node:tls';
import type { ClientConfig } from 'pg';
import { messageOf, SherdError } from '../../base/errors.js';
import { readTextFile } from '../../base/text-file.js';
import type { PostgresCatalogConfig } from '../../schemas/node-config.js';
import { Refusal } from './reasons.js';

const DEFAULT_PORT = 5432;

/** Where and as whom to connect. Files are read at each call, so that renewing them needs no restart. */
export async function readLogin(config: PostgresCatalogConfig): Promise<ClientConfig> {
  const url = new URL(config.url);
  const host = url.hostname.replace(/^\[|\]$/g, '');
  const password = config.passwordFile
    ? await readPassword(config.passwordFile)
    : (config.password ?? decodeURIComponent(url.password));
  const usesTls = config.tls !== undefined || url.searchParams.has('sslmode');
  const skipsName = url.searchParams.get('sslmode') === 'verify-ca';
  // Anyone can have a certificate from a public authority, so without the name it would prove nothing.
  if (skipsName && !config.tls) {
    throw new SherdError(
      'Invalid',
      "sslmode=verify-ca needs the server's own authority in catalog.postgres.tls.caFile",
    );
  }
  return {
    host,
    port: Number(url.port || DEFAULT_PORT),
    user: decodeURIComponent(url.username),
    database: decodeURIComponent(url.pathname.slice(1)),
    // As a function, it keeps `pg` from falling back on PGPASSWORD or ~/.pgpass.
    password: () => {
      if (password) return password;
      throw new Refusal('Invalid', {
        what: 'asks for a password',
        advice: 'Set catalog.postgres.password or passwordFile',
      });
    },
    // Without `host`, the certificate of a server that is named by its address would be checked against "localhost".
    ssl: usesTls && { host, ...(await readTls(config)), ...(skipsName && { checkServerIdentity: () => undefined }) },
  };
}

async function readPassword(path: string): Promise<string> {
  // The path stays out of the message, since a password is easily put in its place.
  const text = await readTextFile(path).catch((error: unknown) => {
    const reason = messageOf(error).replaceAll(path, 'the file');
    throw new SherdError('Invalid', `Cannot use catalog.postgres.passwordFile: ${reason}`);
  });
  return text.replace(/\n+$/, '');
}

async function readTls({ tls }: PostgresCatalogConfig): Promise<ConnectionOptions> {
  if (!tls) return {};
  const paths = [tls.caFile, tls.certFile, tls.keyFile];
  try {
    const [ca, cert, key] = await Promise.all(paths.map(async (path) => path && readFile(path)));
    return { secureContext: createSecureContext({ ca, cert, key }) };
  } catch (cause) {
    const message = `Cannot use PostgreSQL's TLS files ${paths.filter(Boolean).join(', ')}: ${messageOf(cause)}`;
    throw new SherdError('Invalid', message, { cause });
  }
}
