import { Readable } from 'node:stream';
import type { Document } from 'bson';
import { MongoCursorInUseError } from '../errors.js';
import type { FindOptions, Sort, SortDirection } from './types.js';

/** It reads as it is iterated, and holds nothing in the storage, so it need not be closed. */
export abstract class AbstractCursor<T> implements AsyncIterable<T> {
  closed = false;
  #iterator?: AsyncIterator<unknown>;
  #peeked?: Promise<IteratorResult<unknown>>;
  #transform: (document: unknown) => unknown = (it) => it;

  protected abstract open(): AsyncIterable<unknown>;

  async hasNext(): Promise<boolean> {
    return !(await (this.#peeked ??= this.#advance())).done;
  }

  async next(): Promise<T | null> {
    const { done, value } = await this.#take();
    return done ? null : (this.#transform(value) as T);
  }

  tryNext(): Promise<T | null> {
    return this.next();
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<T> {
    try {
      for (let it; !(it = await this.#take()).done;) yield this.#transform(it.value) as T;
    } finally {
      await this.close();
    }
  }

  async toArray(): Promise<T[]> {
    const documents: T[] = [];
    for await (const document of this) documents.push(document);
    return documents;
  }

  /** It stops when `visit` returns false. */
  async forEach(visit: (document: T) => unknown): Promise<void> {
    for await (const document of this) if (visit(document) === false) break;
  }

  map<Result>(transform: (document: T) => Result): AbstractCursor<Result> {
    this.checkUnused();
    const before = this.#transform;
    this.#transform = (document) => transform(before(document) as T);
    return this as unknown as AbstractCursor<Result>;
  }

  stream(): Readable {
    return Readable.from(this);
  }

  /** Has no effect. */
  batchSize(size: number): this;
  batchSize(): this {
    return this;
  }

  /** Has no effect. */
  allowDiskUse(allow?: boolean): this;
  allowDiskUse(): this {
    return this;
  }

  rewind(): void {
    [this.closed, this.#iterator, this.#peeked] = [false, undefined, undefined];
  }

  async close(): Promise<void> {
    [this.closed, this.#peeked] = [true, undefined];
    await this.#iterator?.return?.();
  }

  protected checkUnused(): void {
    if (this.#iterator) throw new MongoCursorInUseError('Cursor is already initialized');
  }

  #take(): Promise<{ done?: boolean; value: unknown }> {
    const next = this.#peeked ?? this.#advance();
    this.#peeked = undefined;
    return next;
  }

  async #advance(): Promise<IteratorResult<unknown>> {
    if (this.closed) return { done: true, value: undefined };
    const result = await (this.#iterator ??= this.open()[Symbol.asyncIterator]()).next();
    if (result.done) this.closed = true;
    return result;
  }
}

/** For lists of collections and indexes. */
export class ListCursor<T = Document> extends AbstractCursor<T> {
  constructor(private readonly list: () => Promise<unknown[]>) {
    super();
  }

  protected async *open(): AsyncIterable<unknown> {
    yield* await this.list();
  }
}

export interface Runner<Input> {
  run(input: Input): AsyncIterable<unknown>;
  explain(input: Input): Promise<Document>;
}

export class FindCursor<T = Document> extends AbstractCursor<T> {
  readonly #runner: Runner<FindOptions>;
  #options: FindOptions;

  constructor(runner: Runner<FindOptions>, options: FindOptions) {
    super();
    [this.#runner, this.#options] = [runner, options];
  }

  filter(filter: Document): this {
    return this.#with({ filter });
  }

  sort(sort: Sort, direction?: SortDirection): this {
    return this.#with({ sort: direction === undefined ? sort : [[sort, direction]] });
  }

  skip(skip: number): this {
    return this.#with({ skip });
  }

  limit(limit: number): this {
    return this.#with({ limit });
  }

  project<Result = Document>(projection: Document): FindCursor<Result> {
    return this.#with({ projection }) as unknown as FindCursor<Result>;
  }

  hint(hint: string | Document): this {
    return this.#with({ hint });
  }

  maxTimeMS(maxTimeMS: number): this {
    return this.#with({ maxTimeMS });
  }

  collation(collation: Document): this {
    return this.#with({ collation });
  }

  clone(): FindCursor<T> {
    return new FindCursor(this.#runner, this.#options);
  }

  /** Runs the query whatever the verbosity, and always has `executionStats`. */
  explain(verbosity?: unknown): Promise<Document>;
  explain(): Promise<Document> {
    return this.#runner.explain(this.#options);
  }

  protected open(): AsyncIterable<unknown> {
    return this.#runner.run(this.#options);
  }

  #with(options: FindOptions): this {
    this.checkUnused();
    this.#options = { ...this.#options, ...options };
    return this;
  }
}

export class AggregationCursor<T = Document> extends AbstractCursor<T> {
  readonly #runner: Runner<unknown>;
  #pipeline: unknown;

  constructor(runner: Runner<unknown>, pipeline: unknown) {
    super();
    [this.#runner, this.#pipeline] = [runner, pipeline];
  }

  addStage(stage: Document): this {
    this.checkUnused();
    this.#pipeline = [...(this.#pipeline as unknown[]), stage];
    return this;
  }

  sort($sort: Document): this {
    return this.addStage({ $sort });
  }

  skip($skip: number): this {
    return this.addStage({ $skip });
  }

  limit($limit: number): this {
    return this.addStage({ $limit });
  }

  project<Result = Document>($project: Document): AggregationCursor<Result> {
    return this.addStage({ $project }) as unknown as AggregationCursor<Result>;
  }

  /** Describes how the first stages find their documents. */
  explain(verbosity?: unknown): Promise<Document>;
  explain(): Promise<Document> {
    return this.#runner.explain(this.#pipeline);
  }

  protected open(): AsyncIterable<unknown> {
    return this.#runner.run(this.#pipeline);
  }
}
