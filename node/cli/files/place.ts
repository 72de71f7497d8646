import { SherdError } from '../../base/errors.js';
import { FileClient, parseCapability, type Capability, type FileClientOptions } from '../../client/files/index.js';
import { findPool } from '../connection.js';
import { looksLikeCapability, PLACE } from './flags.js';
import { clientSecret, readAlias } from './home.js';

export const SHARE_PATH = '/_sherd/share';

/** A file or folder, as the user names it. */
export interface Place {
  capability: Capability;
  path: string;
  /** For messages: it holds no capability. */
  label: string;
  /** A share link's own pool. */
  endpoint?: string;
}

export async function parsePlace(text: string): Promise<Place> {
  if (!looksLikeCapability(text)) {
    const [, alias, path = ''] = /^([^/:]{1,48}):(?!\/\/)(.*)$/s.exec(text) ?? [];
    if (alias) return { capability: await readAlias(alias), path, label: text };
    throw new SherdError('Invalid', `Name an encrypted file or folder as ${PLACE}. An alias ends with a colon`);
  }
  // A public door does not tell where its pool is.
  const rest = text.trimStart().replace(/^https?:\/\/[^#]*?\/(?=(urn|magnet)(:|%3a))/i, '');
  const [, endpoint, link = '', path = ''] = /^(?:(https?:\/\/[^/#]+)[^#]*#)?([^/]*)\/?(.*)$/s.exec(rest)!;
  // A chat or mail program may have escaped the link's punctuation.
  const capability = parseCapability(link.replace(/%3[adf]/gi, decodeURIComponent));
  return { capability, path, label: path || 'the capability', endpoint };
}

/** The access key goes only to the user's own pool, never to one that a link names. */
export async function findConnection(place?: Place): Promise<FileClientOptions> {
  if (place?.endpoint) {
    const own = await findPool().catch(() => undefined);
    return own && URL.canParse(place.endpoint) && new URL(own.endpoint).origin === new URL(place.endpoint).origin
      ? own
      : { endpoint: place.endpoint, ca: process.env.SHERD_CA };
  }
  const { SHERD_ENDPOINT: endpoint, AWS_ACCESS_KEY_ID, SHERD_CA, SHERD_TLS_NAME } = process.env;
  if (!endpoint || AWS_ACCESS_KEY_ID) return findPool();
  return { endpoint: endpoint.trim(), ca: SHERD_CA, servername: SHERD_TLS_NAME };
}

export async function connectFiles(place?: Place): Promise<FileClient> {
  return new FileClient(await findConnection(place));
}

export async function connectToWrite(place?: Place): Promise<FileClient> {
  return new FileClient({ ...(await findConnection(place)), secret: await clientSecret() });
}
