import { LineCounter, parseDocument, visit, type ErrorCode } from 'yaml';
import { z } from 'zod';
import { formatDuration } from '../base/durations.js';
import { SherdError } from '../base/errors.js';
import { checkInput, describeYamlError, problemsOf } from '../base/input-errors.js';
import { readTextFile } from '../base/text-file.js';
import { nodeConfigSchema, type NodeConfig } from '../schemas/node-config.js';

const VARIABLE_PREFIX = 'SHERD_NODE';

type Fields = Record<string, unknown>;

/** As much of JSON Schema as it takes to know each setting's place and type. */
interface Shape {
  type?: string;
  properties?: Record<string, Shape>;
}

/** Reads a node's settings from a YAML or JSON file, if there is one, and then from `SHERD_NODE_*` variables. */
export function loadNodeConfig(path: string | undefined, environment: NodeJS.ProcessEnv): Promise<NodeConfig> {
  return loadSettings(nodeConfigSchema, path, environment);
}

/** The same, for a command that needs only some of them. */
export async function loadSettings<T>(
  schema: z.ZodType<T>,
  path: string | undefined,
  environment: NodeJS.ProcessEnv,
): Promise<T> {
  const shape = z.toJSONSchema(nodeConfigSchema, { io: 'input', unrepresentable: 'any' }) as Shape;
  const settings = path === undefined ? {} : parseYaml(path, await readTextFile(path));
  const places = new Map(variablesOf(shape, VARIABLE_PREFIX, []));
  for (const [variable, value] of Object.entries(environment)) {
    if (!variable.startsWith(`${VARIABLE_PREFIX}_`)) continue;
    const place = places.get(variable);
    if (!place) throw new SherdError('Invalid', `the variable ${variable} names no setting; docs/node.md lists them`);
    if (value) setAt(settings, place, value);
  }
  if (Object.keys(settings).length === 0) {
    const hint = path === undefined ? `pass --config FILE, or set ${VARIABLE_PREFIX}_* variables` : `${path} is empty`;
    throw new SherdError('Invalid', `the node has no settings: ${hint}`);
  }
  const result = checkInput(schema, typed(shape, settings));
  if (result.success) return result.data;
  const problems = problemsOf(result.error);
  throw new SherdError('Invalid', `the node's settings${path ? ` in ${path}` : ''} are wrong: ${problems.join('; ')}`);
}

/** For `JSON.stringify`: spells loaded settings so that they can be loaded again. */
export function asWritten(name: string, value: unknown): unknown {
  return /(Grace|Every|After)$/.test(name) && typeof value === 'number' ? formatDuration(value) : value;
}

/** Every value stays text, so that a key made of digits alone is not taken for a number. */
function parseYaml(path: string, text: string): Fields {
  const lineCounter = new LineCounter();
  const unseen = /[^\P{Cf}]|[^\P{Z} ]|[^\P{Cc}\n\t]/u.exec(text.replace(/(^|[ \t])#.*/gm, ''));
  if (unseen) {
    const name = `U+${unseen[0].codePointAt(0)!.toString(16).toUpperCase().padStart(4, '0')}`;
    const line = unseen.input.slice(0, unseen.index).split('\n').length;
    throw new SherdError('Invalid', `${path}, line ${line}: remove the invisible character ${name}`);
  }
  // The library's own pretty errors would quote the line, which may hold a key.
  const document = parseDocument(text, { schema: 'failsafe', customTags: ['null'], prettyErrors: false, lineCounter });
  const refuse = (offset: number, code: ErrorCode): SherdError =>
    new SherdError('Invalid', `${path}, line ${lineCounter.linePos(offset).line}: ${describeYamlError(code)}`);
  const problems = [...document.errors, ...document.warnings];
  const problem = problems.find((it) => it.code === 'RESOURCE_EXHAUSTION') ?? problems[0];
  if (problem) throw refuse(problem.pos[0], problem.code);
  let settings: unknown;
  try {
    visit(document, {
      Alias(_key, alias) {
        if (!alias.resolve(document)) throw refuse(alias.range![0], 'BAD_ALIAS');
      },
    });
    settings = document.toJS() ?? {};
  } catch (error) {
    // All that is left to fail is a bound on nesting, or on aliases of aliases.
    throw error instanceof SherdError
      ? error
      : new SherdError('Invalid', `${path}: ${describeYamlError('RESOURCE_EXHAUSTION')}`);
  }
  if (!isFields(settings))
    throw new SherdError('Invalid', `${path} must hold a mapping of settings, such as "name: node-0"`);
  return settings;
}

function isFields(value: unknown): value is Fields {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

function variablesOf(shape: Shape, variable: string, place: string[]): [string, string[]][] {
  if (!shape.properties) return [[variable, place]];
  return Object.entries(shape.properties).flatMap(([name, inner]) =>
    variablesOf(inner, `${variable}_${name.replace(/[A-Z]/g, '_$&').toUpperCase()}`, [...place, name]),
  );
}

function setAt(settings: Fields, [name, ...rest]: string[], value: string): void {
  if (rest.length === 0) settings[name!] = value;
  else setAt(isFields(settings[name!]) ? (settings[name!] as Fields) : (settings[name!] = {}), rest, value);
}

/** Turns text into the type that its place asks for. What does not fit stays, for the schema to refuse. */
function typed(shape: Shape | undefined, value: unknown): unknown {
  if (shape?.properties && isFields(value)) {
    const { properties } = shape;
    return Object.fromEntries(Object.entries(value).map(([name, it]) => [name, typed(properties[name], it)]));
  }
  if (typeof value !== 'string') return value ?? undefined;
  if (shape?.type === 'array') return value.split(',').map((item) => item.trim());
  if (shape?.type === 'integer' && /^-?\d+$/.test(value)) return Number(value);
  if (shape?.type === 'number' && /^-?\d+(\.\d+)?(e-\d+)?$/.test(value)) return Number(value);
  if (shape?.type === 'boolean' && /^(true|false)$/i.test(value)) return value.toLowerCase() === 'true';
  return value;
}
