import { SherdError } from '../base/errors.js';
import { countMissing, parsePieceName, piecesInUse } from '../format/quorum/pieces.js';
import type { Report } from '../peers/peer.js';
import type { PoolContext } from '../pool/context.js';
import { wake } from '../pool/signals.js';
import type { Ledger } from './ledger.js';
import type { QuestionOf } from './questions.js';
import type { ShareFolder } from './share-folder.js';

const LIST_INTERVAL_MS = 3000;
const MAX_PIECE_BYTES = 128;

/** A quorum node's work: it keeps one member's pieces, and erases those that have expired or been replaced. */
export class Keeper {
  report: Report['shares'];
  #listedMs = -Infinity;
  /** Files that the log had let go of at this revision. */
  #doomed: { files: string[]; revision: number } | undefined;

  constructor(
    private readonly context: PoolContext,
    private readonly ledger: Ledger,
    private readonly folder: ShareFolder,
    private readonly member: string,
    /** Whether a recovered catalog would have every change up to this revision. */
    private readonly isSaved: (revision: number) => Promise<boolean>,
  ) {}

  async keep(question: QuestionOf<'keep'>): Promise<void> {
    this.#check(question);
    await this.folder.put(
      question.quorum,
      question.pieces.map(([name, bytes]) => [name, Buffer.from(bytes, 'base64')]),
    );
  }

  async fetch(question: QuestionOf<'fetch'>): Promise<Record<string, string>> {
    this.#check(question);
    const pieces: Record<string, string> = {};
    for (const name of question.names) {
      if (parsePieceName(name)!.expiresMs <= this.context.clock.wallMs()) continue;
      const bytes = await this.folder.get(question.quorum, name);
      if (bytes) pieces[name] = bytes.toString('base64', 0, MAX_PIECE_BYTES);
    }
    return pieces;
  }

  /** This needs neither the catalog nor the log. */
  async eraseExpired(): Promise<void> {
    const nowMs = this.context.members.agreedWallMs();
    for (const quorum of await this.folder.quorums()) {
      const expired = (await this.folder.list(quorum)).filter(
        (it) => (parsePieceName(it.name)?.expiresMs ?? Infinity) <= nowMs,
      );
      await this.folder.erase(
        quorum,
        expired.map((it) => it.file),
      );
    }
  }

  async followLog(): Promise<void> {
    const { clock, catalog } = this.context;
    const state = await this.ledger.sync();
    if (!state.id) return;
    if (this.#doomed && (await this.isSaved(this.#doomed.revision))) {
      await this.folder.erase(state.id, this.#doomed.files);
      [this.#doomed, this.#listedMs] = [undefined, -Infinity];
    }
    if (this.report?.seq === state.seq && clock.nowMs() - this.#listedMs < LIST_INTERVAL_MS) return;

    const { seq } = state;
    const files = await this.folder.list(state.id);
    // A piece is written before its entry, so only a listing made after the entry was read can show it missing.
    if (state.seq !== seq) return;
    this.#listedMs = clock.nowMs();
    const missing = countMissing(state, this.member, new Set(files.map((it) => it.file)), clock.wallMs());
    this.report = { seq, held: files.length, missing };
    const inUse = piecesInUse(state, this.member);
    // A piece belongs to one place in the log. Until that is taken, its entry may yet come.
    const dead = files.filter((it) => (parsePieceName(it.name)?.seq ?? Infinity) <= seq && !inUse.has(it.name));
    if (this.#doomed || dead.length === 0) return;
    const { revision } = this.ledger;
    if (!(await this.isSaved(revision))) await catalog.transact([], [wake('log')]);
    this.#doomed = { files: dead.map((it) => it.file), revision };
  }

  #check({ member }: { member: string }): void {
    if (member !== this.member) throw new SherdError('Invalid', 'this node stands for another member');
  }
}
