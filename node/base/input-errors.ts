// Puts what parsers find wrong into words for users. Their own messages are for programmers, and may quote a secret.
import type { ErrorCode as YamlCode } from 'yaml';
import type { z } from 'zod';
import { formatSize } from './sizes.js';

type Issue = z.core.$ZodRawIssue;

const TYPES: Record<string, string> = {
  string: 'text',
  number: 'a number',
  int: 'a whole number',
  boolean: 'true or false',
  array: 'a list',
  tuple: 'a list',
  object: 'a mapping of names to values',
  record: 'a mapping of names to values',
};
const FORMATS: Record<string, string> = {
  url: 'a URL',
  base64: 'in base64',
  base64url: 'in base64url',
  datetime: 'a time such as 2031-05-17T09:00:00Z',
};

/** As `schema.safeParse`. Each message completes a sentence that starts with the field's name, and quotes no value. */
export function checkInput<Schema extends z.ZodType>(
  schema: Schema,
  value: unknown,
): z.ZodSafeParseResult<z.output<Schema>> {
  return schema.safeParse(value, { error: describeIssue });
}

/** Each as "field: what is wrong". `whole` stands for the field where the fault is with all of the input. */
export function problemsOf({ issues }: z.ZodError, whole = ''): string[] {
  return issues.map(nearest).map(({ path, message }) => [path.join('.') || whole, message].filter(Boolean).join(': '));
}

/** Of the forms that a value may take, the one that it comes closest to says best what is wrong. */
function nearest(issue: z.core.$ZodIssue): Pick<z.core.$ZodIssue, 'path' | 'message'> {
  if (issue.code !== 'invalid_union') return issue;
  const forms = issue.errors.filter(([first]) => first!.path.length > 0).sort((a, b) => a.length - b.length);
  const inner = forms[0] && nearest(forms[0][0]!);
  return inner ? { path: [...issue.path, ...inner.path], message: inner.message } : issue;
}

function describeIssue(issue: Issue): string {
  if (issue.input === undefined) return 'is missing';
  switch (issue.code) {
    case 'invalid_type':
      return `must be ${TYPES[issue.expected] ?? 'of another kind'}`;
    case 'too_small':
      if (Number(issue.minimum) === 1 && isCounted(issue)) return 'must not be empty';
      return describeBound(issue, issue.inclusive === false ? 'more than' : 'at least', issue.minimum);
    case 'too_big':
      return describeBound(issue, issue.inclusive === false ? 'less than' : 'at most', issue.maximum);
    case 'invalid_value':
      return describeChoices(issue.values);
    case 'invalid_union':
      return Array.isArray(issue.options) ? describeChoices(issue.options) : 'has none of the forms that it may take';
    case 'invalid_format':
      return FORMATS[issue.format] ? `must be ${FORMATS[issue.format]}` : 'is not written as it must be';
    case 'not_multiple_of':
      return `must be a multiple of ${issue.divisor}`;
    case 'unrecognized_keys':
      return describeStrangers(issue.keys, issue.input);
    default:
      return 'is not allowed';
  }
}

const isCounted = ({ origin }: Issue): boolean => origin === 'string' || origin === 'array';

function describeBound(issue: Issue, relation: string, bound: number | bigint): string {
  const limit = `${issue.exact ? 'exactly' : relation} ${bound}`;
  if (!isCounted(issue)) return `must be ${limit}`;
  return `must have ${limit} ${issue.origin === 'string' ? 'characters' : 'items'}`;
}

function describeChoices(values: readonly unknown[]): string {
  return `must be ${values.length > 1 ? 'one of ' : ''}${values.map(String).join(', ')}`;
}

/** A slip in the punctuation turns a secret into a field's name, so only what looks like a setting is quoted. */
function describeStrangers(names: string[], fields: Record<string, unknown>): string {
  if (names.length <= 8 && names.every((name) => /^[\w-]{1,24}$/.test(name) && fields[name] !== undefined))
    return `has no setting named ${names.map((it) => `"${it}"`).join(' or ')}`;
  return 'has an entry that is no setting; write each as "name: value", and quote a value that holds punctuation';
}

/** For a text that `JSON.parse` refused. It completes a sentence that starts with what the text is. */
export function describeJsonError(text: string, error: unknown): string {
  if (!text.trim()) return 'is empty';
  const message = error instanceof Error ? error.message : '';
  const stated = /at position (\d+)/.exec(message)?.[1];
  const position = stated ? Number(stated) : message.includes('end of JSON') ? text.length : undefined;
  if (position === undefined) return 'is not valid JSON';
  if (position >= text.trimEnd().length) return 'is not valid JSON: it is cut short';
  const lines = text.slice(0, position).split('\n');
  return `is not valid JSON: see line ${lines.length}, column ${lines.at(-1)!.length + 1}`;
}

/** For what Express's `json()` passes on. It completes a sentence that starts with "The body". */
export function describeBodyError(error: object): string {
  const { type, body, limit } = error as { type?: string; body?: string; limit?: number };
  if (type === 'entity.parse.failed')
    return /^\s*[[{]/.test(body!) ? describeJsonError(body!, error) : 'must be a JSON object';
  if (type === 'entity.too.large') return `has more than ${formatSize(limit!)}`;
  if (type === 'charset.unsupported') return 'must be in UTF-8';
  return type === 'encoding.unsupported' ? 'is compressed in a way that is not known here' : 'is damaged or cut short';
}

const QUOTE = 'quote a value that holds punctuation';
const INDENTED =
  'the indentation is wrong, or a value holds ": "; indent the settings of one level alike, and ' + QUOTE;
const YAML_PROBLEMS: Partial<Record<YamlCode, string>> = {
  BAD_ALIAS: `a value starts with * or &; ${QUOTE}`,
  BAD_DQ_ESCAPE: 'a value in double quotes holds a backslash; put it in single quotes',
  BAD_INDENT: 'the indentation is wrong, or a bracket is not closed',
  BAD_SCALAR_START: `a value starts with punctuation; ${QUOTE}`,
  BLOCK_AS_IMPLICIT_KEY: INDENTED,
  DUPLICATE_KEY: 'this setting is given twice',
  MISSING_CHAR: 'a colon, comma, space, closing quote or closing bracket is missing',
  MULTILINE_IMPLICIT_KEY: 'a line is not written as "name: value", or its indentation is wrong',
  MULTIPLE_DOCS: 'a second YAML document starts here',
  RESOURCE_EXHAUSTION: 'the settings are nested too deeply',
  TAB_AS_INDENT: 'it is indented with a tab; use spaces',
  TAG_RESOLVE_FAILED: `a value starts with !; ${QUOTE}`,
};

export function describeYamlError(code: YamlCode): string {
  return YAML_PROBLEMS[code] ?? `this is not valid YAML; write each setting as "name: value", and ${QUOTE}`;
}
