import { SherdError, hasCode } from '../base/errors.js';
import { readTextFile } from '../base/text-file.js';
import { masterKeySchema, type NodeConfig } from '../schemas/node-config.js';

/** Where to get the key of a pool whose quorum has custody of it. */
export const ASK_THE_QUORUM = 'the quorum has the master key; ask for it with "sherd quorum propose open master-key"';

/** Resolves to nothing for a node that is no gateway, or if the quorum has the key. */
export async function readMasterKey({ masterKey, masterKeyFile, keyCustody }: NodeConfig): Promise<Buffer | undefined> {
  const read = (path: string): Promise<string | undefined> =>
    readTextFile(path).catch((error: unknown) => {
      if (keyCustody === 'quorum' && hasCode(error, 'NotFound')) return undefined;
      throw error;
    });
  const hex = masterKeyFile ? (await read(masterKeyFile))?.trim() : masterKey;
  if (hex === undefined) return undefined;
  if (!masterKeySchema.safeParse(hex).success) {
    throw new SherdError('Invalid', `${masterKeyFile} must hold the master key alone, as 64 hex digits`);
  }
  return Buffer.from(hex, 'hex');
}
