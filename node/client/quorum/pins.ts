// What this client has seen of each quorum. It is all that stands between a member and a catalog that lies.
import { randomBytes } from 'node:crypto';
import { mkdir, readdir, rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import { SherdError, demand, hasCode, messageOf } from '../../base/errors.js';
import { readTextFile } from '../../base/text-file.js';
import { FORMAT_VERSION } from '../../format/block.js';

const pinSchema = z.object({
  format: z.literal(FORMAT_VERSION),
  /** The hash of the founding. The first release wrote neither this nor `confirmedSeq`. */
  fingerprint: z.hex().length(64).optional(),
  /** Up to this entry, the log is trusted to label documents rightly where their seals have no proof. */
  confirmedSeq: z.int().min(1).optional(),
  /** The last entry that was checked. */
  seq: z.int().min(1),
  hash: z.hex().length(64),
  /** The members' keys and access keys that have been used with this quorum, and must not lead to another. */
  trustedBy: z.array(z.string()),
});
export type Pin = Omit<z.output<typeof pinSchema>, 'format'>;

/** A file for each quorum, which its id names. */
export class Pins {
  constructor(private readonly folder: string) {}

  async read(quorum: string): Promise<Pin | undefined> {
    const path = join(this.folder, `${quorum}.json`);
    try {
      return pinSchema.parse(JSON.parse(await readTextFile(path)));
    } catch (cause) {
      if (hasCode(cause, 'NotFound')) return undefined;
      throw new SherdError('Invalid', `${path} is damaged; delete it, and run "sherd quorum pin FINGERPRINT"`, {
        cause,
      });
    }
  }

  /** A quorum that one of these has been used with, unless that one has also been used with `quorum`. */
  async rivalOf(quorum: string, identities: string[]): Promise<string | undefined> {
    const own = (await this.read(quorum))?.trustedBy ?? [];
    const strangers = identities.filter((it) => !own.includes(it));
    if (strangers.length === 0) return undefined;
    const files = await readdir(this.folder).catch(() => []);
    for (const other of files.flatMap((it) => /^(\w+)\.json$/.exec(it)?.[1] ?? [])) {
      const pin = await this.read(other);
      if (pin?.trustedBy.some((it) => strangers.includes(it))) return pin.fingerprint ?? other;
    }
    return undefined;
  }

  /** Another process may have seen more meanwhile, and only `isReset` takes that back. */
  async write(quorum: string, pin: Required<Pin>, isReset: boolean): Promise<void> {
    const before = await this.read(quorum);
    const { fingerprint } = pin;
    const pinned = before?.fingerprint ?? fingerprint;
    demand(isReset || pinned === fingerprint, `another command has meanwhile pinned the quorum ${pinned}`);
    const confirmedSeq = (isReset ? undefined : before?.confirmedSeq) ?? pin.confirmedSeq;
    const { seq, hash } = before && before.seq >= pin.seq && !isReset ? before : pin;
    const trustedBy = [...new Set([...(before?.trustedBy ?? []), ...pin.trustedBy])];
    const after = { format: FORMAT_VERSION, fingerprint, confirmedSeq, seq, hash, trustedBy };
    if (isDeepStrictEqual(before, after)) return;
    const path = join(this.folder, `${quorum}.json`);
    const draft = `${path}.${randomBytes(6).toString('hex')}`;
    try {
      await mkdir(this.folder, { recursive: true, mode: 0o700 });
      await writeFile(draft, `${JSON.stringify(after)}\n`, { flush: true });
      await rename(draft, path);
    } catch (cause) {
      const message = `cannot pin the quorum in ${this.folder}: ${messageOf(cause)}; set SHERD_HOME to a folder that can be written`;
      throw new SherdError('Invalid', message, { cause });
    }
  }
}
