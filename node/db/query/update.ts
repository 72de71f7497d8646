import { fail, refuse } from '../errors.js';
import { keyOf } from './keys.js';
import { clausesOf, compileFilter, type Filter } from './language.js';
import { isPosition, valueAt, withValueAt } from './paths.js';
import { partsOf, reshapeAll, RESHAPING_STAGES } from './reshape.js';
import { UPDATE_OPERATORS, type Change } from './update-operators.js';
import {
  checkPath,
  isFields,
  isList,
  isOperators,
  own,
  show,
  takeDocument,
  takeQueries,
  takeQuery,
  type Fields,
} from './values.js';

/** How far past its end an array may be filled with nulls. */
const MAX_PADDING = 10_000;

export interface Update {
  isReplacement: boolean;
  /** Returns the next document, and leaves the given one as it is. */
  apply(document: Fields, isInsert: boolean): Fields;
}

export function compileReplacement(given: unknown): Update {
  const replacement = takeDocument('The replacement', given);
  if (isOperators(replacement)) refuse('Replacement document must not contain atomic operators');
  return { isReplacement: true, apply: (document) => keepingId(document, replacement) };
}

function keepingId(document: Fields, next: Fields): Fields {
  return '_id' in document ? { _id: document._id, ...next } : next;
}

export function compileUpdate(given: unknown, filter: Fields, arrayFilters: unknown = [], variables?: Fields): Update {
  if (isList(given)) return compilePipeline(takeQueries('The update', given), variables);
  const update = takeQuery('The update', given);
  if (!Object.keys(update)[0]?.startsWith('$')) refuse('Update document requires atomic operators');
  const edits = Object.entries(update).flatMap(([operator, fields]) => editsOf(operator, fields));
  const places = new Places(filter, takeQueries('arrayFilters', arrayFilters), edits);
  checkConflicts(edits.map((it) => it.steps));
  const apply = (document: Fields, isInsert: boolean): Fields => {
    const placed = edits
      .filter(({ operator }) => isInsert || operator !== '$setOnInsert')
      .flatMap((edit) => places.resolve(document, edit.steps).map((steps) => ({ ...edit, steps })));
    if (edits.some(({ steps }) => steps.some(isPlaceholder))) checkConflicts(placed.map((it) => it.steps));
    return placed.reduce((next, { steps, change, from }) => {
      const moved = from && valueAt(document, from);
      return from && moved === undefined ? next : changeAt(next, steps, from ? () => moved : change);
    }, document);
  };
  return { isReplacement: false, apply };
}

function compilePipeline(stages: Fields[], variables?: Fields): Update {
  for (const [name] of stages.map(partsOf)) {
    if (!RESHAPING_STAGES.includes(name)) fail('InvalidOptions', `${name} is not allowed to be used within an update`);
  }
  const run = (document: Fields): Fields =>
    stages.reduce((next, stage) => reshapeAll(stage, [next], variables)[0]!, document);
  return { isReplacement: false, apply: (document) => keepingId(document, takeDocument('The result', run(document))) };
}

interface Edit {
  operator: string;
  steps: string[];
  change: Change;
  /** For `$rename`: where the value comes from. */
  from?: string[];
}

function editsOf(operator: string, fields: unknown): Edit[] {
  if (operator !== '$rename' && !Object.hasOwn(UPDATE_OPERATORS, operator)) {
    fail('FailedToParse', `Unknown modifier: ${operator}. Expected a valid update modifier or a pipeline`);
  }
  if (!isFields(fields)) fail('FailedToParse', `${operator} needs an object of fields, not ${show(fields)}`);
  return Object.entries(fields).flatMap(([path, operand]): Edit[] => {
    const steps = stepsOf(path);
    if (operator !== '$rename') return [{ operator, steps, change: UPDATE_OPERATORS[operator]!(operand, path) }];
    if (typeof operand !== 'string' || operand === path || `${path}${operand}`.includes('$')) {
      fail('BadValue', `$rename needs another plain path for '${path}'`);
    }
    const removal = { operator, steps, change: () => undefined };
    return [removal, { ...removal, steps: stepsOf(operand), from: steps }];
  });
}

const isPlaceholder = (step: string): boolean => /^\$(\[\w*\])?$/.test(step);

function stepsOf(path: string): string[] {
  checkPath(path);
  const steps = path.split('.');
  if (steps.includes('')) fail('EmptyFieldName', `The update path '${path}' contains an empty field name`);
  if (steps.some((step, at) => step.startsWith('$') && (at === 0 || !isPlaceholder(step)))) {
    fail('DollarPrefixedFieldName', `The update path '${path}' has a field that begins with $`);
  }
  return steps;
}

function checkConflicts(all: string[][]): void {
  const paths = all.map((steps) => `${steps.join('.')}.`).sort();
  for (let at = 1; at < paths.length; at++) {
    if (!paths[at]!.startsWith(paths[at - 1]!)) continue;
    const [path, other] = [paths[at]!.slice(0, -1), paths[at - 1]!.slice(0, -1)];
    fail('ConflictingUpdateOperators', `Updating the path '${path}' would create a conflict at '${other}'`);
  }
}

function changeAt(document: Fields, steps: string[], change: Change): Fields {
  const value = valueAt(document, steps);
  const next = change(value);
  if (next === value) return document;
  let holder: unknown = document;
  for (const step of steps) {
    if (holder !== undefined && !isFields(holder) && !(isList(holder) && isPosition(step))) {
      fail('PathNotViable', `Cannot create field '${step}' of '${steps.join('.')}' in ${show(holder)}`);
    }
    if (isList(holder) && Number(step) > holder.length + MAX_PADDING) {
      fail('BadValue', `Cannot add more than ${MAX_PADDING} elements to reach '${steps.join('.')}'`);
    }
    holder = valueAt(holder, [step]);
  }
  return withValueAt(document, steps, next);
}

/** Turns `$`, `$[]` and `$[name]` into positions. */
class Places {
  private readonly named = new Map<string, Filter>();

  constructor(
    private readonly filter: Fields,
    arrayFilters: Fields[],
    edits: Edit[],
  ) {
    const used = new Set(edits.flatMap((it) => it.steps).filter((step) => /^\$\[\w/.test(step)));
    for (const arrayFilter of arrayFilters) {
      const step = `$[${firstPathOf(arrayFilter).split('.')[0]}]`;
      if (!used.delete(step)) fail('FailedToParse', `The array filter for ${step} is not used, or is given twice`);
      this.named.set(step, compileFilter(arrayFilter));
    }
    for (const step of used) fail('BadValue', `No array filter found for ${step}`);
  }

  resolve(document: Fields, steps: string[]): string[][] {
    const at = steps.findIndex(isPlaceholder);
    if (at < 0) return [steps];
    const [before, step] = [steps.slice(0, at), steps[at]!];
    const array = valueAt(document, before);
    if (!isList(array)) fail('BadValue', `The path '${before.join('.')}' must be an array to apply array updates`);
    const isChosen = (position: number): boolean =>
      this.named.get(step)?.({ [step.slice(2, -1)]: array[position] }) ?? true;
    const positions = step === '$' ? [this.matched(before, array)] : [...array.keys()].filter(isChosen);
    return positions.flatMap((position) => this.resolve(document, steps.with(at, String(position))));
  }

  /** The first element that meets what the filter asks of this array. */
  private matched(steps: string[], array: unknown[]): number {
    const tests = clausesOf(this.filter)
      .filter(([path]) => `${path}.`.startsWith(`${steps.join('.')}.`))
      .map(([path, condition]) => compileFilter({ [path]: condition }));
    for (const wanted of tests.length > 0 ? [tests, tests.slice(-1)] : []) {
      const position = array.findIndex((it) => wanted.every((test) => test(withValueAt({}, steps, [it]))));
      if (position >= 0) return position;
    }
    return fail('BadValue', 'The positional operator did not find the match needed from the query');
  }
}

function firstPathOf(filter: unknown): string {
  const [name = '', condition] = (isFields(filter) && Object.entries(filter)[0]) || [];
  return name.startsWith('$') && isList(condition) ? firstPathOf(condition[0]) : name;
}

/** What an upsert starts from: the fields that the filter fixes. */
export function seedOf(filter: Fields): Fields {
  return clausesOf(filter).reduce<Fields>((seed, [path, condition]) => {
    const value = isOperators(condition) ? own(condition, '$eq') : condition;
    const isFixed = !path.startsWith('$') && value !== undefined && !(condition instanceof RegExp);
    return isFixed ? changeAt(seed, stepsOf(path), () => value) : seed;
  }, {});
}

/** For change events. An array that changed is given whole. */
export function describeUpdate(before: Fields, after: Fields): Fields {
  const [updatedFields, removedFields]: [Fields, string[]] = [{}, []];
  const compare = (old: Fields, next: Fields, prefix: string): void => {
    for (const name of Object.keys(old)) if (!Object.hasOwn(next, name)) removedFields.push(prefix + name);
    for (const [name, value] of Object.entries(next)) {
      const was = own(old, name);
      if (isFields(was) && isFields(value)) compare(was, value, `${prefix}${name}.`);
      else if (was === undefined || keyOf(was) !== keyOf(value)) updatedFields[prefix + name] = value;
    }
  };
  compare(before, after, '');
  return { updatedFields, removedFields, truncatedArrays: [] };
}
