import { z } from 'zod';
import { S3Error } from './errors.js';

const NAMESPACE = 'http://s3.amazonaws.com/doc/2006-03-01/';
const MAX_DEPTH = 16;
/** Twice what the longest list of parts takes. */
const MAX_TAGS = 160_000;
const NAMED: Record<string, string> = { amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" };
const ESCAPES = new Map(Object.entries(NAMED).map(([name, character]) => [character, `&${name};`]));

/** An element's content. An array repeats the element, and `undefined` leaves it out. Attributes may follow a field's name. */
export type XmlValue = string | number | boolean | undefined | XmlFields | XmlValue[];
export interface XmlFields {
  [name: string]: XmlValue;
}

/** As a field's name, it writes the content with no element around it, so that kinds of element can alternate. */
export const IN_PLACE = '';

export function renderXml(root: string, content: string | XmlFields): Buffer {
  const attributes = root === 'Error' ? '' : ` xmlns="${NAMESPACE}"`;
  return Buffer.from(
    `<?xml version="1.0" encoding="UTF-8"?>\n<${root}${attributes}>${renderContent(content)}</${root}>`,
  );
}

function renderContent(content: string | number | boolean | XmlFields): string {
  if (typeof content !== 'object') return escapeText(String(content));
  let text = '';
  for (const name in content) text += renderElement(name, content[name]);
  return text;
}

function renderElement(name: string, value: XmlValue): string {
  if (value === undefined) return '';
  if (Array.isArray(value)) return value.map((item) => renderElement(name, item)).join('');
  return name === IN_PLACE
    ? renderContent(value)
    : `<${name}>${renderContent(value)}</${name.includes(' ') ? name.split(' ')[0] : name}>`;
}

function escapeText(text: string): string {
  // eslint-disable-next-line no-control-regex -- a parser would drop or change a raw control character
  return text.replace(/[&<>"\x00-\x1f]/g, (it) => ESCAPES.get(it) ?? `&#x${it.charCodeAt(0).toString(16)};`);
}

function unescapeText(text: string): string {
  return text.replace(
    /&(?:#x([\da-fA-F]+)|#(\d+)|(\w+));/g,
    (entity, hex?: string, decimal?: string, name?: string) => {
      if (!name) return String.fromCodePoint(hex ? parseInt(hex, 16) : Number(decimal));
      if (!Object.hasOwn(NAMED, name)) throw new Error(`the entity ${entity} is unknown`);
      return NAMED[name]!;
    },
  );
}

/** An element with these children and no others, so that none is silently ignored. */
export function element<Shape extends z.ZodRawShape>(shape: Shape): z.ZodType<z.output<z.ZodObject<Shape>>> {
  const children = (value: unknown): unknown =>
    typeof value === 'string' ? (value.trim() ? value : {}) : isRecord(value) ? withoutText(value) : value;
  return z.preprocess(children, z.strictObject(shape));
}

const isRecord = (value: unknown): value is object => typeof value === 'object' && !!value && !Array.isArray(value);
const withoutText = (value: object): object =>
  Object.fromEntries(Object.entries(value).filter(([it]) => it !== '#text'));

export const xmlWord = z.string().trim();
export const xmlBoolean = xmlWord.pipe(z.stringbool({ truthy: ['true'], falsy: ['false'] }));
export const xmlInteger = xmlWord.regex(/^-?\d{1,15}$/, 'must be a whole number').transform(Number);

/** Reads a request's document. The elements named in `repeated` always come as arrays. */
export async function parseXml<T>(bytes: Buffer, root: string, repeated: string[], schema: z.ZodType<T>): Promise<T> {
  const { XMLParser } = await import('fast-xml-parser');
  const parser = new XMLParser({
    ignoreDeclaration: true,
    removeNSPrefix: true,
    parseTagValue: false,
    // An object's key may start or end with a space.
    trimValues: false,
    maxNestedTags: MAX_DEPTH,
    processEntities: false,
    tagValueProcessor: (_name, text) => unescapeText(text),
    isArray: (name) => repeated.includes(name),
  });
  let document: Record<string, unknown>;
  try {
    const text = escapeCdata(new TextDecoder('utf-8', { fatal: true }).decode(bytes));
    if (text.includes('<!DOCTYPE')) throw new Error('it may not declare a document type');
    if (countTags(text) > MAX_TAGS) throw new Error(`it has more than ${MAX_TAGS} tags`);
    document = parser.parse(text, true) as Record<string, unknown>;
  } catch (error) {
    throw new S3Error('MalformedXML', `The body is not well-formed XML: ${(error as Error).message.slice(0, 200)}`);
  }
  if (document[root] === undefined) throw new S3Error('MalformedXML', `The body must be a ${root} element.`);
  const result = schema.safeParse(typeof document[root] === 'string' ? {} : document[root]);
  if (result.success) return result.data;
  const { path, message } = result.error.issues[0]!;
  throw new S3Error('MalformedXML', `${[root, ...path].join('/')} is wrong: ${message}`);
}

function countTags(text: string): number {
  let count = 0;
  for (let at = 0; (at = text.indexOf('<', at) + 1) > 0;) count++;
  return count;
}

/** Turns CDATA sections into ordinary text, so that all text can be unescaped alike. */
function escapeCdata(text: string): string {
  let [result, at] = ['', 0];
  for (let start; (start = text.indexOf('<![CDATA[', at)) >= 0;) {
    const end = text.indexOf(']]>', start);
    if (end < 0) throw new Error('a CDATA section never ends');
    result += text.slice(at, start) + escapeText(text.slice(start + '<![CDATA['.length, end));
    at = end + ']]>'.length;
  }
  return result + text.slice(at);
}
