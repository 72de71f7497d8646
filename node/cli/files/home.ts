// What the CLI keeps under $SHERD_HOME/client/: aliases, and the secret under which equal content is stored once.
import { randomBytes } from 'node:crypto';
import { link, open, readdir, rm, unlink } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { makeDurableFolder, syncFolder } from '../../base/durable-folders.js';
import { hasCode, messageOf, SherdError } from '../../base/errors.js';
import { localError } from '../../base/local-errors.js';
import { readTextFile } from '../../base/text-file.js';
import { parseCapability, type Capability } from '../../client/files/capability.js';
import { sherdHome } from '../connection.js';

const ALIAS = /^[\p{L}\p{N}_][\p{L}\p{M}\p{N}_.-]{0,47}$/u;
const SECRET = /^sherd-secret:1:([\w-]{43})$/;

export const homePath = (...names: string[]): string => join(sherdHome(), 'client', ...names);

/** False if the file exists. It is never seen in part, and is on the disk before anything relies on it. */
async function createOnce(path: string, text: string): Promise<boolean> {
  await makeDurableFolder(dirname(path));
  const temporary = join(dirname(path), `.${randomBytes(8).toString('hex')}`);
  const file = await open(temporary, 'wx', 0o600);
  try {
    await file.writeFile(`${text}\n`);
    await file.sync();
    await link(temporary, path);
    await syncFolder(dirname(path));
    return true;
  } catch (error) {
    if (hasCode(error, 'EEXIST')) return false;
    throw error;
  } finally {
    await file.close();
    await rm(temporary, { force: true });
  }
}

/** Undefined where the home cannot be written, as in a pod. Losing it loses no file. */
export async function clientSecret(): Promise<Uint8Array | undefined> {
  const path = homePath('secret');
  const text = await readTextFile(path)
    .catch(async () => {
      await createOnce(path, `sherd-secret:1:${randomBytes(32).toString('base64url')}`);
      return readTextFile(path);
    })
    .catch(() => undefined);
  if (text === undefined) return undefined;
  const secret = SECRET.exec(text.trim())?.[1];
  if (!secret) throw new SherdError('Invalid', `${path} holds no secret. Delete it: no stored file depends on it`);
  return Buffer.from(secret, 'base64url');
}

/** Takes the name with or without its colon. */
export function aliasName(text: string): string {
  const name = text.replace(/:$/, '').normalize();
  if (ALIAS.test(name) && !/^(s3|magnet|urn|https?)$/i.test(name)) return name;
  const rule = 'up to 48 letters, digits, ".", "-" and "_", and is not s3, magnet, urn, http or https';
  throw new SherdError('Invalid', `An alias's name has ${rule}`);
}

export async function findAlias(name: string): Promise<Capability | undefined> {
  const path = homePath('aliases', aliasName(name));
  try {
    return parseCapability(await readTextFile(path));
  } catch (cause) {
    if (hasCode(cause, 'NotFound')) return undefined;
    throw new SherdError('Invalid', `Cannot use the alias in ${path}: ${messageOf(cause)}`, { cause });
  }
}

export async function readAlias(name: string): Promise<Capability> {
  const capability = await findAlias(name);
  if (capability) return capability;
  throw new SherdError('NotFound', `There is no alias ${aliasName(name)}. Make it with "sherd alias create" or "add"`);
}

export function aliasTaken(name: string): SherdError {
  return new SherdError('Conflict', `The alias ${aliasName(name)} exists already`);
}

export async function addAlias(name: string, capability: Capability): Promise<void> {
  const path = homePath('aliases', aliasName(name));
  const isNew = await createOnce(path, capability.toString()).catch((cause: unknown) => {
    throw localError(`write ${path}`, cause);
  });
  if (!isNew && (await readAlias(name)).urn !== capability.urn) throw aliasTaken(name);
}

export async function removeAlias(name: string): Promise<void> {
  const path = homePath('aliases', aliasName(name));
  await unlink(path).catch((cause: unknown) => {
    throw hasCode(cause, 'ENOENT')
      ? new SherdError('NotFound', `There is no alias ${aliasName(name)}`)
      : localError(`remove ${path}`, cause);
  });
}

export async function aliasNames(): Promise<string[]> {
  const names = await readdir(homePath('aliases')).catch((cause: unknown) => {
    if (hasCode(cause, 'ENOENT')) return [];
    throw localError(`read ${homePath('aliases')}`, cause);
  });
  return names.filter((it) => ALIAS.test(it)).sort();
}
