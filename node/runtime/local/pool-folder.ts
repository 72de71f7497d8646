import { randomBytes } from 'node:crypto';
import { existsSync, statSync } from 'node:fs';
import { open, readdir, rename, rm, rmdir } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { z } from 'zod';
import { makeDurableFolder, syncFolder } from '../../base/durable-folders.js';
import { SherdError, hasCode, messageOf } from '../../base/errors.js';
import { checkInput, describeJsonError, problemsOf } from '../../base/input-errors.js';
import { readTextFile } from '../../base/text-file.js';
import { FORMAT_VERSION } from '../../format/block.js';
import { thresholdSchema } from '../../format/quorum/entries.js';
import { credentialsSchema, domainSchema, masterKeySchema } from '../../schemas/node-config.js';
import { KEY_CUSTODIES } from '../../schemas/status.js';

const SETTINGS = 'pool.json';
const KEYS = 'keys.json';
/** All that a pool puts into its folder. */
const ENTRIES = [SETTINGS, KEYS, 'catalog', 'nodes', 'quorum', 'members', 'public', 'pid', 'env', 'log', 'audit.log'];

const format = z.literal(FORMAT_VERSION, `must be ${FORMAT_VERSION}; was this written by a newer Sherd?`);
const settingsSchema = z.object({
  port: z.int().min(1),
  nodes: z.int().min(1),
  data: z.int().min(1),
  parity: z.int().min(0),
  domain: z.array(domainSchema).optional(),
  ownerFree: z.boolean().optional(),
  public: z.boolean().optional(),
  quorum: z.int().min(0).optional(),
  threshold: thresholdSchema.optional(),
  keyCustody: z.enum(KEY_CUSTODIES).optional(),
});
const keysSchema = z.object({
  /** Absent once the quorum has it. */
  masterKey: masterKeySchema.optional(),
  ...credentialsSchema.shape,
  peerSecret: z.string().min(16),
});

export type LocalSettings = z.output<typeof settingsSchema>;
export type LocalKeys = z.output<typeof keysSchema>;

/** The folder of a pool that `sherd up` runs. */
export class PoolFolder {
  /** Whether no pool was here before. */
  readonly isNew: boolean;
  /** The folder itself and those above it that were not there before, innermost first. */
  readonly #missing: string[] = [];

  constructor(readonly path: string) {
    this.isNew = !ENTRIES.some((entry) => this.#has(entry));
    for (let folder = path; !existsSync(folder); folder = dirname(folder)) this.#missing.push(folder);
  }

  readSettings(): Promise<LocalSettings | undefined> {
    return this.#readJson(SETTINGS, settingsSchema);
  }

  writeSettings(settings: LocalSettings): Promise<void> {
    return this.#writeJson(SETTINGS, settings);
  }

  /** How many nodes have a folder, counting any gap. */
  async countNodes(kind: 'nodes' | 'quorum'): Promise<number> {
    const names = this.#has(kind) ? await readdir(join(this.path, kind)) : [];
    return Math.max(0, ...names.filter((name) => /^\d+$/.test(name)).map((name) => Number(name) + 1));
  }

  async readPid(): Promise<number | undefined> {
    return Number(await readTextFile(join(this.path, 'pid')).catch(() => '')) || undefined;
  }

  readKeysAlone(): Promise<LocalKeys | undefined> {
    return this.#readJson(KEYS, keysSchema);
  }

  /** For a pool that has lost its keys. The credentials are new. */
  restoreKeys(masterKey: Buffer): Promise<void> {
    return this.#writeJson(KEYS, { ...makeKeys(), masterKey: masterKey.toString('hex') });
  }

  dropMasterKey(keys: LocalKeys): Promise<void> {
    return this.#writeJson(KEYS, { ...keys, masterKey: undefined });
  }

  /** Resolves to nothing for a pool that has none yet. It refuses a pool that has lost a vital part. */
  async readKeys(): Promise<LocalKeys | undefined> {
    const keys = await this.readKeysAlone();
    if (!keys && (this.#has('catalog') || this.#has('nodes'))) {
      throw new SherdError(
        'Invalid',
        `${join(this.path, KEYS)} is missing, and nothing in the pool can be read without it; restore it, or run "sherd recover --key FILE"`,
      );
    }
    if (this.#has('nodes') && !statSync(join(this.path, 'catalog/data.mdb'), { throwIfNoEntry: false })?.size) {
      throw new SherdError(
        'Invalid',
        `${this.path} has stores but no catalog; rebuild ${join(this.path, 'catalog')} with "sherd recover"`,
      );
    }
    if (!keys && !this.isNew) {
      throw new SherdError(
        'Invalid',
        `${this.path} is no pool, but has one of ${ENTRIES.join(', ')} in it; choose another with --dir`,
      );
    }
    return keys;
  }

  /** Marks the folder as in use, saves the settings, and makes keys if it is given none. */
  async occupy(settings: LocalSettings, keys: LocalKeys | undefined): Promise<LocalKeys> {
    if (!keys) {
      keys = { ...makeKeys(), ...(settings.keyCustody === 'quorum' && { masterKey: undefined }) };
      await this.#writeJson(KEYS, keys);
    }
    await this.remove('env');
    await this.writeSettings(settings);
    await this.write('pid', `${process.pid}\n`);
    return keys;
  }

  /** The file appears whole or not at all, and only its owner can read it. */
  async write(name: string, text: string): Promise<void> {
    const path = join(this.path, name);
    const draft = `${path}.new`;
    try {
      await makeDurableFolder(dirname(path));
      const file = await open(draft, 'w', 0o600);
      await file
        .writeFile(text)
        .then(() => file.sync())
        .finally(() => file.close());
      await rename(draft, path);
      await syncFolder(dirname(path));
    } catch (error) {
      await rm(draft, { force: true }).catch(() => {});
      this.#cannotWrite(error);
    }
  }

  /** Makes an empty file, unless there is one. */
  async ensure(name: string): Promise<void> {
    if (!this.#has(name)) await this.write(name, '');
  }

  async remove(name: string): Promise<void> {
    await rm(join(this.path, name), { force: true }).catch(this.#cannotWrite);
  }

  /** Takes back a new pool that never became ready. */
  async unmake(): Promise<void> {
    await Promise.allSettled(ENTRIES.map((entry) => rm(join(this.path, entry), { recursive: true, force: true })));
    for (const folder of this.#missing) await rmdir(folder).catch(() => {});
  }

  #has(entry: string): boolean {
    return existsSync(join(this.path, entry));
  }

  async #readJson<T>(name: string, schema: z.ZodType<T>): Promise<T | undefined> {
    if (!this.#has(name)) return undefined;
    const path = join(this.path, name);
    const damaged = (reason: string): SherdError => new SherdError('Invalid', `${path} is damaged: ${reason}`);
    const text = await readTextFile(path);
    let fields: unknown;
    try {
      fields = JSON.parse(text);
    } catch (error) {
      throw damaged(`it ${describeJsonError(text, error)}`);
    }
    const result = checkInput(schema, fields);
    // Another format is the cause of whatever else does not fit.
    const error = checkInput(z.object({ format }), fields).error ?? result.error;
    if (error) throw damaged(problemsOf(error, 'its content')[0]!);
    return result.data;
  }

  #writeJson(name: string, fields: object): Promise<void> {
    return this.write(name, `${JSON.stringify({ format: FORMAT_VERSION, ...fields }, undefined, 2)}\n`);
  }

  readonly #cannotWrite = (cause: unknown): never => {
    const isFile = hasCode(cause, 'ENOTDIR') || hasCode(cause, 'EEXIST');
    const reason = isFile ? 'it, or a folder above it, is a file' : messageOf(cause);
    throw new SherdError('Invalid', `cannot write to the folder ${this.path}: ${reason}; choose another with --dir`, {
      cause,
    });
  };
}

function makeKeys(): LocalKeys {
  const hex = (sizeBytes: number): string => randomBytes(sizeBytes).toString('hex');
  return {
    masterKey: hex(32),
    accessKeyId: `SHERD${hex(8).toUpperCase()}`,
    secretAccessKey: hex(20),
    peerSecret: hex(32),
  };
}
