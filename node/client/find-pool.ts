import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { isPoolsKeyId } from '../base/access-key-ids.js';
import { hasCode, SherdError } from '../base/errors.js';
import { readTextFile } from '../base/text-file.js';
import type { Connection } from './client.js';
import { parseEnvFile } from './env-file.js';

const VARIABLES = ['SHERD_ENDPOINT', 'AWS_ACCESS_KEY_ID', 'AWS_SECRET_ACCESS_KEY', 'AWS_REGION'] as const;
type Variable = (typeof VARIABLES)[number];

export function sherdHome(): string {
  return resolve(process.env.SHERD_HOME || join(homedir(), '.sherd'));
}

/** The pool that the environment names, or else the one that `sherd up` started last. */
export async function findPool(): Promise<Connection> {
  const connection = process.env.SHERD_ENDPOINT ? toConnection(process.env, 'the environment') : await lastStarted();
  return { ...connection, ca: process.env.SHERD_CA, servername: process.env.SHERD_TLS_NAME };
}

async function lastStarted(): Promise<Connection> {
  const path = join(sherdHome(), 'current', 'env');
  const text = await readTextFile(path).catch((cause: unknown) => {
    if (!hasCode(cause, 'NotFound')) throw cause;
    const message = `No pool found: SHERD_ENDPOINT is not set, and there is no ${path}. Start a new or stopped pool with "sherd up"`;
    throw new SherdError('Invalid', message, { cause });
  });
  const admin = toConnection(parseEnvFile(path, text, VARIABLES), path);
  // Whoever has set a pool's key must not act as the admin. Any other key is meant for another server.
  if (!isPoolsKeyId(process.env.AWS_ACCESS_KEY_ID?.trim() ?? '')) return admin;
  return toConnection({ ...process.env, SHERD_ENDPOINT: admin.endpoint, AWS_REGION: admin.region }, 'the environment');
}

function toConnection(values: Partial<Record<Variable, string>>, where: string): Connection {
  const read = (name: Variable, fallback?: string): string => {
    const value = values[name]?.trim() || fallback;
    if (!value) throw new SherdError('Invalid', `${name} is not set in ${where}`);
    if (name === 'AWS_SECRET_ACCESS_KEY' || /^[!-~]+$/.test(value)) return value;
    throw new SherdError('Invalid', `${name} in ${where} holds a space, or a character that is not ASCII`);
  };
  const endpoint = read('SHERD_ENDPOINT');
  if (!/^https?:\/\/[^/?#@]+\/?$/i.test(endpoint) || !URL.canParse(endpoint)) {
    throw new SherdError(
      'Invalid',
      `SHERD_ENDPOINT in ${where} must be a URL with no path, such as http://127.0.0.1:9000`,
    );
  }
  return {
    endpoint,
    accessKeyId: read('AWS_ACCESS_KEY_ID'),
    secretAccessKey: read('AWS_SECRET_ACCESS_KEY'),
    region: read('AWS_REGION', 'us-east-1'),
  };
}
