// A policy's JSON: its limits, and plain words for what is wrong with its shape.
import type { z } from 'zod';
import { malformed } from './conditions.js';

const MAX_POLICY_BYTES = 20 * 1024;
/** A condition's list of values, the deepest part of a sound policy, lies at the sixth level. */
const MAX_DEPTH = 8;
const TOKENS = /("[^"\\]*(?:\\.[^"\\]*)*")\s*(:)?|[{}[\]]/g;

export function checkPolicySize(sizeBytes: number): void {
  if (sizeBytes > MAX_POLICY_BYTES) throw malformed(`it has more than ${MAX_POLICY_BYTES} bytes`);
}

/** A policy that `isNew` is also refused if a part of it would be dropped. One that is stored must go on working. */
export function readPolicyJson<T>(text: string, schema: z.ZodType<T>, isNew: boolean): T {
  checkPolicySize(Buffer.byteLength(text));
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch {
    throw malformed('it is not valid JSON');
  }
  if (isNew) checkStructure(text);
  const { data, error } = schema.safeParse(json, { error: complaintOf });
  if (data) return data;
  const { path, message } = error!.issues[0]!;
  throw malformed(`${path.join('.') || 'it'} ${message}`);
}

function checkStructure(json: string): void {
  const levels: Set<string>[] = [];
  for (const [token, quoted, colon] of json.matchAll(TOKENS)) {
    if (token === '{' || token === '[') {
      if (levels.push(new Set()) > MAX_DEPTH) throw malformed(`it nests more than ${MAX_DEPTH} levels deep`);
    } else if (!quoted) levels.pop();
    else if (colon) {
      const [name, names] = [JSON.parse(quoted) as string, levels.at(-1)!];
      // The schema would drop such a key, and the condition with it.
      if (name === '__proto__') throw malformed('it names __proto__');
      if (names.has(name)) throw malformed(`it names ${name} twice in one object`);
      names.add(name);
    }
  }
}

function complaintOf(issue: z.core.$ZodRawIssue): string {
  if (issue.input === undefined) return 'is missing';
  if (issue.code === 'unrecognized_keys') return `has the unknown field ${issue.keys[0]}`;
  if (issue.code === 'invalid_value') return `must be ${issue.values.join(' or ')}`;
  if (issue.code === 'invalid_type') return `must be ${issue.expected === 'string' ? 'a string' : 'an object'}`;
  if (issue.code === 'too_small') return 'may not be an empty list';
  return 'must be a string, a number, true or false';
}
