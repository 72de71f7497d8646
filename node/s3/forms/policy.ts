import { z } from 'zod';
import { parseTime } from '../dates.js';
import { S3Error } from '../errors.js';
import { checkJson } from '../schema-problems.js';

/** The fields that a policy need not cover. */
const FREE_FIELDS = /^(policy|signature|x-amz-signature|awsaccesskeyid|x-ignore-.*)$/s;

const scalar = z.union([z.string(), z.number()]).transform(String);
const size = scalar.pipe(z.string().regex(/^\d{1,16}$/)).transform(Number);
const operator = z.string().toLowerCase();
const conditionSchema = z.union(
  [
    z.tuple([operator.pipe(z.enum(['eq', 'starts-with'])), z.string().startsWith('$'), scalar]),
    z.tuple([operator.pipe(z.literal('content-length-range')), size, size]),
    z.record(z.string(), scalar).refine((it) => Object.keys(it).length > 0),
  ],
  'is none of {"FIELD": "TEXT"}, ["eq" or "starts-with", "$FIELD", "TEXT"] and ["content-length-range", MIN, MAX]',
);
const time = z.string().transform(parseTime).pipe(z.number('must be a time in ISO 8601'));
const policySchema = z.object({ expiration: time, conditions: z.array(conditionSchema) });

export interface SizeRange {
  leastBytes: number;
  mostBytes: number;
}

const refuse = (cause: string): S3Error => new S3Error('AccessDenied', `Invalid according to Policy: ${cause}.`);

/** Throws unless the form's policy allows every one of its fields. Returns what it says of the file's size. */
export function checkFormPolicy(fields: Map<string, string>, nowMs: number): SizeRange {
  const { expiration: expirationMs, conditions } = parse(fields.get('policy')!);
  if (nowMs > expirationMs) throw refuse('Policy expired');
  const range = { leastBytes: 0, mostBytes: Infinity };
  const covered = new Set<string>();
  const check = (kind: 'eq' | 'starts-with', field: string, wanted: string): void => {
    const name = field.toLowerCase();
    const value = fields.get(name) ?? '';
    // A browser goes by the last of several types.
    const items = name === 'content-type' ? value.split(',').map((it) => it.trim()) : [value];
    if (kind === 'eq' ? value !== wanted : !items.every((it) => it.startsWith(wanted)))
      throw refuse(`Policy Condition failed: ${JSON.stringify([kind, `$${field}`, wanted])}`);
    covered.add(name);
  };
  for (const it of conditions) {
    if (!Array.isArray(it)) Object.entries(it).forEach(([field, wanted]) => check('eq', field, wanted));
    else if (it[0] !== 'content-length-range') check(it[0], it[1].slice(1), it[2]);
    else [range.leastBytes, range.mostBytes] = [Math.max(range.leastBytes, it[1]), Math.min(range.mostBytes, it[2])];
  }
  const extra = [...fields.keys()].filter((it) => !covered.has(it) && !FREE_FIELDS.test(it));
  if (extra.length > 0) throw refuse(`Extra input fields: ${extra.join(', ')}`);
  return range;
}

function parse(base64: string): z.output<typeof policySchema> {
  let json: unknown;
  try {
    // Amazon has a dollar sign escaped, which JSON does not allow.
    json = JSON.parse(
      Buffer.from(base64, 'base64')
        .toString()
        .replace(/\\./gs, (it) => (it === '\\$' ? '$' : it)),
    );
  } catch {
    throw new S3Error('InvalidPolicyDocument', "The form's policy is not JSON in base64.");
  }
  return checkJson(
    policySchema,
    json,
    (it) => new S3Error('InvalidPolicyDocument', `The form's policy is wrong: ${it}.`),
  );
}
