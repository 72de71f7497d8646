import { SherdError } from '../base/errors.js';
import { readTextFile } from '../base/text-file.js';
import { masterKeySchema, type NodeConfig } from '../schemas/node-config.js';

/** Resolves to nothing for a node that is no gateway. */
export async function readMasterKey({ masterKey, masterKeyFile }: NodeConfig): Promise<Buffer | undefined> {
  const hex = masterKeyFile ? (await readTextFile(masterKeyFile)).trim() : masterKey;
  if (hex === undefined) return undefined;
  if (!masterKeySchema.safeParse(hex).success) {
    throw new SherdError('Invalid', `${masterKeyFile} must hold the master key alone, as 64 hex digits`);
  }
  return Buffer.from(hex, 'hex');
}
