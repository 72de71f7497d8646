import type { Fetched, Head, NewBlock, Ref, Storage, Upload } from './storage.js';

/** A block's ticket is the block itself, so JavaScript's collector takes the blocks that nothing reaches. */
export class MemoryStorage implements Storage {
  readonly place = 'memory';
  readonly isShared = false;
  private current?: Head;

  async head(): Promise<Head | undefined> {
    return this.current;
  }

  async read(refs: Ref[]): Promise<Fetched[]> {
    return refs.map((it) => it.ticket as Fetched);
  }

  async upload(): Promise<Upload> {
    const write = async (blocks: NewBlock[]): Promise<void> => {
      for (const { ref, bytes, children } of blocks) ref.ticket = { bytes, tickets: children.map((it) => it.ticket) };
    };
    const commit = async (blocks: NewBlock[], base: Head | undefined, head: Head): Promise<boolean> => {
      await write(blocks);
      if (base?.sequence !== this.current?.sequence) return false;
      this.current = head;
      return true;
    };
    return { write, commit, end: async () => {} };
  }
}
