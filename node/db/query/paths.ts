import { EMPTY_ARRAY_KEY, keyOf, NULL_KEY, type Key } from './keys.js';
import { isFields, isList, own } from './values.js';

export const isPosition = (step: string): boolean => /^(0|[1-9]\d*)$/.test(step);

/** All that a dotted path reaches, through arrays too. A branch on which a field is missing gives `undefined`. */
export function valuesAt(value: unknown, steps: string[], at = 0): unknown[] {
  const step = steps[at];
  if (step === undefined) return [value];
  if (!isList(value)) return isFields(value) ? valuesAt(own(value, step), steps, at + 1) : [undefined];
  const found = value.filter(isFields).flatMap((it) => valuesAt(it, steps, at));
  if (!isPosition(step)) return found;
  const placed = Number(step) < value.length ? valuesAt(value[Number(step)], steps, at + 1) : [];
  return placed.length > 0 ? [...placed, ...found.filter((it) => it !== undefined)] : found;
}

/** What a path is indexed and sorted by: at least one key, and none twice. */
export function keysAt(document: unknown, steps: string[]): Key[] {
  const keys = valuesAt(document, steps).flatMap((value) =>
    isList(value) ? (value.length > 0 ? value.map(keyOf) : [EMPTY_ARRAY_KEY]) : [keyOf(value)],
  );
  return keys.length > 1 ? [...new Set(keys)] : [keys[0] ?? NULL_KEY];
}

/** The one value at a path that names each array's element by its position. */
export function valueAt(value: unknown, steps: string[]): unknown {
  for (const step of steps) {
    if (isList(value)) value = isPosition(step) ? value[Number(step)] : undefined;
    else value = isFields(value) ? own(value, step) : undefined;
  }
  return value;
}

/** A copy with another value at a path, or with none. It shares all that is off the path. */
export function withValueAt<T>(holder: T, [step, ...rest]: string[], value: unknown): T {
  if (step === undefined) return value as T;
  const inner = withValueAt(valueAt(holder, [step]), rest, value);
  if (isList(holder) && isPosition(step)) return Object.assign([...holder], { [step]: inner }) as T;
  const copy = { ...(isFields(holder) ? holder : {}), [step]: inner };
  if (inner === undefined) delete copy[step];
  return copy as T;
}
