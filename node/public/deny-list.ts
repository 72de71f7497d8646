import { every, type Clock } from '../base/clock.js';
import { SherdError, messageOf } from '../base/errors.js';
import type { Log } from '../base/log.js';
import { sharedCall } from '../base/shared-call.js';
import { readTextFile } from '../base/text-file.js';
import { parseCapability } from '../client/files/capability.js';
import { nameOf } from '../pool/files/roots.js';

const LOOK_INTERVAL_MS = 2000;
/** A root's name, or a block's id by either hash. */
const NAME_OR_ID = /^([\w-]{43,44}|[\w-]{87})$/;

/** Reads a deny list's text. A problem names its line, and never repeats it, since it may be most of a capability. */
export function parseDenyList(text: string): { entries: Set<string>; problems: string[] } {
  const [entries, problems] = [new Set<string>(), [] as string[]];
  for (const [index, line] of text.split('\n').entries()) {
    const entry = line
      .replace(/(^|\s)#.*/s, '')
      .trim()
      .replace(/^"(.*)"$/s, '$1');
    try {
      if (NAME_OR_ID.test(entry)) entries.add(entry);
      else if (entry) entries.add(nameOf(parseCapability(entry).address));
    } catch {
      problems.push(`line ${index + 1} is no capability, name of a root or ETag, or is mistyped`);
    }
  }
  return { entries, problems };
}

/** What the door does not serve. It follows its file. */
export class DenyList {
  #entries = new Set<string>();
  #text: string | undefined;
  #problem: string | undefined;
  #stopTimer: (() => void) | undefined;

  private constructor(
    private readonly path: string | undefined,
    private readonly log: Log,
  ) {}

  /** Refuses a list that it cannot read in full. */
  static async open(path: string | undefined, clock: Clock, log: Log): Promise<DenyList> {
    const list = new DenyList(path, log);
    if (!path) return list;
    await list.#load();
    list.#stopTimer = every(clock, LOOK_INTERVAL_MS, () => void list.#look());
    return list;
  }

  has(nameOrId: string): boolean {
    return this.#entries.has(nameOrId);
  }

  close(): void {
    this.#stopTimer?.();
  }

  /** A slip in an edit must not serve again what was denied, so a list with a bad line only adds. */
  async #load(): Promise<void> {
    const text = await readTextFile(this.path!);
    if (text === this.#text) return;
    this.#text = text;
    const { entries, problems } = parseDenyList(text);
    this.#entries = problems.length > 0 ? new Set([...this.#entries, ...entries]) : entries;
    if (problems.length > 0) throw new SherdError('Invalid', `the deny list ${this.path}: ${problems[0]}`);
    this.#problem = undefined;
    this.log.info({ entries: entries.size }, 'loaded the deny list');
  }

  readonly #look = sharedCall(() =>
    this.#load().catch((error: unknown) => {
      if (this.#problem === messageOf(error)) return;
      this.log.warn({ cause: (this.#problem = messageOf(error)) }, 'still denies all that it denied before');
    }),
  );
}
