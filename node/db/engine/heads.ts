import { EventEmitter } from 'node:events';
import { hasCode, SherdError } from '../../base/errors.js';
import type { Head, Storage } from '../storage/storage.js';
import type { Blocks } from '../tree/blocks.js';
import type { Cipher } from '../tree/cipher.js';
import { EMPTY_STATE, stateOf, type State } from './state.js';

export interface Version {
  /** Undefined before the first commit. */
  head: Head | undefined;
  state: State;
}

export const sequenceOf = ({ head }: Version): number => head?.sequence ?? 0;

/** Follows the head. It emits `change` for each newer one. */
export class Heads extends EventEmitter<{ change: [] }> {
  known: Version = { head: undefined, state: EMPTY_STATE };
  private running: Promise<unknown> = Promise.resolve();
  private next?: Promise<Version>;
  private isRootStale = false;

  constructor(
    private readonly storage: Storage,
    private readonly cipher: Cipher,
    private readonly blocks: Blocks,
  ) {
    super();
    this.setMaxListeners(0);
  }

  /** Has every commit that ended before this call. Callers share a read, but never one that began before they came. */
  current(): Promise<Version> {
    return (this.next ??= this.running.then(() => {
      this.next = undefined;
      const reading = this.read();
      this.running = reading.catch(() => {});
      return reading;
    }));
  }

  advance(version: Version): void {
    if (sequenceOf(version) < sequenceOf(this.known)) return;
    this.known = version;
    this.emit('change');
  }

  /** The next `current` reads the root again, and so gets new tickets. */
  forgetTickets(): void {
    this.isRootStale = true;
    this.blocks.forgetTickets();
  }

  private async read(): Promise<Version> {
    const { known, storage } = this;
    const head = await storage.head();
    if (head?.root.id === known.head?.root.id && !this.isRootStale) return this.known;
    if (head && !this.cipher.hasSigned(head.sequence, head.root, head.signature)) {
      throw new SherdError(
        'Forbidden',
        `The key does not fit the database in ${storage.place}, or its head is damaged`,
      );
    }
    if ((head?.sequence ?? 0) < sequenceOf(known)) {
      const message = `The database in ${storage.place} has gone back to an earlier state. Open it anew if you restored it`;
      throw new SherdError('Damaged', message);
    }
    this.isRootStale = false;
    if (!head) return this.known;
    try {
      this.advance({ head, state: stateOf(await this.blocks.load(head.root)) });
      return this.known;
    } catch (error) {
      // With no grace, a pool may collect a root between the two calls.
      if (!hasCode(error, 'NotFound') || (await storage.head())?.sequence === head.sequence) throw error;
      return this.read();
    }
  }
}
