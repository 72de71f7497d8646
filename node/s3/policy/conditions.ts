import { BlockList, isIP } from 'node:net';
import { parseTime } from '../dates.js';
import { S3Error } from '../errors.js';
import { cut } from '../request.js';
import { conditionKey } from './condition-keys.js';
import { fill, textOf, toTemplate, unknownVariable, type Facts, type Template } from './facts.js';
import { matches, type Pattern } from './wildcards.js';

export type Condition = (facts: Facts) => boolean;

/** Turns one of a policy's values into a test of a request's. It throws if the value is wrong. */
type Operator = (wanted: string) => (actual: string, facts: Facts) => boolean;

export function malformed(cause: string): S3Error {
  return new S3Error('MalformedPolicy', `The policy is wrong: ${cause}.`);
}

export function checkedTemplate(text: string): Template {
  const template = toTemplate(text);
  const unknown = unknownVariable(template);
  if (unknown !== undefined) throw malformed(`Sherd does not support the variable ${unknown}`);
  return template;
}

function onText(holds: (pattern: Pattern, actual: string, spend: Facts['spend']) => boolean): Operator {
  return (wanted) => {
    const template = checkedTemplate(wanted);
    return (actual, facts) => {
      const pattern = fill(template, facts);
      return !!pattern && holds(pattern, actual, facts.spend);
    };
  };
}

const toNumber = (text: string): number => (text.trim() ? Number(text) : NaN);
/** A request's date is read as its operation reads it. A policy's own may also be a year or a month alone. */
const toTime = (text: string): number =>
  /^\d{5,}$/.test(text) ? Number(text) * 1000 : (parseTime(text) ?? Date.parse(text));

const ORDERS: Record<string, (actual: number, wanted: number) => boolean> = {
  Equals: (a, b) => a === b,
  LessThan: (a, b) => a < b,
  LessThanEquals: (a, b) => a <= b,
  GreaterThan: (a, b) => a > b,
  GreaterThanEquals: (a, b) => a >= b,
};

function ordered(kind: string, parse: (text: string) => number): [string, Operator][] {
  return Object.entries(ORDERS).map(([name, holds]) => [
    kind + name,
    (wanted) => {
      if (Number.isNaN(parse(wanted))) throw malformed(`${kind}${name} cannot compare with "${wanted}"`);
      return (actual) => holds(parse(actual), parse(wanted));
    },
  ]);
}

const inNetwork: Operator = (wanted) => {
  const [address, bits] = cut(wanted, '/');
  const most = isIP(address) === 6 ? 128 : 32;
  if (!isIP(address) || address.includes('%') || !/^\d*$/.test(bits) || Number(bits) > most)
    throw malformed(`"${wanted}" is no IP address or network`);
  const familyOf = (it: string): 'ipv4' | 'ipv6' => (isIP(it) === 6 ? 'ipv6' : 'ipv4');
  const network = new BlockList();
  network.addSubnet(address, bits ? Number(bits) : most, familyOf(address));
  return (actual) => isIP(actual) > 0 && network.check(actual, familyOf(actual));
};

function truthOf(wanted: string): boolean {
  if (!/^(true|false)$/i.test(wanted)) throw malformed(`"${wanted}" is neither true nor false`);
  return wanted.toLowerCase() === 'true';
}

const OPERATORS = new Map<string, Operator>([
  ['StringEquals', onText((pattern, actual) => textOf(pattern) === actual)],
  ['StringEqualsIgnoreCase', onText((pattern, actual) => textOf(pattern).toLowerCase() === actual.toLowerCase())],
  ['StringLike', onText(matches)],
  ...ordered('Numeric', toNumber),
  ...ordered('Date', toTime),
  ['IpAddress', inNetwork],
  [
    'Bool',
    (wanted) => {
      const truth = String(truthOf(wanted));
      return (actual) => actual.toLowerCase() === truth;
    },
  ],
]);

const NEGATIONS = /^(?:(String|Numeric|Date)Not(Equals|EqualsIgnoreCase|Like)|Not(IpAddress))$/;

export function parseCondition(operatorName: string, key: string, wanted: string[], isDeny: boolean): Condition {
  const known = conditionKey(key);
  if (!known) throw malformed(`Sherd does not support the condition key ${key}`);
  const { spellings = (it) => [it] } = known;
  if (operatorName === 'Null') {
    const absences = wanted.map(truthOf);
    // An empty prefix or delimiter is as good as none.
    const deniesEmpty = isDeny && absences.includes(true);
    return (facts) => absences.includes(facts(key).length === 0) || (deniesEmpty && facts.implied(key).includes(''));
  }
  const [, set, name = '', ifExists] = /^(ForAllValues:|ForAnyValue:)?(\w+?)(IfExists)?$/.exec(operatorName) ?? [];
  const isNegated = NEGATIONS.test(name);
  const operator = OPERATORS.get(name.replace(NEGATIONS, '$1$2$3'));
  if (!operator) throw malformed(`Sherd does not support the condition operator ${operatorName}`);
  const tests = wanted.map(operator);
  return (facts) => {
    const isWanted = (value: string): boolean =>
      spellings(value).some((it) => {
        facts.spend(tests.length * (it.length + 1));
        return tests.some((test) => test(it, facts));
      });
    // The statement means to keep out the values that it lists, and so whatever amounts to one of them.
    if (isDeny !== isNegated && facts.implied(key).some(isWanted)) return isDeny;
    const values = facts(key);
    if (values.length === 0 && ifExists) return true;
    const holds = (value: string): boolean => isWanted(value) !== isNegated;
    return set === 'ForAllValues:' || (!set && isNegated) ? values.every(holds) : values.some(holds);
  };
}
