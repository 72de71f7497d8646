import { z } from 'zod';

export const GROUP = 'sherd.dev';
export const VERSION = 'v1alpha1';
export const API_VERSION = `${GROUP}/${VERSION}`;

/** A CEL expression that the API server checks on apply. One that names `oldSelf` is checked on edits only. */
export interface Rule {
  rule: string;
  message: string;
  fieldPath?: string;
}

export function rules(...list: Rule[]): Record<string, Rule[]> {
  return { 'x-kubernetes-validations': list };
}

/** Holds when two objects have one value in `field`, or both lack it. */
export function sameField(one: string, other: string, field: string): string {
  // Comparing optional values is shorter, but the API server cannot bound its cost and refuses the CRD.
  return `(has(${one}.${field}) ? has(${other}.${field}) && ${one}.${field} == ${other}.${field} : !has(${other}.${field}))`;
}

/** Holds when each of an object's `fields` keeps its value, or stays absent. */
export function unchanged(...fields: string[]): string {
  return fields.map((it) => sameField('self', 'oldSelf', it)).join(' && ');
}

/** A rule and not a `pattern`, so that a refusal says what is wanted instead of quoting the expression. */
export function matching(pattern: RegExp, maxLength: number, wanted: string): z.ZodString {
  const rule = `self.matches(r'${pattern.source}')`;
  return z
    .string()
    .max(maxLength)
    .meta(rules({ rule, message: `must be ${wanted}` }));
}

export function shortName(maxLength: number): z.ZodString {
  const wanted = 'lower-case letters, digits and dashes, starting with a letter and not ending with a dash';
  return matching(/^[a-z]([a-z0-9-]*[a-z0-9])?$/, maxLength, wanted);
}

export const objectName = matching(/^[a-z0-9]([a-z0-9.-]*[a-z0-9])?$/, 253, 'the name of a Kubernetes object');

export const imageName = matching(/^\S+$/, 512, 'an image name, with no spaces');

export function sizeOfAtLeast(least: string): z.ZodString {
  const spelling = String.raw`self.matches(r'^[0-9]{1,9}(\.[0-9]{1,3})?[MGTP]i?$')`;
  const range = `!quantity(self).isLessThan(quantity('${least}')) && quantity(self).isLessThan(quantity('8Pi'))`;
  const message = `must be a size such as 100Gi or 2Ti, from ${least} to below 8Pi`;
  return z
    .string()
    .max(16)
    .meta(rules({ rule: `${spelling} && ${range}`, message }));
}

export const SIZE_ONLY_GROWS: Rule = {
  // The API server also tries it on an object's default, which has no size yet.
  rule: '!has(self.size) || !has(oldSelf.size) || !quantity(self.size).isLessThan(quantity(oldSelf.size))',
  fieldPath: '.size',
  message: 'cannot be lowered, because Kubernetes does not shrink a volume',
};

export const httpUrl = matching(
  /^https?:\/\/[^\s/?#@]+(\/[^\s?#]*)?$/,
  256,
  'an http:// or https:// URL with no query or user',
);

/** A list in which no two entries have one name. */
export const BY_NAME = { 'x-kubernetes-list-type': 'map', 'x-kubernetes-list-map-keys': ['name'] };

export const intOrString = z.union([z.int(), z.string()]).meta({ 'x-kubernetes-int-or-string': true });

export const storageClassName = objectName
  .optional()
  .describe("The StorageClass of the volume. The default is the cluster's default class.");

const condition = z.object({
  type: z.string().describe('What the condition is about.'),
  status: z.enum(['True', 'False', 'Unknown']).describe('Whether it holds.'),
  reason: z.string().describe('Why, in one word for programs.'),
  message: z.string().describe('Why, in a sentence for people.'),
  lastTransitionTime: z.string().meta({ format: 'date-time', description: 'When the status last changed.' }),
  observedGeneration: z.int().optional().describe('The generation of the resource that the condition is about.'),
});

export const statusFields = z.object({
  observedGeneration: z.int().optional().describe('The generation of the resource that this status is about.'),
  conditions: z
    .array(condition)
    .optional()
    .meta({
      description: 'The state of the resource, one entry for each aspect.',
      'x-kubernetes-list-type': 'map',
      'x-kubernetes-list-map-keys': ['type'],
    }),
});

/** The part of a resource's metadata that the operator reads. Labels are left out, so none can reach a child. */
export const metadataSchema = z.object({
  name: z.string(),
  namespace: z.string(),
  uid: z.string(),
  generation: z.int(),
  resourceVersion: z.string().optional(),
  finalizers: z.array(z.string()).optional(),
  creationTimestamp: z.coerce.date(),
  deletionTimestamp: z.coerce.date().optional(),
});

export type Condition = z.output<typeof condition>;
export type Metadata = z.output<typeof metadataSchema>;
