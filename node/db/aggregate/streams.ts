import { BSON } from 'bson';
import { breathe } from '../engine/view.js';
import { Budget } from '../query/sort.js';
import type { Fields } from '../query/values.js';

const MAX_BATCH = 128;
const MAX_BATCH_BYTES = 1024 ** 2;

export type Documents = AsyncIterable<Fields>;

/** mingo's set-up costs more than one document does. The batches grow, so that a first result comes early. */
export async function* batchesOf(documents: Documents): AsyncGenerator<Fields[]> {
  let [batch, sizeBytes, wanted]: [Fields[], number, number] = [[], 0, 1];
  for await (const document of documents) {
    sizeBytes += BSON.calculateObjectSize(document);
    if (batch.push(document) < wanted && sizeBytes < MAX_BATCH_BYTES) continue;
    yield batch;
    [batch, sizeBytes, wanted] = [[], 0, Math.min(4 * wanted, MAX_BATCH)];
    await breathe();
  }
  if (batch.length > 0) yield batch;
}

export async function gather(what: string, documents: Documents, maxBytes: number): Promise<Fields[]> {
  const budget = new Budget(what, maxBytes);
  const all: Fields[] = [];
  for await (const document of documents) {
    budget.hold(document);
    all.push(document);
  }
  return all;
}

export async function* streamOf(documents: Fields[]): Documents {
  yield* documents;
}
