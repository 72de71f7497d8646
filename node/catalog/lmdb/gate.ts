import { open, type RootDatabase } from 'lmdb';
import { open as openFile } from 'node:fs/promises';
import { join } from 'node:path';

const START_MS = 1000;

/**
 * Keeps one process from opening the catalog while another commits. As lmdb-js opens a database, it reads the last
 * commit's number, maps the file, and writes that number into the shared lock table, all without the writer's lock.
 * A commit that came between would be undone by the next one.
 *
 * Node has no file locks, so the gate is the writer's lock of a second database, in which nothing is ever committed.
 */
export class Gate {
  readonly #database: RootDatabase;

  private constructor(path: string) {
    this.#database = open({ path, overlappingSync: false, eventTurnBatching: false });
  }

  static async open(folder: string): Promise<Gate> {
    const path = join(folder, 'gate.mdb');
    const gate = new Gate(path);
    // No commit will sync its first pages, and a power cut must not leave them torn.
    const file = await openFile(path);
    await file.sync().finally(() => file.close());
    return gate;
  }

  hold<T>(work: () => Promise<T>): Promise<T> {
    return this.#database.transaction(work) as Promise<T>;
  }

  /**
   * A commit needs a thread, and a hung disk may have taken them all. So that other processes can go on, the gate is
   * given up if `commit` is slow to call `isHeld`. That then returns false, and `commit` must change nothing.
   */
  async holdForCommit(commit: (isHeld: () => boolean) => Promise<void>): Promise<void> {
    let committing: Promise<void> | undefined;
    await this.hold(
      () =>
        new Promise<void>((release) => {
          let isHeld = true;
          const timer = setTimeout(() => ((isHeld = false), release()), START_MS);
          committing = commit(() => (clearTimeout(timer), isHeld));
          committing.then(release, () => release());
        }),
    );
    await committing;
  }

  close(): Promise<void> {
    return this.#database.close();
  }
}
