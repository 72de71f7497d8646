// Says why a document does not fit its schema, in the words of the document's format. A schema's own message comes first.
import type { z } from 'zod';

type Issue = z.core.$ZodRawIssue;

const JSON_TYPES: Record<string, string> = { string: 'a string', array: 'a list', tuple: 'a list', number: 'a number' };

/** A name that the client made up may be as long as its body. */
const shortened = (name: PropertyKey): string => String(name).slice(0, 100);

function problemOf(issue: Issue): string {
  if (issue.input === undefined) return 'is missing';
  switch (issue.code) {
    case 'invalid_value':
      return `must be ${issue.values.map(String).join(' or ')}`;
    case 'too_small':
      return issue.origin === 'array' ? 'may not be an empty list' : 'may not be empty';
    case 'too_big':
      return `has at most ${issue.maximum} ${issue.origin === 'array' ? 'items' : 'characters'}`;
    default:
      return 'has a value that it cannot take';
  }
}

function xmlProblemOf(issue: Issue): string {
  if (issue.code === 'unrecognized_keys') return `may not hold ${shortened(issue.keys[0]!)}`;
  if (issue.code === 'too_big' && issue.origin === 'array') return `may appear at most ${issue.maximum} times`;
  if (issue.code !== 'invalid_type' || issue.input === undefined) return problemOf(issue);
  if (Array.isArray(issue.input)) return 'may appear only once';
  return issue.expected === 'object' ? 'must hold elements, not text' : 'must hold text, not elements';
}

function jsonProblemOf(issue: Issue): string {
  if (issue.code === 'unrecognized_keys') return `has the unknown field ${shortened(issue.keys[0]!)}`;
  if (issue.code === 'invalid_union' && issue.input !== undefined) return 'must be a string, a number, true or false';
  if (issue.code !== 'invalid_type' || issue.input === undefined) return problemOf(issue);
  return `must be ${JSON_TYPES[issue.expected] ?? 'an object'}`;
}

/** `refuse` gets a clause such as "Delete/Object[2]/Key is missing", which counts from 1 as XPath does. */
export function checkXml<T>(schema: z.ZodType<T>, root: string, content: unknown, refuse: (cause: string) => Error): T {
  const result = schema.safeParse(content, { error: xmlProblemOf });
  if (result.success) return result.data;
  const { path, message } = result.error.issues[0]!;
  const steps = path.map((it) => (typeof it === 'number' ? `[${it + 1}]` : `/${shortened(it)}`));
  throw refuse(`${root}${steps.join('')} ${message}`);
}

/** `refuse` gets a clause such as "Statement.0.Effect must be Allow or Deny". */
export function checkJson<T>(schema: z.ZodType<T>, json: unknown, refuse: (cause: string) => Error): T {
  const result = schema.safeParse(json, { error: jsonProblemOf });
  if (result.success) return result.data;
  const { path, message } = result.error.issues[0]!;
  throw refuse(`${path.map(shortened).join('.') || 'it'} ${message}`);
}
