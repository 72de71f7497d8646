import { compileQuery, type Query } from '../query/query.js';
import { findTable, tablesOf, type Table } from './definition.js';
import type { Access } from './engine.js';
import { countAll, Search } from './search.js';
import type { View } from './view.js';
import { applyWrite } from './writes.js';

const BATCH = 5000;

function expiredIn(table: Table | undefined, limit: number): Query[] {
  return (table?.indexes ?? []).flatMap(({ name, key, options: { expireAfterSeconds, partialFilterExpression } }) => {
    if (expireAfterSeconds === undefined) return [];
    const expired = { [key[0]![0]]: { $lte: new Date(Date.now() - 1000 * expireAfterSeconds) } };
    return [compileQuery({ $and: [expired, partialFilterExpression ?? {}] }, { limit, hint: name }, 0)];
  });
}

/** Deletes a batch of what TTL indexes have expired. `view` may be old: it only tells where to look. */
export async function expireDocuments(view: View, access: Access): Promise<void> {
  for await (const table of tablesOf(view)) {
    const counts = await Promise.all(expiredIn(table, 1).map((query) => countAll(new Search(view, table, query))));
    if (!counts.includes(1)) continue;
    await access.write(async (draft) => {
      const { namespace } = table;
      for (const query of expiredIn(await findTable(draft, namespace), BATCH)) {
        await applyWrite(draft, { kind: 'delete', query }, { namespace });
      }
    });
  }
}
