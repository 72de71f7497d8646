import type { Document } from 'bson';
import { aggregate, startOf, type Scope } from '../aggregate/pipeline.js';
import { batchesOf } from '../aggregate/streams.js';
import { refill } from '../engine/collections.js';
import { findTable, namespaceOf, checkDatabaseName } from '../engine/definition.js';
import { countAll, Search } from '../engine/search.js';
import { countOf } from '../engine/table.js';
import type { View } from '../engine/view.js';
import { refuse } from '../errors.js';
import { compareKeys, keyOf, type Key } from '../query/keys.js';
import { project } from '../query/reshape.js';
import { valuesAt } from '../query/paths.js';
import { compileQuery, variablesOf } from '../query/query.js';
import { Budget } from '../query/sort.js';
import { asResult, isFields, takeQueries, takeQuery, type Fields } from '../query/values.js';
import { ChangeStream, type ChangeStreamOptions } from './change-stream.js';
import type { Source } from './connection.js';
import { AggregationCursor, FindCursor } from './cursor.js';
import type { Filter, FindOptions, OperationOptions, WithId } from './types.js';

/** A collection's queries. `Collection` adds its writes and indexes. */
export class ReadableCollection<T extends Document> {
  readonly namespace: string;

  /** Use `db.collection()`. */
  constructor(
    protected readonly source: Source,
    readonly dbName: string,
    readonly collectionName: string,
  ) {
    this.namespace = namespaceOf(dbName, collectionName);
  }

  find<Result = WithId<T>>(filter: Filter<T> = {}, options: FindOptions = {}): FindCursor<Result> {
    const run = (given: FindOptions): AsyncIterable<Fields> => this.#found(given);
    const explain = async (given: FindOptions): Promise<Document> =>
      (await this.#search(given.filter, given)).explain(this.namespace);
    return new FindCursor({ run, explain }, { ...options, filter: filter ?? {} });
  }

  async findOne<Result = WithId<T>>(filter: Filter<T> = {}, options: FindOptions = {}): Promise<Result | null> {
    return this.find<Result>(filter, { ...options, limit: 1 }).next();
  }

  async countDocuments(filter: Filter<T> = {}, options: FindOptions = {}): Promise<number> {
    const isAll = isFields(filter) && Object.keys(filter).length === 0 && !options.skip && !options.limit;
    return isAll ? this.estimatedDocumentCount(options) : countAll(await this.#search(filter ?? {}, options));
  }

  /** It is exact, and reads no document. */
  async estimatedDocumentCount(options: OperationOptions = {}): Promise<number> {
    const view = await this.view(options);
    const table = await findTable(view, this.namespace);
    return table ? countOf(view, table) : 0;
  }

  async distinct<Value = Document[string]>(
    path: string,
    filter: Filter<T> = {},
    options: FindOptions = {},
  ): Promise<Value[]> {
    if (typeof path !== 'string' || !path) refuse("distinct needs a field's path");
    const budget = new Budget('distinct', this.source.connection.maxBytes);
    const values = new Map<Key, unknown>();
    for await (const document of await this.#search(filter ?? {}, options)) {
      for (const value of valuesAt(document, path.split('.')).flat()) {
        if (value !== undefined && values.size < values.set(keyOf(value), value).size) budget.hold(value);
      }
    }
    return [...values].sort(([a], [b]) => compareKeys(a, b)).map(([, value]) => value as Value);
  }

  aggregate<Result = Document>(pipeline: Document[] = [], options: FindOptions = {}): AggregationCursor<Result> {
    const run = (stages: unknown): AsyncIterable<Fields> =>
      this.#aggregated(takeQueries('The pipeline', stages), options);
    const explain = async (given: unknown): Promise<Document> => {
      const stages = takeQueries('The pipeline', given).filter((it) => !('$out' in it));
      const { search, rest } = await startOf(
        this.#scope(await this.view(options), options),
        this.collectionName,
        stages,
        options,
      );
      const cursor = await search.explain(this.namespace);
      return { ...cursor, stages: [{ $cursor: cursor }, ...rest] };
    };
    return new AggregationCursor({ run, explain }, pipeline);
  }

  watch<Event = Document>(pipeline: Document[] = [], options: ChangeStreamOptions = {}): ChangeStream<Event> {
    return new ChangeStream(this.source, this.namespace, pipeline, options);
  }

  protected async view(options: OperationOptions): Promise<View> {
    return (await this.source.access(options)).read();
  }

  async #search(filter: unknown, options: FindOptions): Promise<Search> {
    const query = compileQuery(filter, options, this.source.connection.maxBytes);
    const view = await this.view(options);
    return new Search(view, await findTable(view, this.namespace), query);
  }

  async *#found(options: FindOptions): AsyncGenerator<Fields> {
    const projection = takeQuery('The projection', options.projection ?? {});
    const search = await this.#search(options.filter, options);
    if (Object.keys(projection).length === 0) return void (yield* search);
    for await (const batch of batchesOf(search)) yield* project(batch, projection, search.query.filter).map(asResult);
  }

  #scope(view: View, options: OperationOptions): Scope {
    const variables = variablesOf(options);
    return { view, database: this.dbName, maxBytes: this.source.connection.maxBytes, variables };
  }

  async *#aggregated(stages: Fields[], options: FindOptions): AsyncGenerator<Fields> {
    const { $out, ...others } = stages.at(-1) ?? {};
    if ($out === undefined || Object.keys(others).length > 0) {
      const scope = this.#scope(await this.view(options), options);
      for await (const document of aggregate(scope, this.collectionName, stages, options)) yield asResult(document);
      return;
    }
    const { db = this.dbName, coll } = isFields($out) ? $out : { coll: $out };
    const target = namespaceOf(checkDatabaseName(db), coll);
    await (
      await this.source.access(options)
    ).administer((commit) => {
      const scope = this.#scope(commit.frozen(), options);
      return refill(commit, target, aggregate(scope, this.collectionName, stages.slice(0, -1), options));
    });
  }
}
