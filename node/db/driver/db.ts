import type { Document } from 'bson';
import { createCollection, dropCollection, modifyCollection, parseCollectionOptions } from '../engine/collections.js';
import { checkDatabaseName, namespaceOf, splitNamespace, tablesOf } from '../engine/definition.js';
import { fail } from '../errors.js';
import { compileFilter } from '../query/language.js';
import { takeQuery } from '../query/values.js';
import { ChangeStream, type ChangeStreamOptions } from './change-stream.js';
import type { SherdClient } from './client.js';
import { Collection } from './collection.js';
import { refuseUnsupported, type Source } from './connection.js';
import { ListCursor } from './cursor.js';
import type { CreateCollectionOptions, OperationOptions } from './types.js';

export class Db {
  readonly #source: Source;

  /** Use `client.db()`. */
  constructor(
    readonly client: SherdClient,
    source: Source,
    readonly databaseName: string,
  ) {
    this.#source = source;
    checkDatabaseName(databaseName);
  }

  collection<T extends Document = Document>(name: string, options: OperationOptions = {}): Collection<T> {
    refuseUnsupported(options);
    return new Collection(this.#source, this.databaseName, name);
  }

  async createCollection<T extends Document = Document>(
    name: string,
    options: CreateCollectionOptions = {},
  ): Promise<Collection<T>> {
    const [collection, stored] = [this.collection<T>(name), parseCollectionOptions(options)];
    await (await this.#source.access(options)).write((draft) => createCollection(draft, collection.namespace, stored));
    return collection;
  }

  listCollections(filter: Document = {}, options: OperationOptions = {}): ListCursor {
    return new ListCursor(async () => {
      const test = compileFilter(takeQuery('The filter', filter));
      const found = [];
      for await (const table of tablesOf(await (await this.#source.access(options)).read(), `${this.databaseName}.`)) {
        const brief = { name: splitNamespace(table.namespace).coll, type: 'collection' };
        const whole = { ...brief, options: takeQuery('The options', table.options) };
        if (test(whole)) found.push(options.nameOnly ? brief : whole);
      }
      return found;
    });
  }

  collections(options: OperationOptions = {}): Promise<Collection[]> {
    return this.listCollections({}, options)
      .map((it) => this.collection(it.name as string))
      .toArray();
  }

  async dropCollection(name: string, options: OperationOptions = {}): Promise<boolean> {
    return this.collection(name).drop(options);
  }

  async dropDatabase(options: OperationOptions = {}): Promise<boolean> {
    await (
      await this.#source.access(options)
    ).administer(async (commit) => {
      for await (const table of tablesOf(commit.frozen(), `${this.databaseName}.`)) await dropCollection(commit, table);
    });
    return true;
  }

  /** Knows `ping`, and `collMod` for a collection's validation. */
  async command(command: Document, options: OperationOptions = {}): Promise<Document> {
    const [name] = Object.keys(takeQuery('The command', command));
    const access = await this.#source.access(options);
    if (name === 'ping') await access.read();
    else if (name === 'collMod') {
      const [namespace, stored] = [namespaceOf(this.databaseName, command.collMod), parseCollectionOptions(command)];
      await access.administer((commit) => modifyCollection(commit, namespace, stored));
    } else fail('CommandNotFound', `no such command: '${name}'. Sherd knows ping and collMod`);
    return { ok: 1 };
  }

  watch<Event = Document>(pipeline: Document[] = [], options: ChangeStreamOptions = {}): ChangeStream<Event> {
    return new ChangeStream(this.#source, `${this.databaseName}.`, pipeline, options);
  }
}
