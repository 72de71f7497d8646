import { z } from 'zod';
import { S3Error } from './errors.js';
import { checkXml } from './schema-problems.js';
import { ENTITIES, readXml } from './xml-reader.js';

const NAMESPACE = 'http://s3.amazonaws.com/doc/2006-03-01/';
const ESCAPES = new Map(Array.from(ENTITIES, ([name, character]) => [character, `&${name};`]));
/** Some SDKs name a root after its type or its parameter in Amazon's model. */
const ROOT_ALIASES = new Map([
  ['CompletedMultipartUpload', 'CompleteMultipartUpload'],
  ['MultipartUpload', 'CompleteMultipartUpload'],
  ['BucketLifecycleConfiguration', 'LifecycleConfiguration'],
  ['CreateBucketConstraint', 'CreateBucketConfiguration'],
  ['ObjectLockRetention', 'Retention'],
  ['ObjectLockLegalHold', 'LegalHold'],
]);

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

/** An element with these children and no others, so that none is silently ignored. */
export function element<Shape extends z.ZodRawShape>(shape: Shape): z.ZodType<z.output<z.ZodObject<Shape>>> {
  return z.preprocess(childrenOf, z.strictObject(shape));
}

const childrenOf = (content: unknown): unknown => (typeof content === 'string' && !content.trim() ? {} : content);

export const xmlWord = z.string().trim();
export const xmlBoolean = xmlWord
  .regex(/^(true|false|1|0)$/i, 'must be true or false')
  .transform((it) => /^(true|1)$/i.test(it));
export const xmlInteger = xmlWord.regex(/^[+-]?\d{1,15}$/, 'must be a whole number').transform(Number);

/** Reads a request's document. The elements named in `repeated` always come as arrays. */
export async function parseXml<T>(bytes: Buffer, root: string, repeated: string[], schema: z.ZodType<T>): Promise<T> {
  const [name, content] = await readXml(bytes, repeated);
  const refuse = (cause: string): S3Error => new S3Error('MalformedXML', `${cause}.`);
  if (name !== root && ROOT_ALIASES.get(name) !== root) throw refuse(`The root element must be ${root}, not ${name}`);
  return checkXml(schema, root, childrenOf(content), refuse);
}
