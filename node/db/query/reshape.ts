// The stages that turn one document into another, for pipelines, updates and the projections of `find`.
import { fail } from '../errors.js';
import { evaluateAll, findFields } from './language.js';
import { dotted, projectFields, setFields } from './shape.js';
import { isFields, isList, show, type Fields } from './values.js';

export const RESHAPING_STAGES = ['$set', '$addFields', '$unset', '$project', '$replaceRoot', '$replaceWith'];

export function partsOf(stage: Fields): [name: string, operand: unknown] {
  const [only, ...others] = Object.entries(stage);
  return only && others.length === 0 ? only : fail('BadValue', 'A pipeline stage must have exactly one field');
}

export function reshapeAll(stage: Fields, documents: Fields[], variables?: Fields): Fields[] {
  const [name, operand] = partsOf(stage);
  if (name === '$replaceWith') return replaceAll(documents, operand, variables);
  if (name === '$unset') {
    const paths = [operand].flat();
    if (!paths.every((it) => typeof it === 'string')) fail('BadValue', `$unset needs paths, not ${show(operand)}`);
    return projectFields(documents, Object.fromEntries(paths.map((it) => [it, 0])));
  }
  if (!isFields(operand)) fail('BadValue', `${name} needs an object, not ${show(operand)}`);
  if (name === '$replaceRoot') return replaceAll(documents, operand.newRoot, variables);
  return (name === '$project' ? projectFields : setFields)(documents, operand, variables);
}

function replaceAll(documents: Fields[], formula: unknown, variables?: Fields): Fields[] {
  return evaluateAll(documents, [formula], variables).map(([root]) =>
    isFields(root) ? root : fail('BadValue', `The new root must be an object, not ${show(root)}`),
  );
}

/** The filter is for the positional `$`. */
export function project(documents: Fields[], projection: Fields, filter: Fields): Fields[] {
  const entries = dotted(projection);
  const uses = (operator: string): typeof entries => entries.filter(([, it]) => isFields(it) && operator in it);
  const [slices, fields] = [uses('$slice'), Object.fromEntries(entries)];
  if (uses('$elemMatch').length > 0 || entries.some(([path]) => path.endsWith('.$'))) {
    return findFields(documents, fields, filter);
  }
  // A `$slice` neither keeps nor drops other fields.
  const others = entries.filter((it) => !slices.includes(it));
  const sliced = documents.map((it) =>
    slices.reduce((next, [path, asked]) => slice(next, path.split('.'), (asked as Fields).$slice), it),
  );
  const keeps = others.some(([path, it]) => it && (path !== '_id' || slices.length === 0));
  if (keeps) return projectFields(sliced, { ...fields, ...Object.fromEntries(slices.map(([path]) => [path, 1])) });
  const dropped = others.filter(([, it]) => !it);
  return dropped.length > 0 ? projectFields(sliced, Object.fromEntries(dropped)) : sliced;
}

function slice<T>(value: T, steps: string[], operand: unknown): T {
  const [step, ...rest] = steps;
  if (isFields(value) && step !== undefined && Object.hasOwn(value, step)) {
    return { ...value, [step]: slice(value[step], rest, operand) };
  }
  if (!isList(value)) return value;
  if (step !== undefined) return value.map((it) => slice(it, steps, operand)) as T;
  const [first, count, ...others] = [operand].flat() as number[];
  if (!Number.isInteger(first) || others.length > 0 || (count !== undefined && !(count > 0))) {
    fail('BadValue', `$slice needs a count, or a start and a count above 0, not ${show(operand)}`);
  }
  return (count ? value.slice(first).slice(0, count) : first! < 0 ? value.slice(first) : value.slice(0, first)) as T;
}
