import { setImmediate as nextTurn } from 'node:timers/promises';
import { hasCode } from '../../base/errors.js';
import type { Key } from '../query/keys.js';
import type { Blocks } from '../tree/blocks.js';
import type { Entry } from '../tree/node.js';
import { findEntry, scan, valueOf, type Range } from '../tree/read.js';
import type { State } from './state.js';

const MAX_BUSY_MS = 20;
let turnedMs = 0;

/** Work on cached blocks never waits, so it has to let the application's other work in. */
export async function breathe(): Promise<void> {
  if (performance.now() - turnedMs < MAX_BUSY_MS) return;
  await nextTurn();
  turnedMs = performance.now();
}

/** Reads one state. */
export class View {
  constructor(
    readonly blocks: Blocks,
    public state: State,
    /** Gives a newer state, or fails. With it, a reader that outlives its blocks goes on in that state. */
    private readonly renew?: (old: State) => Promise<State>,
  ) {}

  /** A view that later writes to this one do not change. */
  frozen(): View {
    return new View(this.blocks, this.state, this.renew);
  }

  async find(key: Key): Promise<Entry | undefined> {
    for (;;) {
      const { state } = this;
      try {
        return await findEntry(this.blocks, state, key);
      } catch (error) {
        await this.recover(error, state);
      }
    }
  }

  /** Undefined only if the entry was collected and the newer state does not have it. */
  async value(entry: Entry | undefined): Promise<Buffer | undefined> {
    for (let renewals = 0; entry; renewals++) {
      const { state } = this;
      try {
        return await valueOf(this.blocks, entry);
      } catch (error) {
        // The entry may be older than the state already.
        if (renewals > 0 || !this.renew) await this.recover(error, state);
        entry = await this.find(entry.key);
      }
    }
    return undefined;
  }

  async get(key: Key): Promise<Buffer | undefined> {
    return this.value(await this.find(key));
  }

  async *scan(range: Range, isReverse = false): AsyncGenerator<Entry[]> {
    for (;;) {
      const { state } = this;
      try {
        for await (const entries of scan(this.blocks, state, range, isReverse)) {
          const { key } = entries.at(-1)!;
          range = isReverse ? { from: range.from, to: key } : { from: `${key}\0`, to: range.to };
          yield entries;
          await breathe();
        }
        return;
      } catch (error) {
        await this.recover(error, state);
      }
    }
  }

  private async recover(error: unknown, state: State): Promise<void> {
    if (!this.renew || !hasCode(error, 'NotFound')) throw error;
    this.state = await this.renew(state);
  }
}
