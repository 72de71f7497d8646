// A policy's JSON: its limits and its shape.
import type { z } from 'zod';
import { checkJson } from '../schema-problems.js';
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
  return checkJson(schema, json, malformed);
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
