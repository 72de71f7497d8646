import { z } from 'zod';
import type { Tags } from '../pool/names/settings.js';
import { S3Error, invalidArgument } from './errors.js';
import { parseTarget, type S3Request } from './request.js';
import { element, parseXml, type XmlFields } from './xml.js';

export const MAX_OBJECT_TAGS = 10;
export const MAX_BUCKET_TAGS = 50;
const [MAX_KEY_LENGTH, MAX_VALUE_LENGTH] = [128, 256];

export const tagSchema = element({ Key: z.string(), Value: z.string().default('') });
const taggingSchema = element({ TagSet: element({ Tag: z.array(tagSchema).default([]) }) });

/** Sorts them by key. Nothing stands for no tags. */
export function checkedTags(tags: Tags, most: number): Tags | undefined {
  const refuse = (cause: string, TagKey?: string, TagValue?: string): S3Error =>
    new S3Error('InvalidTag', cause, { fields: { TagKey, TagValue } });
  if (tags.length > most) throw refuse(`There may be ${most} tags at most.`);
  for (const [key, value] of tags) {
    if (tags.filter(([it]) => it === key).length > 1) throw refuse('Two tags have the same key.', key);
    if (!key || key.length > MAX_KEY_LENGTH) throw refuse(`A tag's key has 1 to ${MAX_KEY_LENGTH} characters.`, key);
    if (value.length > MAX_VALUE_LENGTH)
      throw refuse(`A tag's value has at most ${MAX_VALUE_LENGTH} characters.`, key, value);
    if (key.startsWith('aws:')) throw refuse("A tag's key may not start with aws:.", key);
    if (/\p{Cc}/u.test(key + value)) throw refuse('A tag may not hold a control character.');
  }
  return tags.length > 0 ? tags.toSorted(([a], [b]) => (a < b ? -1 : 1)) : undefined;
}

export function tagsOfHeader({ headers }: S3Request): Tags | undefined {
  const text = headers.get('x-amz-tagging');
  if (!text) return undefined;
  let pairs;
  try {
    pairs = parseTarget(`?${text}`).queryPairs;
  } catch {
    throw invalidArgument('x-amz-tagging', text, 'must be a URL query in UTF-8, such as a=1&b=2');
  }
  return checkedTags(pairs, MAX_OBJECT_TAGS);
}

export async function tagsOfDocument(document: Buffer, most: number): Promise<Tags | undefined> {
  const { TagSet } = await parseXml(document, 'Tagging', ['Tag'], taggingSchema);
  return checkedTags(
    TagSet.Tag.map(({ Key, Value }) => [Key, Value]),
    most,
  );
}

export function tagElements(tags: Tags = []): XmlFields[] {
  return tags.map(([Key, Value]) => ({ Key, Value }));
}
