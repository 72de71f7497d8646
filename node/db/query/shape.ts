// `$set` and `$project`. mingo's own do not reach into arrays, and replace nested objects whole.
import { fail } from '../errors.js';
import { evaluateAll } from './language.js';
import { checkPath, hasType, isFields, isList, isOperators, own, show, toNumber, type Fields } from './values.js';

interface Shape {
  /** `true` keeps a field, and a number is the place of its formula. */
  fields: Map<string, Shape | number | true>;
  hasFormulas: boolean;
}

/** To MongoDB `{a: {b: 1}}` means `{'a.b': 1}`. */
export function dotted(fields: Fields, prefix = ''): [string, unknown][] {
  return Object.entries(fields).flatMap(([name, value]): [string, unknown][] => {
    const isNested = isFields(value) && Object.keys(value).length > 0 && !Object.keys(value)[0]!.startsWith('$');
    return isNested ? dotted(value, `${prefix}${name}.`) : [[prefix + name, value]];
  });
}

const isFlag = (it: unknown): boolean => typeof it === 'boolean' || hasType(it, 'number');
const isOff = (it: unknown): boolean => it === false || (hasType(it, 'number') && toNumber(it) === 0);

export function setFields(documents: Fields[], fields: Fields, variables?: Fields): Fields[] {
  return shapeAll(documents, dotted(fields), true, variables);
}

export function projectFields(documents: Fields[], fields: Fields, variables?: Fields): Fields[] {
  const asked = dotted(fields);
  const [kept, dropped] = [asked.filter(([, it]) => !isOff(it)), asked.filter(([, it]) => isOff(it))];
  if (asked.length === 0) fail('BadValue', 'A projection needs at least one field');
  if (kept.length === 0 || dropped.some(([path]) => path !== '_id')) {
    if (kept.some(([path, it]) => path !== '_id' || !isFlag(it)))
      fail('BadValue', 'A projection cannot both keep and drop fields');
    return documents.map((it) => dropped.reduce((rest, [path]) => without(rest, path.split('.')), it));
  }
  const namesId = asked.some(([path]) => /^_id(\.|$)/.test(path));
  return shapeAll(documents, namesId ? kept : [['_id', true], ...kept], false, variables);
}

function shapeAll(documents: Fields[], asked: [string, unknown][], isSet: boolean, variables?: Fields): Fields[] {
  const [root, formulas]: [Shape, unknown[]] = [{ fields: new Map(), hasFormulas: false }, []];
  for (const [path, value] of asked) {
    checkPath(path);
    if (/(^|\.)(\$|\.|$)/.test(path)) fail('BadValue', `${show(path)} is no path of a field`);
    if (!isSet && isFields(value) && !isOperators(value)) fail('BadValue', `${show(path)} has an empty projection`);
    place(root, path.split('.'), !isSet && isFlag(value) ? true : formulas.push(value) - 1, path);
  }
  const results = formulas.length > 0 ? evaluateAll(documents, formulas, variables) : [];
  return documents.map((it, at) => apply(root, it, results[at] ?? [], isSet) as Fields);
}

function place(shape: Shape, [step, ...rest]: string[], leaf: number | true, path: string): void {
  const before = shape.fields.get(step!);
  if (before !== undefined && (rest.length === 0 || typeof before !== 'object')) {
    fail('BadValue', `The path ${show(path)} collides with another`);
  }
  const next = rest.length === 0 ? leaf : (before ?? { fields: new Map(), hasFormulas: false });
  shape.hasFormulas ||= leaf !== true;
  shape.fields.set(step!, next);
  if (typeof next === 'object') place(next, rest, leaf, path);
}

function apply(shape: Shape, value: unknown, results: unknown[], isSet: boolean): unknown {
  if (isList(value)) return value.map((it) => apply(shape, it, results, isSet)).filter((it) => it !== undefined);
  if (!isFields(value) && !shape.hasFormulas) return undefined;
  const input = isFields(value) ? value : {};
  const stays = (name: string): boolean => isSet || typeof (shape.fields.get(name) ?? 0) !== 'number';
  const output = Object.fromEntries(Object.entries(input).filter(([name]) => stays(name)));
  for (const [name, part] of shape.fields) {
    if (part === true) continue;
    output[name] = typeof part === 'number' ? results[part] : apply(part, own(input, name), results, isSet);
    if (output[name] === undefined) delete output[name];
  }
  return output;
}

function without<T>(value: T, steps: string[]): T {
  if (isList(value)) return value.map((it) => without(it, steps)) as T;
  if (!isFields(value) || !Object.hasOwn(value, steps[0]!)) return value;
  const copy: Fields = { ...value };
  if (steps.length > 1) copy[steps[0]!] = without(copy[steps[0]!], steps.slice(1));
  else delete copy[steps[0]!];
  return copy as T;
}
