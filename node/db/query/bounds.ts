// Which keys a field can have in a document that matches. The filter still runs on each, so too many keys only cost time.
import { directed, END, keyOf, prefixKey, type Key } from './keys.js';
import { clausesOf } from './language.js';
import { isPosition } from './paths.js';
import { isFields, isList, isOperators, typeOf, type Fields } from './values.js';

/** From `from` and below `to`. A point holds one value, whose key is `from`. */
export interface Span {
  from: Key;
  to: Key;
  isPoint: boolean;
}

/** All keys that begin with `key` are on one side of it. */
interface Edge {
  key: Key;
  isIncluded: boolean;
}

function span(low: Edge, high: Edge, direction: number, isPoint = false): Span {
  const [from, to] = direction > 0 ? [low, high] : [high, low];
  return {
    from: directed(from.key, direction) + (from.isIncluded ? '' : END),
    to: directed(to.key, direction) + (to.isIncluded ? END : ''),
    isPoint,
  };
}

const including = (key: Key): Edge => ({ key, isIncluded: true });
const point = (key: Key, direction: number): Span => span(including(key), including(key), direction, true);

/** For each path, the conditions that a matching document meets there, each as an operator and its operand. */
export function conditionsOf(
  filter: Fields,
  prefix = '',
  found = new Map<string, [string, unknown][]>(),
): typeof found {
  for (const [name, condition] of clausesOf(filter)) {
    if (name.startsWith('$') || (prefix && isPosition(name.split('.')[0]!))) continue;
    const path = prefix + name;
    const operators = isOperators(condition)
      ? condition
      : { [condition instanceof RegExp ? '$regex' : '$eq']: condition };
    const { $options, $elemMatch, ...others } = operators;
    if ($options !== undefined) delete others.$regex;
    found.set(path, [...(found.get(path) ?? []), ...Object.entries(others)]);
    if (isFields($elemMatch) && !isOperators($elemMatch)) conditionsOf($elemMatch, `${path}.`, found);
  }
  return found;
}

/** In order and apart, or undefined where the conditions do not narrow the field. */
export function spansOf(conditions: [string, unknown][], direction: number, isMultikey: boolean): Span[] | undefined {
  const all = conditions.map(([name, operand]) => spansFor(name, operand, direction)).filter((it) => it !== undefined);
  // In an array, each condition may be met by another element.
  if (isMultikey) return all.find((spans) => spans.every((it) => it.isPoint)) ?? all[0];
  return all.length > 0 ? all.reduce(intersect) : undefined;
}

function spansFor(operator: string, operand: unknown, direction: number): Span[] | undefined {
  if (operator === '$in') {
    if (!isList(operand) || operand.some((it) => isList(it) || it instanceof RegExp)) return undefined;
    const spans = [...new Set(operand.map(keyOf))].map((key) => point(key, direction));
    return spans.sort((a, b) => (a.from < b.from ? -1 : 1));
  }
  if (operator === '$all' && isList(operand) && !isFields(operand[0]))
    return spansFor('$in', operand.slice(0, 1), direction);
  if (operator === '$regex') return regexSpans(operand, direction);
  // An index holds the elements of an array, and not the array.
  if (['array', 'minKey', 'maxKey'].includes(typeOf(operand))) return undefined;
  const key = keyOf(operand);
  const [type, edge] = [including(key[0]!), { key, isIncluded: operator.endsWith('e') }];
  if (operator === '$eq') return [point(key, direction)];
  if (operator === '$gt' || operator === '$gte') return [span(edge, type, direction)];
  if (operator === '$lt' || operator === '$lte') return [span(type, edge, direction)];
  return undefined;
}

function regexSpans(operand: unknown, direction: number): Span[] | undefined {
  const { source, flags } = new RegExp(operand as string | RegExp);
  const start = /^\^((?:(?:[\w @:,=-]|\\[./-])(?![?*{]))+)/.exec(source)?.[1];
  if (!start || /[im]/.test(flags) || source.includes('|')) return undefined;
  // A stored regular expression matches one that is equal.
  const prefixes = [prefixKey(start.replaceAll('\\', '')), keyOf(/./)[0]!];
  const spans = prefixes.map((key) => span(including(key), including(key), direction));
  return direction > 0 ? spans : spans.reverse();
}

function intersect(left: Span[], right: Span[]): Span[] {
  const both: Span[] = [];
  for (let [l, r] = [0, 0]; l < left.length && r < right.length;) {
    const [a, b] = [left[l]!, right[r]!];
    const [from, to] = [a.from > b.from ? a.from : b.from, a.to < b.to ? a.to : b.to];
    if (from < to) both.push({ from, to, isPoint: a.isPoint || b.isPoint });
    if (a.to < b.to) l++;
    else r++;
  }
  return both;
}
