import { findTable, namespaceOf } from '../engine/definition.js';
import { countAll, Search } from '../engine/search.js';
import type { View } from '../engine/view.js';
import { fail } from '../errors.js';
import { compareValues } from '../query/keys.js';
import { compileFilter, evaluate } from '../query/language.js';
import { valueAt, valuesAt, withValueAt } from '../query/paths.js';
import { compileQuery, wholeNumber, type QueryOptions } from '../query/query.js';
import { partsOf, reshapeAll, RESHAPING_STAGES } from '../query/reshape.js';
import { parseSort, sortDocuments } from '../query/sort.js';
import { checkPath, isFields, isList, show, type Fields } from '../query/values.js';
import { group } from './group.js';
import { batchesOf, gather, streamOf, type Documents } from './streams.js';

const MAX_STAGES = 1000;

export interface Scope {
  view: View;
  database: string;
  maxBytes: number;
  variables?: Fields;
}

/** `rest` are the stages after it. */
type Stage = (input: Documents, operand: unknown, scope: Scope, rest: Fields[]) => Documents;

/** The first stages become a query, so that they use indexes. */
export async function startOf(
  scope: Scope,
  collection: unknown,
  stages: Fields[],
  options: QueryOptions = {},
): Promise<{ search: Search; rest: Fields[] }> {
  checkStages(stages);
  const rest = [...stages];
  const take = (name: string): unknown => (rest[0] && name in rest[0] ? rest.shift()![name] : undefined);
  const filters: unknown[] = [];
  while (rest[0]?.$match) filters.push(take('$match'));
  const [sort, skip, limit] = [take('$sort'), take('$skip'), take('$limit')];
  if (limit !== undefined) wholeNumber('$limit', limit, 1);
  const filter = filters.length > 1 ? { $and: filters } : (filters[0] ?? {});
  const query = compileQuery(filter, { ...options, sort, skip, limit }, scope.maxBytes, scope.variables);
  const table = await findTable(scope.view, namespaceOf(scope.database, collection));
  return { search: new Search(scope.view, table, query), rest };
}

export async function* aggregate(
  scope: Scope,
  collection: unknown,
  stages: Fields[],
  options?: QueryOptions,
): Documents {
  const { search, rest } = await startOf(scope, collection, stages, options);
  yield* through(search, rest, scope);
}

function checkStages(stages: Fields[]): void {
  if (stages.length > MAX_STAGES) fail('BadValue', `A pipeline has at most ${MAX_STAGES} stages`);
  for (const [name] of stages.map(partsOf)) {
    if (name === '$out') fail('BadValue', '$out can only be the last stage of the outermost pipeline');
    if (!Object.hasOwn(STAGES, name))
      fail('UnrecognizedPipelineStage', `The pipeline stage '${name}' is unknown, or not supported`);
  }
}

function through(input: Documents, stages: Fields[], scope: Scope): Documents {
  checkStages(stages);
  return stages.reduce((documents, stage, at) => {
    const [name, operand] = partsOf(stage);
    return STAGES[name]!(documents, operand, scope, stages.slice(at + 1));
  }, input);
}

function anObject(what: string, operand: unknown): Fields {
  return isFields(operand) ? operand : fail('BadValue', `${what} needs an object, not ${show(operand)}`);
}

function aPipeline(what: string, operand: unknown = []): Fields[] {
  return isList(operand) && operand.every(isFields) ? operand : fail('BadValue', `${what} needs an array of stages`);
}

function aPath(what: string, path: unknown): string[] {
  if (typeof path !== 'string' || !path || path.startsWith('$')) fail('BadValue', `${what} needs a field's path`);
  checkPath(path);
  return path.split('.');
}

function reshaping(name: string): Stage {
  return async function* (input, operand, { variables }) {
    for await (const batch of batchesOf(input)) yield* reshapeAll({ [name]: operand }, batch, variables);
  };
}

const STAGES: Record<string, Stage> = {
  ...Object.fromEntries(RESHAPING_STAGES.map((it) => [it, reshaping(it)])),
  $group: (input, operand, { maxBytes, variables }) => group(input, anObject('$group', operand), maxBytes, variables),
  $sortByCount: (input, _id, scope) =>
    through(input, [{ $group: { _id, count: { $sum: 1 } } }, { $sort: { count: -1 } }], scope),

  $bucket(input, operand, scope) {
    const { groupBy, boundaries, default: others, output = { count: { $sum: 1 } } } = anObject('$bucket', operand);
    if (
      !isList(boundaries) ||
      boundaries.length < 2 ||
      boundaries.some((it, at) => at > 0 && compareValues(boundaries[at - 1], it) >= 0)
    ) {
      fail('BadValue', '$bucket needs two or more rising boundaries');
    }
    const branches = boundaries.slice(1).map((end, at) => {
      const [start, value] = [{ $literal: boundaries[at] }, groupBy];
      return { case: { $and: [{ $gte: [value, start] }, { $lt: [value, { $literal: end }] }] }, then: start };
    });
    const _id = { $switch: { branches, ...(others !== undefined && { default: { $literal: others } }) } };
    return through(input, [{ $group: { _id, ...anObject('output', output) } }, { $sort: { _id: 1 } }], scope);
  },

  async *$match(input, operand, { variables }) {
    const test = compileFilter(anObject('$match', operand), variables);
    for await (const document of input) if (test(document)) yield document;
  },

  async *$sort(input, operand, { maxBytes }, [next, second]) {
    const limit = next?.$limit ?? (typeof next?.$skip === 'number' && next.$skip + Number(second?.$limit));
    yield* await sortDocuments(input, parseSort(anObject('$sort', operand)), Number(limit) || Infinity, maxBytes);
  },

  async *$limit(input, operand) {
    let left = wholeNumber('$limit', operand, 1);
    for await (const document of input) {
      yield document;
      if (--left === 0) return;
    }
  },

  async *$skip(input, operand) {
    let left = wholeNumber('$skip', operand);
    for await (const document of input) if (left-- <= 0) yield document;
  },

  async *$count(input, operand) {
    const [name, ...others] = aPath('$count', operand);
    if (others.length > 0) fail('BadValue', "$count needs a name with no '.'");
    const count = await countAll(input);
    if (count > 0) yield { [name!]: count };
  },

  async *$unwind(input, operand) {
    const { path, includeArrayIndex, preserveNullAndEmptyArrays } = isFields(operand)
      ? operand
      : ({ path: operand } as Fields);
    if (typeof path !== 'string' || !path.startsWith('$'))
      fail('BadValue', "$unwind needs a path that starts with '$'");
    const steps = aPath('$unwind', path.slice(1));
    const indexSteps = includeArrayIndex === undefined ? undefined : aPath('includeArrayIndex', includeArrayIndex);
    const numbered = (it: Fields, at: number | null): Fields => (indexSteps ? withValueAt(it, indexSteps, at) : it);
    for await (const document of input) {
      const value = valueAt(document, steps);
      if (!isList(value)) {
        if (preserveNullAndEmptyArrays || (value !== undefined && value !== null)) yield numbered(document, null);
        continue;
      }
      if (value.length === 0 && preserveNullAndEmptyArrays)
        yield numbered(withValueAt(document, steps, undefined), null);
      for (const [at, element] of value.entries()) yield numbered(withValueAt(document, steps, element), at);
    }
  },

  /** Each document draws a lot, and the lowest lots win. */
  async *$sample(input, operand, { maxBytes }) {
    const size = wholeNumber('The size of $sample', anObject('$sample', operand).size);
    async function* drawing(): Documents {
      for await (const document of input) yield { lot: Math.random(), document };
    }
    for (const { document } of await sortDocuments(drawing(), [['lot', 1]], size, maxBytes)) yield document as Fields;
  },

  async *$facet(input, operand, scope) {
    const facets = Object.entries(anObject('$facet', operand));
    const documents = await gather('$facet', input, scope.maxBytes);
    const result: Fields = {};
    for (const [name, stages] of facets) {
      result[name] = await gather(
        '$facet',
        through(streamOf(documents), aPipeline('$facet', stages), scope),
        scope.maxBytes,
      );
    }
    yield result;
  },

  async *$lookup(input, operand, scope) {
    const { from, localField, foreignField, as, pipeline, let: given = {} } = anObject('$lookup', operand);
    const [target, stages] = [aPath('"as" of $lookup', as), aPipeline('$lookup', pipeline)];
    const isJoin = localField !== undefined || foreignField !== undefined || !pipeline;
    const [local, foreign] = isJoin ? [aPath('localField', localField), aPath('foreignField', foreignField)] : [];
    const join = async (document: Fields): Promise<Fields> => {
      const variables = {
        ...scope.variables,
        ...(evaluate(document, anObject('let', given), scope.variables) as Fields),
      };
      const values = local && valuesAt(document, local).flat();
      const match = foreign ? [{ $match: { [foreign.join('.')]: { $in: values!.length > 0 ? values : [null] } } }] : [];
      const joined = aggregate({ ...scope, variables }, from, [...match, ...stages]);
      return withValueAt(document, target, await gather('$lookup', joined, scope.maxBytes));
    };
    for await (const document of input) yield await join(document);
  },

  async *$unionWith(input, operand, scope) {
    const { coll, pipeline } = isFields(operand) ? operand : ({ coll: operand } as Fields);
    yield* input;
    yield* aggregate(scope, coll, aPipeline('$unionWith', pipeline));
  },
};

/** For a change stream, whose stages see one event at a time. */
export async function reshape(event: Fields, stages: Fields[], scope: Scope): Promise<Fields | undefined> {
  return (await gather('The pipeline', through(streamOf([event]), stages, scope), scope.maxBytes))[0];
}
