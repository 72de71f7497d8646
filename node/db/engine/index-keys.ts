import { fail } from '../errors.js';
import { directed, type Key } from '../query/keys.js';
import { keysAt, valueAt, valuesAt, withValueAt, isPosition } from '../query/paths.js';
import { isFields, isList, type Fields } from '../query/values.js';
import type { Index } from './definition.js';
import { KEYS } from './state.js';

export const MAX_KEY_BYTES = 8192;

export interface IndexKeys {
  /** The index's space and the indexed values. An entry's key is one of these and then `idSuffix`. */
  prefixes: Set<Key>;
  /** The paths at which the document has several values. */
  multikey: string[];
}

/** The id's length comes last, so that the id can be cut off any entry. */
export const idSuffix = (id: Key): Key => id + String.fromCharCode(id.length >> 8, id.length & 0xff);

export function idOfEntry(key: Key): Key {
  return key.slice(-2 - (key.charCodeAt(key.length - 2) << 8) - key.charCodeAt(key.length - 1), -2);
}

export function indexKeys({ id, name, key, options }: Index, document: Fields): IndexKeys {
  const paths = key.map(([path]) => path.split('.'));
  if (options.sparse && paths.every((steps) => valuesAt(document, steps).every((it) => it === undefined))) {
    return { prefixes: new Set(), multikey: [] };
  }
  const columns = paths.map((steps) => keysAt(document, steps));
  const space = KEYS.space(id);
  const prefixes = rowsOf(document, paths, columns).map((row) => {
    const values = row.map((it, at) => directed(it, key[at]![1])).join('');
    if (values.length <= MAX_KEY_BYTES) return space + values;
    return fail(
      'KeyTooLong',
      `The values for the index ${name} take ${values.length} bytes, of at most ${MAX_KEY_BYTES}`,
    );
  });
  return {
    prefixes: new Set(prefixes),
    multikey: key.filter((_, at) => columns[at]!.length > 1).map(([path]) => path),
  };
}

/** Fields with several values must lie in the same array, and each of its elements then gives its own rows. */
function rowsOf(document: Fields, paths: string[][], columns: Key[][]): Key[][] {
  const several = [...columns.keys()].filter((at) => columns[at]!.length > 1);
  const firsts = columns.map((keys) => keys[0]!);
  const [first] = several;
  if (first === undefined) return [firsts];
  if (several.length === 1) return columns[first]!.map((key) => firsts.with(first, key));
  const depth = paths[first]!.findIndex((_, at) => isList(valueAt(document, paths[first]!.slice(0, at))));
  const holder = paths[first]!.slice(0, depth);
  const isInside = (steps: string[]): boolean =>
    steps.length > depth && !isPosition(steps[depth]!) && holder.every((step, at) => steps[at] === step);
  if (depth < 0 || !several.every((at) => isInside(paths[at]!))) {
    fail(
      'CannotIndexParallelArrays',
      `cannot index parallel arrays ${several.map((at) => `[${paths[at]!.join('.')}]`).join(' ')}`,
    );
  }
  return (valueAt(document, holder) as unknown[]).filter(isFields).flatMap((element) => {
    const narrowed = withValueAt({}, holder, element);
    return rowsOf(
      narrowed,
      paths,
      columns.map((keys, at) => (keys.length > 1 ? keysAt(narrowed, paths[at]!) : keys)),
    );
  });
}
