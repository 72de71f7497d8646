import { z } from 'zod';
import { ACTIONS } from '../access/actions.js';
import { cut } from '../request.js';
import { checkedTemplate, malformed, parseCondition, type Condition } from './conditions.js';
import { readPolicyJson } from './document.js';
import type { Template } from './facts.js';
import { isWide } from './networks.js';
import { matches, toPattern } from './wildcards.js';

export const ARN_ROOT = 'arn:aws:s3:::';

/** A policy from elsewhere may name these. They allow nothing here. Any other unknown action is taken for a typo. */
const FOREIGN_ACTIONS = new RegExp(
  '^(CreateBucket|ListAllMyBuckets|HeadBucket|RestoreObject|Replicate(Delete|Tags)|ObjectOwnerOverrideToBucketOwner|' +
    'GetObject(Version)?(Attributes|Torrent)|(Get|Put|Delete|Listen)Bucket(Website|Logging|Notification|RequestPayment)|' +
    '(Get|Put)(Accelerate|Analytics|IntelligentTiering|Inventory|Metrics|Replication)Configuration)$',
  'i',
);

/** The condition keys that CreateMultipartUpload has, and the rest of an upload lacks. */
const OF_NEW_OBJECT =
  /^s3:(RequestObjectTag|object-lock-|x-amz-(acl|grant-|storage-class|website-|server-side-encryption))/i;

const oneOrMore = <T>(item: z.ZodType<T>): z.ZodType<T[]> =>
  z.preprocess((it) => (Array.isArray(it) || it === undefined ? (it as unknown) : [it]), z.array(item).min(1));
const texts = oneOrMore(z.string());
const principal = z.preprocess(
  (it) => (it === '*' ? { AWS: it } : it),
  z.strictObject(
    { AWS: texts.optional(), CanonicalUser: texts.optional() },
    'must be "*", or name AWS or CanonicalUser',
  ),
);
const statementSchema = z.strictObject({
  Sid: z.string().optional(),
  Effect: z.enum(['Allow', 'Deny']),
  Principal: principal.optional(),
  NotPrincipal: principal.optional(),
  Action: texts.optional(),
  NotAction: texts.optional(),
  Resource: texts.optional(),
  NotResource: texts.optional(),
  Condition: z
    .record(z.string(), z.record(z.string(), oneOrMore(z.union([z.string(), z.number(), z.boolean()]))))
    .default({}),
});
const policySchema = z.strictObject({
  Version: z.enum(['2012-10-17', '2008-10-17']).optional(),
  Id: z.string().optional(),
  Statement: oneOrMore(statementSchema),
});

/** A list, or with `isNegated` all that is not on it. */
export interface Listed<T> {
  items: T[];
  isNegated: boolean;
}

export interface Statement {
  effect: 'Allow' | 'Deny';
  /** `*`, a key's id, or `user/NAME`. */
  principals: Listed<string>;
  actions: Set<string>;
  resources: Listed<Template>;
  conditions: { holds: Condition; isOfNewObject: boolean }[];
}

export interface Policy {
  statements: Statement[];
  isPublic: boolean;
}

type Written = z.output<typeof statementSchema>;

export function parsePolicy(text: string, bucket: string, { isNew = false } = {}): Policy {
  const { Statement } = readPolicyJson(text, policySchema, isNew);
  return { statements: Statement.map((it) => toStatement(it, bucket)), isPublic: isPublic(Statement) };
}

function either<T>(name: string, plain: T | undefined, negated: T | undefined): [T, boolean] {
  if (!plain === !negated) throw malformed(`a statement needs exactly one of ${name} and Not${name}`);
  return [(plain ?? negated)!, !plain];
}

function toStatement(written: Written, bucket: string): Statement {
  const [{ AWS = [], CanonicalUser = [] }, isOthers] = either('Principal', written.Principal, written.NotPrincipal);
  if (isOthers && written.Effect === 'Allow') throw malformed('NotPrincipal goes only with Deny');
  const [actions, isOtherActions] = either('Action', written.Action, written.NotAction);
  const [resources, isOtherResources] = either('Resource', written.Resource, written.NotResource);
  const named = new Set(actions.flatMap(actionsNamedBy));
  return {
    effect: written.Effect,
    principals: { items: [...AWS, ...CanonicalUser].map(toPrincipal), isNegated: isOthers },
    actions: new Set(Object.keys(ACTIONS).filter((it) => named.has(it) !== isOtherActions)),
    resources: { items: resources.map((it) => toResource(it, bucket)), isNegated: isOtherResources },
    conditions: Object.entries(written.Condition).flatMap(([operator, keys]) =>
      Object.entries(keys).map(([key, wanted]) => ({
        holds: parseCondition(operator, key, wanted.map(String), written.Effect === 'Deny'),
        isOfNewObject: OF_NEW_OBJECT.test(key),
      })),
    ),
  };
}

function toPrincipal(text: string): string {
  const [, id, name] = /^arn:aws:iam::(?:([\w.-]+):root|[\w.-]*:(user\/[\w+=,.@-]+))$/.exec(text) ?? [];
  if (id ?? name ?? /^(\*|[\w.-]+)$/.test(text)) return id ?? name ?? text;
  throw malformed(`the principal "${text}" is none of *, a key's id, arn:aws:iam::ID:root and arn:aws:iam:::user/NAME`);
}

function actionsNamedBy(text: string): string[] {
  const pattern = toPattern(text.toLowerCase());
  const found = Object.keys(ACTIONS).filter((it) => matches(pattern, `s3:${it.toLowerCase()}`));
  const [service, name] = cut(text, ':');
  if (found.length > 0 || (service.toLowerCase() === 's3' && (/[*?]/.test(name) || FOREIGN_ACTIONS.test(name))))
    return found;
  throw malformed(`${text} is no action of S3`);
}

function toResource(text: string, bucket: string): Template {
  const template = checkedTemplate(text);
  const [place] = cut(text, '/');
  if (
    text === '*' ||
    place.includes('${') ||
    (text.startsWith(ARN_ROOT) && matches(toPattern(place), ARN_ROOT + bucket))
  )
    return template;
  throw malformed(`the resource "${text}" is neither ${ARN_ROOT}${bucket} nor under it`);
}

/** Amazon's sense: it allows everyone, and no condition ties that to fixed keys or to a few networks. */
function isPublic(statements: Written[]): boolean {
  const listsOf = ({ Condition }: Written, operator: string, isKey: RegExp): string[][] =>
    Object.entries(Condition[operator] ?? {}).flatMap(([key, values]) => (isKey.test(key) ? [values.map(String)] : []));
  const namesKeys = (values: string[]): boolean => values.every((it) => it !== 'anonymous' && !it.includes('$'));
  const networks = statements
    .filter(({ Effect, Principal = {} }) => Effect === 'Allow' && Object.values(Principal).flat().includes('*'))
    .filter((it) => !listsOf(it, 'StringEquals', /^aws:user(id|name)$/i).some(namesKeys))
    .flatMap((it) => listsOf(it, 'IpAddress', /^aws:SourceIp$/i)[0] ?? ['::/0']);
  return isWide(networks);
}
