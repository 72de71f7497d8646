import { randomBytes } from 'node:crypto';
import { z } from 'zod';
import { DAY_MS } from '../../pool/names/locks.js';
import type { LifecycleRule } from '../../pool/names/settings.js';
import { xmlReply, type Call, type Reply } from '../call.js';
import { parseTime } from '../dates.js';
import { S3Error, invalidArgument, notImplemented } from '../errors.js';
import { readDocument } from '../payload.js';
import { MAX_OBJECT_TAGS, checkedTags, tagElements, tagSchema } from '../tags.js';
import { element, parseXml, xmlBoolean, xmlInteger, xmlWord, type XmlFields } from '../xml.js';
import { configure, setting } from './configuring.js';

const MAX_RULES = 1000;
const MAX_ID_LENGTH = 255;
const MAX_DAYS = 1_000_000;
const MAX_KEPT_VERSIONS = 100;
/** It means nothing without transitions, but Terraform waits until it reads back what it put. */
const MINIMUM_SIZE = 'x-amz-transition-default-minimum-object-size';
const [DEFAULT_MINIMUM, VARYING_MINIMUM] = ['all_storage_classes_128K', 'varies_by_storage_class'] as const;

const number = xmlInteger.optional();
const criteria = {
  Prefix: z.string().max(1024).optional(),
  Tag: z.array(tagSchema).optional(),
  ObjectSizeGreaterThan: number,
  ObjectSizeLessThan: number,
};
const ruleSchema = element({
  ID: z.string().optional(),
  Status: xmlWord.pipe(z.enum(['Enabled', 'Disabled'])),
  Prefix: criteria.Prefix,
  Filter: element({ ...criteria, And: element(criteria).optional() }).optional(),
  Expiration: element({
    Days: number,
    Date: xmlWord.optional(),
    ExpiredObjectDeleteMarker: xmlBoolean.optional(),
    ExpiredObjectAllVersions: xmlBoolean.optional(),
  }).optional(),
  NoncurrentVersionExpiration: element({ NoncurrentDays: xmlInteger, NewerNoncurrentVersions: number }).optional(),
  AbortIncompleteMultipartUpload: element({ DaysAfterInitiation: xmlInteger }).optional(),
  Transition: z.unknown().optional(),
  NoncurrentVersionTransition: z.unknown().optional(),
  DelMarkerExpiration: z.unknown().optional(),
  AllVersionsExpiration: z.unknown().optional(),
});
const lifecycleSchema = element({ Rule: z.array(ruleSchema).min(1).max(MAX_RULES) });

type Written = z.output<typeof ruleSchema>;

const malformed = (message: string): S3Error => new S3Error('MalformedXML', message);

export async function getBucketLifecycle(call: Call): Promise<Reply> {
  const headers = { [MINIMUM_SIZE]: call.bucket.transitionMinimum ?? DEFAULT_MINIMUM };
  return xmlReply('LifecycleConfiguration', { Rule: setting(call, 'lifecycle').map(toElement) }, headers);
}

export async function putBucketLifecycle(call: Call): Promise<Reply> {
  const minimum = call.request.headers.get(MINIMUM_SIZE) || DEFAULT_MINIMUM;
  if (minimum !== DEFAULT_MINIMUM && minimum !== VARYING_MINIMUM)
    throw invalidArgument(MINIMUM_SIZE, minimum, `must be ${DEFAULT_MINIMUM} or ${VARYING_MINIMUM}`);
  const { Rule } = await parseXml(await readDocument(call), 'LifecycleConfiguration', ['Rule', 'Tag'], lifecycleSchema);
  const lifecycle = Rule.map(toRule);
  if (new Set(lifecycle.map((it) => it.id)).size < lifecycle.length)
    throw invalidArgument('ID', undefined, 'is the same in two rules');
  await configure(call, { lifecycle, transitionMinimum: minimum === DEFAULT_MINIMUM ? undefined : minimum });
  return { headers: { [MINIMUM_SIZE]: minimum } };
}

function toRule(written: Written): LifecycleRule {
  const { ID, Expiration, NoncurrentVersionExpiration: older, AbortIncompleteMultipartUpload: uploads } = written;
  if (written.Transition !== undefined || written.NoncurrentVersionTransition !== undefined)
    throw notImplemented('transitions, since a pool has one storage class');
  if (written.DelMarkerExpiration || written.AllVersionsExpiration || Expiration?.ExpiredObjectAllVersions)
    throw notImplemented("MinIO's rules that expire all of a key's versions at once");
  if (ID && ID.length > MAX_ID_LENGTH)
    throw invalidArgument('ID', undefined, `has at most ${MAX_ID_LENGTH} characters`);
  if (!Expiration && !older && !uploads) throw new S3Error('InvalidRequest', 'A rule needs at least one action.');
  const { Days, Date: date, ExpiredObjectDeleteMarker: removesMarkers } = Expiration ?? {};
  if (Expiration && [Days !== undefined, date !== undefined, removesMarkers].filter(Boolean).length > 1)
    throw malformed('An Expiration has only one of Days, Date and ExpiredObjectDeleteMarker.');
  if (Expiration && (Days ?? date ?? removesMarkers) === undefined) throw malformed('An Expiration is empty.');

  const filter = filterOf(written);
  const isByContent = filter.tags.length > 0 || filter.largerThan !== undefined || filter.smallerThan !== undefined;
  if (isByContent && (uploads || removesMarkers))
    throw new S3Error('InvalidRequest', 'A rule for uploads or delete markers cannot filter by tag or size.');
  return {
    id: ID || randomBytes(16).toString('hex'),
    isEnabled: written.Status === 'Enabled',
    ...filter,
    days: inRange('Days', Days, MAX_DAYS),
    dateMs: date === undefined ? undefined : midnightOf(date),
    removesMarkers,
    olderDays: inRange('NoncurrentDays', older?.NoncurrentDays, MAX_DAYS),
    olderKept: inRange('NewerNoncurrentVersions', older?.NewerNoncurrentVersions, MAX_KEPT_VERSIONS),
    uploadDays: inRange('DaysAfterInitiation', uploads?.DaysAfterInitiation, MAX_DAYS),
  };
}

function filterOf({
  Prefix,
  Filter,
}: Written): Pick<LifecycleRule, 'isBare' | 'prefix' | 'tags' | 'largerThan' | 'smallerThan'> {
  if ((Prefix === undefined) === !Filter) throw malformed('A rule needs a Filter or a Prefix, and not both.');
  if (!Filter) return { isBare: true, prefix: Prefix, tags: [] };
  if (Object.values(Filter).flat().length > 1) throw malformed('A Filter with several criteria needs And around them.');
  const {
    Prefix: prefix,
    Tag = [],
    ObjectSizeGreaterThan: largerThan,
    ObjectSizeLessThan: smallerThan,
  } = Filter.And ?? Filter;
  if ((largerThan ?? 0) < 0 || (largerThan ?? 0) >= (smallerThan ?? Infinity))
    throw invalidArgument('ObjectSizeGreaterThan', largerThan, 'must be from 0, and below ObjectSizeLessThan');
  const tags =
    checkedTags(
      Tag.map(({ Key, Value }) => [Key, Value]),
      MAX_OBJECT_TAGS,
    ) ?? [];
  return { prefix, tags, largerThan, smallerThan };
}

function inRange(name: string, value: number | undefined, most: number): number | undefined {
  if (value !== undefined && (value < 1 || value > most))
    throw invalidArgument(name, value, `must be from 1 to ${most}`);
  return value;
}

function midnightOf(date: string): number {
  const timeMs = parseTime(date) ?? NaN;
  if (timeMs % DAY_MS !== 0) throw invalidArgument('Date', date, 'must be a midnight, UTC, in ISO 8601');
  return timeMs;
}

function toElement(rule: LifecycleRule): XmlFields {
  const { isBare, prefix, days, dateMs, removesMarkers, olderDays, uploadDays } = rule;
  const criteria = {
    Prefix: prefix,
    Tag: tagElements(rule.tags),
    ObjectSizeGreaterThan: rule.largerThan,
    ObjectSizeLessThan: rule.smallerThan,
  };
  const isCombined =
    Object.values(criteria)
      .flat()
      .filter((it) => it !== undefined).length > 1;
  const date = dateMs === undefined ? undefined : new Date(dateMs).toISOString();
  const expiration = { Days: days, Date: date, ExpiredObjectDeleteMarker: removesMarkers };
  return {
    ID: rule.id,
    ...(isBare ? { Prefix: prefix } : { Filter: isCombined ? { And: criteria } : criteria }),
    Status: rule.isEnabled ? 'Enabled' : 'Disabled',
    Expiration: (days ?? date ?? removesMarkers) === undefined ? undefined : expiration,
    NoncurrentVersionExpiration: olderDays && { NoncurrentDays: olderDays, NewerNoncurrentVersions: rule.olderKept },
    AbortIncompleteMultipartUpload: uploadDays && { DaysAfterInitiation: uploadDays },
  };
}
