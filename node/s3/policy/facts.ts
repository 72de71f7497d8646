// The condition keys that a policy may use, and their values for a request.
import { DAY_MS } from '../../pool/names/locks.js';
import { ALGORITHM } from '../../signing/sigv4.js';
import type { Subject } from '../access/gate.js';
import type { Call } from '../call.js';
import { S3Error } from '../errors.js';
import { cut } from '../request.js';
import { ANY_ONE, ANY_RUN, toPattern, type Pattern } from './wildcards.js';

type Fact = (call: Call, subject: Subject) => string | string[] | undefined;

export interface Facts {
  /** The values of a key. None means that the request lacks it. */
  (key: string): string[];
  /** Counts work, and throws when a request has caused too much. */
  spend: (steps: number) => void;
}

/** For all the keys of a request together. Deciding holds up the whole gateway. */
const MAX_STEPS = 5_000_000;
const SPENT = new WeakMap<Call, { steps: number }>();

const header =
  (name: string): Fact =>
  (call) =>
    call.request.headers.get(name);
const parameter =
  (name: string): Fact =>
  (call) =>
    call.request.query.get(name);

const UNTIL = 's3:object-lock-retain-until-date';
const HEADERS =
  `acl content-sha256 copy-source metadata-directive storage-class website-redirect-location object-ownership
  grant-read grant-write grant-read-acp grant-write-acp grant-full-control server-side-encryption
  server-side-encryption-customer-algorithm server-side-encryption-aws-kms-key-id`.split(/\s+/);

const FACTS = new Map<string, Fact>([
  ['aws:sourceip', (call) => call.request.sourceIp],
  ['aws:securetransport', (call) => String(call.request.scheme === 'https')],
  ['aws:referer', header('referer')],
  ['aws:useragent', header('user-agent')],
  ['aws:currenttime', () => new Date().toISOString()],
  ['aws:epochtime', () => String(Math.floor(Date.now() / 1000))],
  ['aws:username', ({ caller }) => caller.id && caller.name],
  ['aws:userid', ({ caller }) => caller.id ?? 'anonymous'],
  ['aws:principaltype', ({ caller }) => (caller.id ? 'User' : 'Anonymous')],
  ['s3:authtype', ({ caller }) => caller.authType],
  ['s3:signatureversion', ({ caller }) => caller.id && (caller.signer ? ALGORITHM : 'AWS')],
  ['s3:signatureage', ({ caller }) => (caller.signedMs ? String(Date.now() - caller.signedMs) : undefined)],
  ['s3:prefix', parameter('prefix')],
  ['s3:delimiter', parameter('delimiter')],
  ['s3:max-keys', parameter('max-keys')],
  ['s3:versionid', (_, subject) => subject.versionId],
  ['s3:if-match', header('if-match')],
  ['s3:if-none-match', header('if-none-match')],
  ['s3:requestobjecttagkeys', (_, subject) => subject.tags?.map(([key]) => key)],
  ['s3:object-lock-mode', header('x-amz-object-lock-mode')],
  ['s3:object-lock-legal-hold', header('x-amz-object-lock-legal-hold')],
  [UNTIL, header('x-amz-object-lock-retain-until-date')],
  [
    's3:object-lock-remaining-retention-days',
    (call, subject) =>
      factsOf(call, subject)(UNTIL).map((it) => String(Math.ceil((Date.parse(it) - Date.now()) / DAY_MS))),
  ],
  ...HEADERS.map((it): [string, Fact] => [`s3:x-amz-${it}`, header(`x-amz-${it}`)]),
]);

/** The name of a tag keeps its case, and the rest of a key does not. */
function factNamed(key: string): Fact | undefined {
  const [kind, tag] = cut(key, '/');
  const pick = (tags: Subject['tags']): string | undefined => tags?.find(([name]) => name === tag)?.[1];
  if (tag && kind.toLowerCase() === 's3:existingobjecttag') return (_, { object }) => pick(object?.attributes.tags);
  if (tag && kind.toLowerCase() === 's3:requestobjecttag') return (_, { tags }) => pick(tags);
  return FACTS.get(key.toLowerCase());
}

export function isFact(key: string): boolean {
  return factNamed(key) !== undefined;
}

export function factsOf(call: Call, subject: Subject): Facts {
  const spent = SPENT.get(call) ?? { steps: 0 };
  SPENT.set(call, spent);
  const spend = (steps: number): void => {
    if ((spent.steps += steps) > MAX_STEPS)
      throw new S3Error('AccessDenied', `The bucket's policy takes over ${MAX_STEPS} steps to decide this request.`);
  };
  const valuesOf = (key: string): string[] => {
    const { facts = {} } = subject;
    const value = Object.hasOwn(facts, key.toLowerCase()) ? facts[key.toLowerCase()] : factNamed(key)?.(call, subject);
    const values = [value ?? []].flat();
    spend(values.reduce((sum, it) => sum + it.length, key.length));
    return values;
  };
  return Object.assign(valuesOf, { spend });
}

/** Text with variables such as `${aws:username}`. Its odd pieces are their names. */
export type Template = string[];

export function toTemplate(text: string): Template {
  return text.split(/\$\{([^${}]*|\$)\}/);
}

export function unknownVariable(template: Template): string | undefined {
  return template.find((it, at) => at % 2 === 1 && !/^[*?$]$/.test(it) && !isFact(it));
}

/** What a variable stands for is never a wildcard. Nothing matches a template whose variable has no value. */
export function fill(template: Template, facts: Facts): Pattern | undefined {
  const pieces = template.map((it, at) => {
    facts.spend(it.length);
    if (at % 2 === 0) return toPattern(it);
    const [value] = /^[*?$]$/.test(it) ? [it] : facts(it);
    return value === undefined ? undefined : [...value];
  });
  return pieces.includes(undefined) ? undefined : (pieces.flat() as Pattern);
}

export function textOf(pattern: Pattern): string {
  return pattern.map((it) => (it === ANY_RUN ? '*' : it === ANY_ONE ? '?' : it)).join('');
}
