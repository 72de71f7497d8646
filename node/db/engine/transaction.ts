// Snapshot isolation, as in MongoDB. A transaction reads the state that it began in, and changes a copy in memory. Its
// commit makes the same changes to the newest state, unless someone else has changed one of those documents.
import { hasCode } from '../../base/errors.js';
import { fail, isFailure, MongoServerError, TRANSIENT } from '../errors.js';
import { keyOf } from '../query/keys.js';
import { findTable, saveTable, type Table } from './definition.js';
import { Scratch, type Draft } from './draft.js';
import type { Access } from './engine.js';
import { bytesOf, revise } from './table.js';
import { View } from './view.js';

function transient(codeName: 'WriteConflict' | 'SnapshotTooOld', message: string): never {
  return fail(codeName, message, { errorLabels: [TRANSIENT] });
}

const tooOld = (): never => transient('SnapshotTooOld', 'The state that the transaction began in has been collected');
const conflict = (namespace: string): never =>
  transient('WriteConflict', `Write conflict in ${namespace}: another write came first. Retry the transaction`);

export class Transaction implements Access {
  private scratch?: Scratch;
  /** Its operations run one after the other. */
  private last: Promise<unknown> = Promise.resolve();
  /** As in MongoDB, a write that fails ends the transaction. */
  private failure?: { cause: unknown };

  constructor(
    private readonly database: () => Promise<Access>,
    private readonly limitBytes: number,
  ) {}

  read(): Promise<View> {
    return this.inTurn(async ({ blocks, state }) => new View(blocks, state, tooOld));
  }

  write<T>(work: (draft: Draft) => Promise<T>): Promise<T> {
    return this.inTurn((scratch) =>
      work(scratch).catch((cause: unknown) => {
        this.abort(cause);
        if (hasCode(cause, 'NotFound')) tooOld();
        throw cause;
      }),
    );
  }

  administer(): never {
    return fail('OperationNotSupportedInTransaction', 'A transaction cannot change indexes or whole collections');
  }

  abort(cause?: unknown): void {
    this.failure ??= { cause };
  }

  commit(): Promise<void> {
    return this.inTurn(async (scratch) => {
      this.abort();
      const tables = [...scratch.tables.values()];
      if (tables.length > 0) await (await this.database()).write((draft) => replay(scratch, tables, draft));
    });
  }

  private inTurn<T>(work: (scratch: Scratch) => Promise<T>): Promise<T> {
    const result = this.last.then(async () => {
      if (this.failure) {
        const { cause } = this.failure;
        const why = cause instanceof Error ? `was aborted by an earlier error: ${cause.message}` : 'has ended';
        const errorLabels = cause instanceof MongoServerError ? [...cause.errorLabels] : [];
        throw new MongoServerError('NoSuchTransaction', `The transaction ${why}`, { errorLabels }, { cause });
      }
      return work((this.scratch ??= new Scratch(await (await this.database()).read(), this.limitBytes)));
    });
    this.last = result.catch(() => {});
    return result;
  }
}

async function replay({ revisions, firstNewId }: Scratch, tables: Table[], draft: Draft): Promise<void> {
  for (const { namespace, id, options } of tables) {
    const isNew = id >= firstNewId;
    let now = await findTable(draft, namespace);
    if (isNew) now ??= saveTable(draft, namespace, { id: draft.newId(), options, indexes: [] });
    if (!now || (!isNew && now.id !== id) || keyOf(now.options) !== keyOf(options)) conflict(namespace);
  }
  for (const revision of revisions) {
    const { namespace, before } = revision;
    const table = (await findTable(draft, namespace))!;
    if (before && !(await bytesOf(draft, table, before.fields._id))?.equals(before.bytes)) conflict(namespace);
    await revise(draft, table, revision).catch((error: unknown) => {
      // The next run of the transaction will see the other document, and can act on it.
      if (isFailure(error, 'DuplicateKey')) conflict(namespace);
      throw error;
    });
  }
}
