import { MAX_PARCEL_BLOCKS } from '../../format/file-block.js';
import { fail } from '../errors.js';
import { END, type Key } from '../query/keys.js';
import type { Head, NewBlock, Ref, Upload } from '../storage/storage.js';
import type { Blocks } from '../tree/blocks.js';
import type { Node } from '../tree/node.js';
import type { Range } from '../tree/read.js';
import { changesIn, withChange } from '../tree/recent.js';
import { rewrite, type Save } from '../tree/rewrite.js';
import type { Table } from './definition.js';
import { logRevision } from './log.js';
import { rootOf, type Facts, type State } from './state.js';
import type { Revision } from './table.js';
import { breathe, View } from './view.js';

/** So much travels in the root block, which is then all that a small commit writes. */
const MAX_RECENT_BYTES = 16 * 1024;
const MAX_SHADOWED_BYTES = 256 * 1024;
/** What a large write holds in memory, as changes and again as blocks. */
const MAX_HELD_BYTES = 2 * 1024 ** 2;

/** A state that is being changed. Setting `state` back undoes the changes since. */
export abstract class Draft extends View {
  set(key: Key, data: Buffer | undefined): void {
    this.state = { ...this.state, recent: withChange(this.state.recent, key, data) };
  }

  note(facts: Partial<Facts>): void {
    this.state = { ...this.state, facts: { ...this.state.facts, ...facts } };
  }

  newId(): number {
    this.note({ nextId: this.state.facts.nextId + 1 });
    return this.state.facts.nextId - 1;
  }

  /** Is told of each collection that is made or written to. */
  touch?(table: Table): void;

  /** Is told of each document that was written. */
  abstract record(revision: Revision): Promise<void>;
}

/** Changes that stay in memory, as a transaction's do until it commits. */
export class Scratch extends Draft {
  readonly revisions: Revision[] = [];
  /** The collections that it has made or written to. */
  readonly tables = new Map<string, Table>();
  readonly firstNewId: number;
  private heldBytes = 0;

  constructor(
    { blocks, state }: View,
    private readonly limitBytes = Infinity,
  ) {
    super(blocks, state);
    this.firstNewId = state.facts.nextId;
  }

  override touch(table: Table): void {
    this.tables.set(table.namespace, table);
  }

  async record(revision: Revision): Promise<void> {
    this.heldBytes += (revision.before?.bytes.length ?? 0) + (revision.after?.bytes.length ?? 0);
    if (this.heldBytes > this.limitBytes) {
      fail('TransactionTooLarge', `A transaction may change ${this.limitBytes} bytes. Raise maxOperationBytes`);
    }
    this.revisions.push(revision);
  }
}

/** One attempt at the next commit. */
export class Commit extends Draft {
  private unsent: NewBlock[] = [];
  private unsentBytes = 0;

  constructor(
    blocks: Blocks,
    state: State,
    private readonly base: Head | undefined,
    private readonly upload: Upload,
  ) {
    super(blocks, state);
  }

  record(revision: Revision): Promise<void> {
    logRevision(this, revision);
    return this.spill();
  }

  /** A long write calls this often, and its memory then stays bounded. */
  async spill(): Promise<void> {
    if ((this.state.recent?.sizeBytes ?? 0) > MAX_HELD_BYTES) await this.flush();
    await breathe();
  }

  /** Moves the recent changes into the tree, and deletes all keys within `cut`. */
  async flush(cut?: Range): Promise<void> {
    const top = await rewrite(this.blocks, this.save, this.state.top, changesIn(this.state.recent, '', END), cut);
    this.state = { ...this.state, top, recent: undefined };
    this.note({ shadowedBytes: 0 });
  }

  readonly save: Save = async (node: Node): Promise<Ref> => {
    if (this.unsentBytes > MAX_HELD_BYTES || this.unsent.length === MAX_PARCEL_BLOCKS) {
      await this.upload.write(this.unsent, this.base);
      this.blocks.noteStored(this.unsent);
      [this.unsent, this.unsentBytes] = [[], 0];
    }
    const block = await this.blocks.make(node);
    this.unsent.push(block);
    this.unsentBytes += block.bytes.length;
    return block.ref;
  };

  /** Leaves no more recent changes than a root block holds. */
  async prepare(): Promise<void> {
    const { recent, facts } = this.state;
    if ((recent?.sizeBytes ?? 0) > MAX_RECENT_BYTES || facts.shadowedBytes > MAX_SHADOWED_BYTES) await this.flush();
  }

  /** Returns the new head and its state, or nothing if another commit came first. */
  async send(sign: (root: Ref) => Head): Promise<{ head: Head; state: State } | undefined> {
    const head = sign(await this.save(rootOf(this.state)));
    if (!(await this.upload.commit(this.unsent, this.base, head))) return undefined;
    this.blocks.noteStored(this.unsent);
    return { head, state: this.state };
  }
}
