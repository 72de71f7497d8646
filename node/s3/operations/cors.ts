import { z } from 'zod';
import type { Bucket } from '../../pool/names/buckets.js';
import type { CorsRule } from '../../pool/names/settings.js';
import { xmlReply, type Call, type Reply } from '../call.js';
import { S3Error } from '../errors.js';
import { readDocument } from '../payload.js';
import type { S3Request } from '../request.js';
import { element, parseXml, xmlInteger, xmlWord } from '../xml.js';
import { configure, setting } from './configuring.js';

const MAX_RULES = 100;
const METHODS = ['GET', 'PUT', 'POST', 'DELETE', 'HEAD'];
const LISTS = ['CORSRule', 'AllowedOrigin', 'AllowedMethod', 'AllowedHeader', 'ExposeHeader'];

const words = z.array(xmlWord.regex(/^[ -~]*$/, 'must be printable ASCII'));
const ruleSchema = element({
  ID: z.string().max(255).optional(),
  AllowedOrigin: words.min(1),
  AllowedMethod: words.min(1),
  AllowedHeader: words.default([]),
  ExposeHeader: words.default([]),
  MaxAgeSeconds: xmlInteger.optional(),
});
const corsSchema = element({ CORSRule: z.array(ruleSchema).min(1).max(MAX_RULES) });

export async function getBucketCors(call: Call): Promise<Reply> {
  const rules = setting(call, 'cors').map((it) => ({
    ID: it.id,
    AllowedOrigin: it.origins,
    AllowedMethod: it.methods,
    AllowedHeader: it.headers,
    ExposeHeader: it.exposed,
    MaxAgeSeconds: it.maxAgeSeconds,
  }));
  return xmlReply('CORSConfiguration', { CORSRule: rules });
}

export async function putBucketCors(call: Call): Promise<Reply> {
  const { CORSRule } = await parseXml(await readDocument(call), 'CORSConfiguration', LISTS, corsSchema);
  return configure(call, { cors: CORSRule.map(toRule) });
}

function toRule(rule: z.output<typeof ruleSchema>): CorsRule {
  const { AllowedOrigin: origins, AllowedMethod: methods, AllowedHeader: headers, ExposeHeader: exposed } = rule;
  const refuse = (cause: string): S3Error => new S3Error('InvalidRequest', cause);
  if (methods.some((it) => !METHODS.includes(it))) throw refuse(`An AllowedMethod is one of ${METHODS.join(', ')}.`);
  if ([...origins, ...headers].some((it) => it.indexOf('*') !== it.lastIndexOf('*')))
    throw refuse('An AllowedOrigin or AllowedHeader has at most one wildcard.');
  if (exposed.some((it) => it.includes('*'))) throw refuse('An ExposeHeader has no wildcard.');
  return { id: rule.ID, origins, methods, headers, exposed, maxAgeSeconds: rule.MaxAgeSeconds };
}

function fits(pattern: string, text: string): boolean {
  const [start, end] = pattern.split('*') as [string, string?];
  return end === undefined ? text === start : text.startsWith(start) && text.slice(start.length).endsWith(end);
}

/** What lets a browser's page see the reply, or make the request that a preflight announces. Nothing, if no rule does. */
export function corsHeaders({ headers, method }: S3Request, { cors }: Bucket): Record<string, string> | undefined {
  const origin = headers.get('origin')!;
  const announced = headers.get('access-control-request-method') ?? method;
  const names = (headers.get('access-control-request-headers') ?? '').toLowerCase().match(/[^\s,]+/g) ?? [];
  const rule = cors?.find(
    (it) =>
      it.methods.includes(announced) &&
      it.origins.some((pattern) => fits(pattern, origin)) &&
      names.every((name) => it.headers.some((pattern) => fits(pattern.toLowerCase(), name))),
  );
  if (!rule) return undefined;
  const isForAll = rule.origins.includes('*');
  return {
    'Access-Control-Allow-Origin': isForAll ? '*' : origin,
    'Access-Control-Allow-Methods': rule.methods.join(', '),
    ...(!isForAll && { 'Access-Control-Allow-Credentials': 'true' }),
    ...(names.length > 0 && { 'Access-Control-Allow-Headers': names.join(', ') }),
    ...(rule.exposed.length > 0 && { 'Access-Control-Expose-Headers': rule.exposed.join(', ') }),
    ...(rule.maxAgeSeconds !== undefined && { 'Access-Control-Max-Age': String(rule.maxAgeSeconds) }),
  };
}

/** Without it, a cache would give a page the reply that it kept from a request with no origin, or with another. */
export function varyHeader({ headers }: S3Request): Record<string, string> {
  return {
    Vary: headers.has('origin') ? 'Origin, Access-Control-Request-Headers, Access-Control-Request-Method' : 'Origin',
  };
}

/** Answers a preflight. The door adds the headers, as it does to every reply. */
export function preflight(request: S3Request, bucket: Bucket | undefined): Reply {
  if (!request.headers.has('origin') || !METHODS.includes(request.headers.get('access-control-request-method') ?? ''))
    throw new S3Error('BadRequest', 'A preflight needs the headers Origin and Access-Control-Request-Method.');
  if (bucket && corsHeaders(request, bucket)) return {};
  throw new S3Error('AccessForbidden', 'No CORS rule of this bucket allows that origin, method and headers.');
}
