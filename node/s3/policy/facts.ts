// The values of a request's condition keys, and the variables that stand for them.
import type { Subject } from '../access/gate.js';
import type { Call } from '../call.js';
import { S3Error } from '../errors.js';
import { conditionKey, impliedValuesOf, valuesOf } from './condition-keys.js';
import { ANY_ONE, ANY_RUN, toPattern, type Pattern } from './wildcards.js';

export interface Facts {
  /** The values of a key. None means that the request lacks it. */
  (key: string): string[];
  /** Other values that the request amounts to. */
  implied: (key: string) => string[];
  /** Counts work, and throws when a request has caused too much. */
  spend: (steps: number) => void;
}

/** For all the keys of a request together. Deciding holds up the whole gateway. */
const MAX_STEPS = 5_000_000;
const SPENT = new WeakMap<Call, { steps: number }>();

export function factsOf(call: Call, subject: Subject): Facts {
  const spent = SPENT.get(call) ?? { steps: 0 };
  SPENT.set(call, spent);
  const spend = (steps: number): void => {
    if ((spent.steps += steps) > MAX_STEPS)
      throw new S3Error('AccessDenied', `The bucket's policy takes over ${MAX_STEPS} steps to decide this request.`);
  };
  const counting =
    (read: typeof valuesOf) =>
    (key: string): string[] => {
      const values = read(key, call, subject);
      spend(values.reduce((sum, it) => sum + it.length, key.length));
      return values;
    };
  return Object.assign(counting(valuesOf), { implied: counting(impliedValuesOf), spend });
}

/** Text with variables such as `${aws:username}`. Its odd pieces are their names. */
export type Template = string[];

export function toTemplate(text: string): Template {
  return text.split(/\$\{([^${}]*|\$)\}/);
}

export function unknownVariable(template: Template): string | undefined {
  return template.find((it, at) => at % 2 === 1 && !/^[*?$]$/.test(it) && !conditionKey(it));
}

/** What a variable stands for is never a wildcard. Nothing matches a template whose variable has no value. */
export function fill(template: Template, facts: Facts): Pattern | undefined {
  const pieces = template.map((it, at) => {
    facts.spend(it.length);
    if (at % 2 === 0) return toPattern(it);
    const [value] = /^[*?$]$/.test(it) ? [it] : facts(it);
    return value === undefined ? undefined : [...value];
  });
  return pieces.includes(undefined) ? undefined : (pieces.flat() as Pattern);
}

export function textOf(pattern: Pattern): string {
  return pattern.map((it) => (it === ANY_RUN ? '*' : it === ANY_ONE ? '?' : it)).join('');
}
