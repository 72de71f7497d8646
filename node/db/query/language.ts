import { Aggregator } from 'mingo/aggregator';
import { Context, evalExpr } from 'mingo/core';
import * as accumulator from 'mingo/operators/accumulator';
import * as expression from 'mingo/operators/expression';
import * as pipeline from 'mingo/operators/pipeline';
import * as projection from 'mingo/operators/projection';
import * as query from 'mingo/operators/query';
import { Query } from 'mingo/query';
import type { Options } from 'mingo/types';
import { messageOf } from '../../base/errors.js';
import { fail, MongoError, MongoServerError } from '../errors.js';
import { EXPRESSION_OPERATORS } from './expressions/index.js';
import { elementTest, QUERY_OPERATORS } from './operators.js';
import { compileSchema } from './schema.js';
import { isFields, isList, type Fields } from './values.js';

export type Filter = (document: Fields) => boolean;

const OPTIONS: Partial<Options> = {
  scriptEnabled: false,
  context: Context.init({
    accumulator,
    pipeline,
    projection,
    expression: { ...expression, ...EXPRESSION_OPERATORS },
    query: { ...query, ...QUERY_OPERATORS, $comment: () => () => true },
  }),
  jsonSchemaValidator(schema) {
    const check = compileSchema(schema);
    return (document) => check(document).length === 0;
  },
};

/** Whatever mingo throws is about the query, as it does no I/O. */
function guarded<T>(work: () => T): T {
  try {
    return work();
  } catch (cause) {
    throw cause instanceof MongoError ? cause : new MongoServerError('BadValue', messageOf(cause), {}, { cause });
  }
}

export function compileFilter(filter: Fields, variables?: Fields): Filter {
  checkLogic(filter);
  const compiled = guarded(() => new Query(filter, { ...OPTIONS, variables }));
  return (document) => guarded(() => compiled.test(document));
}

/** An empty `$and` would match everything, which is not what someone who built it from an empty list wants deleted. */
function checkLogic(filter: Fields): void {
  for (const name of ['$and', '$or', '$nor'].filter((it) => it in filter)) {
    const parts = filter[name];
    if (!isList(parts) || parts.length === 0 || !parts.every(isFields)) {
      fail('BadValue', `${name} must be a nonempty array of objects`);
    }
    parts.forEach(checkLogic);
  }
}

export function compileElementTest(condition: Fields): (element: unknown) => boolean {
  const test = guarded(() => elementTest(condition, OPTIONS));
  return (element) => guarded(() => test(element));
}

/** The conditions that must all hold: a filter's own, and those under its `$and`. */
export function clausesOf(filter: Fields): [path: string, condition: unknown][] {
  return Object.entries(filter).flatMap(([path, condition]) =>
    path === '$and' ? (condition as Fields[]).flatMap(clausesOf) : [[path, condition]],
  );
}

export function evaluate(document: Fields | Fields[], formula: unknown, variables?: Fields): unknown {
  return guarded(() => evalExpr(document, formula, { ...OPTIONS, variables } as Options));
}

/** For each document, the value of each formula. */
export function evaluateAll(documents: Fields[], formulas: unknown[], variables?: Fields): unknown[][] {
  const stage = { $replaceRoot: { newRoot: { values: formulas } } };
  const results = guarded(() => new Aggregator([stage], { ...OPTIONS, variables }).run<Fields>(documents));
  return results.map((it) => it.values as unknown[]);
}

/** For projections with `$elemMatch`, or the positional `$`, which the filter is for. */
export function findFields(documents: Fields[], fields: Fields, filter: Fields): Fields[] {
  const isPositional = !('$expr' in filter) && Object.keys(fields).some((path) => path.endsWith('.$'));
  const found = guarded(() => new Query(isPositional ? filter : {}, OPTIONS).find<Fields>(documents, fields).all());
  return found.map((it, at) => inOrderOf(documents[at]!, it, fields));
}

/** mingo sorts a projection's fields by name, and leaves those that are missing as `undefined`. */
function inOrderOf(original: Fields, projected: Fields, fields: Fields): Fields {
  const asked = Object.keys(fields).map((path) => path.split('.')[0]!);
  const names = [...Object.keys(original), ...asked, ...Object.keys(projected)];
  const kept = names.filter((name) => Object.hasOwn(projected, name) && projected[name] !== undefined);
  return Object.fromEntries(kept.map((name) => [name, projected[name]]));
}
