import { fail } from '../errors.js';
import type { Key } from '../query/keys.js';
import type { Query } from '../query/query.js';
import { sortDocuments } from '../query/sort.js';
import { decode, type Fields } from '../query/values.js';
import type { Entry } from '../tree/node.js';
import type { Table } from './definition.js';
import { idOfEntry } from './index-keys.js';
import { plan, type Scan } from './planner.js';
import { KEYS } from './state.js';
import type { View } from './view.js';

const MAX_FETCHED_AT_ONCE = 64;

/** One run of a query, on the state that its view has now. */
export class Search {
  private readonly view: View;
  private readonly scans: Scan[];
  private readonly deadlineMs: number;
  private keysExamined = 0;
  private documentsExamined = 0;

  constructor(
    view: View,
    private readonly table: Table | undefined,
    readonly query: Query,
  ) {
    this.view = view.frozen();
    this.scans = table ? plan(table, query.filter, query.order, query.hint) : [];
    this.deadlineMs = performance.now() + (query.maxTimeMS || Infinity);
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Fields> {
    const { order, skip, limit, maxBytes } = this.query;
    const documents = this.isSorted
      ? this.matches()
      : await sortDocuments(this.matches(), order, skip + limit, maxBytes);
    let count = 0;
    for await (const document of documents) {
      if (++count > skip) yield document;
      if (count >= skip + limit) return;
    }
  }

  /** Runs the query, and describes it as MongoDB's `explain` does. */
  async explain(namespace: string): Promise<Fields> {
    const startedMs = performance.now();
    const nReturned = await countAll(this);
    const { order, skip, limit, filter } = this.query;
    const inputStages = this.scans.map((it) => this.stageOf(it));
    let winningPlan: Fields =
      inputStages.length > 1 ? { stage: 'OR', inputStages } : (inputStages[0] ?? { stage: 'EOF' });
    const wrap = (stage: Fields): Fields => (winningPlan = { ...stage, inputStage: winningPlan });
    if (winningPlan.stage === 'OR' || winningPlan.stage === 'IXSCAN') wrap({ stage: 'FETCH' });
    if (!this.isSorted) wrap({ stage: 'SORT', sortPattern: Object.fromEntries(order) });
    if (skip > 0) wrap({ stage: 'SKIP', skipAmount: skip });
    if (limit < Infinity) wrap({ stage: 'LIMIT', limitAmount: limit });
    const executionStats = {
      nReturned,
      executionTimeMillis: Math.round(performance.now() - startedMs),
      totalKeysExamined: this.keysExamined,
      totalDocsExamined: this.documentsExamined,
    };
    return { queryPlanner: { namespace, parsedQuery: filter, winningPlan }, executionStats, ok: 1 };
  }

  private get isSorted(): boolean {
    return this.scans.every((it) => it.isSorted);
  }

  private stageOf({ index, isReverse, isSorted, narrowness }: Scan): Fields {
    const direction = isReverse ? 'backward' : 'forward';
    const isOrdering = isSorted && this.query.order.length > 0;
    if (index.id === this.table!.id && narrowness === 0 && !isOrdering) return { stage: 'COLLSCAN', direction };
    const [keyPattern, isMultiKey] = [Object.fromEntries(index.key), index.multikey.length > 0];
    return { stage: 'IXSCAN', indexName: index.name, keyPattern, isMultiKey, direction };
  }

  private async *matches(): AsyncGenerator<Fields> {
    const mayRepeat = this.scans.length > 1 || this.scans.some((it) => it.index.multikey.length > 0);
    const seen = new Set<Key>();
    const isNew = (key: Key): boolean => !mayRepeat || seen.size < seen.add(key).size;
    for (const scan of this.scans) {
      for await (const entries of this.documentEntries(scan, isNew)) {
        for (const entry of entries) {
          if (performance.now() > this.deadlineMs) fail('MaxTimeMSExpired', 'operation exceeded time limit');
          const bytes = await this.view.value(entry);
          if (!bytes) continue;
          this.documentsExamined++;
          const document = decode(bytes);
          if (this.query.test(document)) yield document;
        }
      }
    }
  }

  /** It fetches more at once the longer it goes on, so that a lookup fetches one document and a long scan waits little. */
  private async *documentEntries(scan: Scan, isNew: (key: Key) => boolean): AsyncGenerator<(Entry | undefined)[]> {
    const space = KEYS.space(this.table!.id);
    let atOnce = 1;
    for (const range of scan.ranges) {
      for await (const entries of this.view.scan(range, scan.isReverse)) {
        if (scan.index.id === this.table!.id) {
          if (scan.narrowness > 0) this.keysExamined += entries.length;
          yield entries.filter((it) => isNew(it.key));
          continue;
        }
        for (let at = 0; at < entries.length; atOnce = Math.min(2 * atOnce, MAX_FETCHED_AT_ONCE)) {
          const keys = entries.slice(at, (at += atOnce)).map((it) => space + idOfEntry(it.key));
          this.keysExamined += keys.length;
          yield await Promise.all(keys.filter(isNew).map((key) => this.view.find(key)));
        }
      }
    }
  }
}

export async function countAll(items: AsyncIterable<unknown>): Promise<number> {
  let count = 0;
  for (const iterator = items[Symbol.asyncIterator](); !(await iterator.next()).done;) count++;
  return count;
}
