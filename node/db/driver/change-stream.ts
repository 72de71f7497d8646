import { EventEmitter } from 'node:events';
import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Document } from 'bson';
import { hasCode } from '../../base/errors.js';
import { reshape } from '../aggregate/pipeline.js';
import { findTable, splitNamespace } from '../engine/definition.js';
import { readLog, type LoggedEvent } from '../engine/log.js';
import { bytesOf } from '../engine/table.js';
import type { View } from '../engine/view.js';
import { fail, MongoChangeStreamError } from '../errors.js';
import { RESHAPING_STAGES } from '../query/reshape.js';
import { decode, show, takeQueries, type Fields } from '../query/values.js';
import type { Source } from './connection.js';

/** How soon another process's write is seen. */
const POLL_MS = 200;
const STAGES = ['$match', ...RESHAPING_STAGES];

export interface ChangeStreamOptions {
  fullDocument?: 'default' | 'updateLookup';
  /** An event's `_id`, or a stream's `resumeToken`. */
  resumeAfter?: unknown;
  startAfter?: unknown;
  [other: string]: unknown;
}

const tokenOf = (position: number): { _data: string } => ({ _data: position.toString(16).padStart(12, '0') });

function positionOf(token: unknown): number {
  const data = (token as Fields)._data;
  if (typeof data === 'string' && /^[\da-f]{12}$/.test(data)) return parseInt(data, 16);
  return fail('BadValue', `${show(token)} is no resume token`);
}

/** Iterate it, or listen for `change`. It has every commit that begins after `watch` was called. */
export class ChangeStream<T = Document> extends EventEmitter implements AsyncIterable<T> {
  readonly #source: Source;
  readonly #stages: Fields[];
  readonly #looksUp: boolean;
  /** A collection's namespace, or with a final dot a database's, or empty for all. */
  readonly #scope: string;
  readonly #ending = new AbortController();
  readonly #events: AsyncGenerator<T | null>;
  readonly #close = (): Promise<void> => this.close();
  #position?: number;
  readonly #peeked: T[] = [];
  #isEmitting = false;

  /** Use `watch()`. */
  constructor(source: Source, scope: string, pipeline: unknown, options: ChangeStreamOptions) {
    super();
    if (source.snapshot) fail('IllegalOperation', 'A snapshot never changes, so it cannot be watched');
    [this.#source, this.#scope, this.#stages] = [source, scope, takeQueries('The pipeline', pipeline)];
    const wrong = this.#stages.flatMap(Object.keys).find((name) => !STAGES.includes(name));
    if (wrong) fail('IllegalOperation', `${wrong} is not permitted in a change stream's pipeline`);
    const { fullDocument = 'default', fullDocumentBeforeChange = 'off', startAtOperationTime } = options;
    if (
      !['default', 'updateLookup'].includes(fullDocument) ||
      fullDocumentBeforeChange !== 'off' ||
      startAtOperationTime
    ) {
      fail(
        'InvalidOptions',
        'watch takes resumeAfter, startAfter and fullDocument: "updateLookup", but no images or times',
      );
    }
    this.#looksUp = fullDocument === 'updateLookup';
    const token = options.resumeAfter ?? options.startAfter;
    this.#position = token ? positionOf(token) : undefined;
    const first = source.connection.engine().then((engine) => engine.read());
    first.then(
      (view) => (this.#position ??= view.state.facts.log.end),
      () => {},
    );
    this.#events = this.#follow(first);
    source.connection.closers.add(this.#close);
    this.on('newListener', (name) => void (name === 'change' && !this.#isEmitting && this.#emitAll()));
  }

  get closed(): boolean {
    return this.#ending.signal.aborted;
  }

  get resumeToken(): unknown {
    return this.#position === undefined ? null : tokenOf(this.#position);
  }

  /** Null if there is no event yet. */
  async tryNext(): Promise<T | null> {
    // The first pull may only finish a head that was read before this call.
    return this.#peeked.shift() ?? (await this.#pull()) ?? (await this.#pull());
  }

  /** Waits for an event. False once the stream is closed. */
  async hasNext(): Promise<boolean> {
    while (this.#peeked.length === 0 && !this.closed) {
      const event = await this.#pull();
      if (event) this.#peeked.push(event);
      else await this.#rest();
    }
    return this.#peeked.length > 0;
  }

  async next(): Promise<T> {
    while (await this.hasNext()) {
      const event = await this.tryNext();
      if (event) return event;
    }
    throw new MongoChangeStreamError('ChangeStream is closed');
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<T> {
    try {
      while (await this.hasNext()) yield await this.next();
    } finally {
      await this.close();
    }
  }

  stream(): Readable {
    return Readable.from(this);
  }

  async close(): Promise<void> {
    if (this.closed) return;
    this.#ending.abort();
    this.#source.connection.closers.delete(this.#close);
    this.emit('close');
  }

  #emitAll(): void {
    this.#isEmitting = true;
    const run = async (): Promise<void> => {
      // What a listener throws is the application's own uncaught error.
      for await (const event of this)
        await new Promise((done) => process.nextTick(() => done(this.emit('change', event))));
    };
    run().catch((error: unknown) => process.nextTick(() => this.emit('error', error)));
  }

  async #pull(): Promise<T | null> {
    try {
      const event = this.closed ? null : ((await this.#events.next()).value as T | undefined);
      return event ?? null;
    } catch (error) {
      if (this.closed) return null;
      await this.close();
      throw error;
    }
  }

  /** Until this process knows of a newer head, or it is time to ask. */
  async #rest(): Promise<void> {
    if (this.closed) return;
    const { heads } = await this.#source.connection.engine();
    if (heads.known.state.facts.log.end > (this.#position ?? 0)) return;
    await new Promise<void>((resolve) => {
      const wake = (): void => {
        clearTimeout(timer);
        heads.off('change', wake);
        this.off('close', wake);
        resolve();
      };
      const timer = setTimeout(wake, POLL_MS);
      heads.on('change', wake);
      this.on('close', wake);
    });
  }

  /** Yields null each time it has caught up with a head. */
  async *#follow(first: Promise<View>): AsyncGenerator<T | null> {
    const scope = this.#scope;
    const isOne = scope !== '' && !scope.endsWith('.');
    await first;
    for (;;) {
      try {
        const view = await (await this.#source.connection.engine()).read();
        const { end } = view.state.facts.log;
        for await (const logged of readLog(view, this.#position!, (it) =>
          isOne ? it === scope : it.startsWith(scope),
        )) {
          const event = await this.#present(logged, view);
          this.#position = logged.end;
          if (event) yield event;
          if (!isOne || logged.operationType !== 'drop') continue;
          const last = { _id: tokenOf(logged.end), operationType: 'invalidate', wallTime: logged.wallTime };
          void this.close();
          yield last as T;
        }
        this.#position = end;
      } catch (error) {
        // The stream outlasts a pool that is away.
        if (!hasCode(error, 'Unavailable')) throw error;
        await sleep(POLL_MS);
      }
      yield null;
    }
  }

  async #present({ namespace, end, ...logged }: LoggedEvent, view: View): Promise<T | undefined> {
    const event: Fields = { _id: tokenOf(end), ...logged, ns: splitNamespace(namespace) };
    if (this.#looksUp && logged.operationType === 'update') {
      const table = await findTable(view, namespace);
      const bytes = table && (await bytesOf(view, table, (logged.documentKey as Fields)._id));
      event.fullDocument = bytes ? decode(bytes) : null;
    }
    return (await reshape(event, this.#stages, { view, database: '', maxBytes: Infinity })) as T | undefined;
  }
}
