// What a request says of its SigV2 signature.
import { createHmac } from 'node:crypto';
import { parseTime } from '../dates.js';
import { S3Error } from '../errors.js';
import { cut, headerValue, isApiRequest, type S3Request } from '../request.js';
import { SUBRESOURCES } from '../subresources.js';
import { checkLifetime, checkSkew } from './checks.js';
import { withoutSecrets, type Mismatch } from './mismatch.js';

/** SigV2 is older than these, so some clients sign them and others do not. Only a read may leave them out. */
const LATER = new Set(
  `attributes ciphertext encryption events legal-hold list-type object-lock ownershipControls policyStatus
  publicAccessBlock retention`.split(/\s+/),
);
/** A presigned URL is made for strangers, so even a read may leave out no more than this. */
const HARMLESS = new Set(['list-type']);
/** These are the signature itself, or stand for headers, and are signed as such. */
const NO_OPTION = /^(AWSAccessKeyId|Signature|Expires|x-amz-.*|content-type|content-md5)$/;

export interface V2Claim {
  accessKeyId: string;
  signature: string;
  timeMs: number | undefined;
  /** The strings that a client may have signed. */
  texts: string[];
  /** For the error, should it have signed none of them. */
  describe: () => Pick<Mismatch, 'headers' | 'texts'>;
  /** The parameters that a write must sign although some clients do not, and the strings that those clients sign. */
  omission?: { names: string[]; texts: string[] };
}

type Pairs = [string, string][];

export function signV2(secretAccessKey: string, text: string): string {
  return createHmac('sha1', secretAccessKey).update(text, 'latin1').digest('base64');
}

export function v2HeaderClaim(request: S3Request, authorization: string, nowMs: number): V2Claim {
  const { headers } = request;
  const [accessKeyId, signature] = cut(authorization.slice('AWS '.length), ':');
  if (!accessKeyId || !signature)
    throw new S3Error('InvalidArgument', 'A SigV2 Authorization header must be "AWS KEY:SIGNATURE".');
  const timeMs = parseTime(headers.get('x-amz-date') ?? headers.get('date') ?? '') ?? NaN;
  if (!(timeMs >= 0)) throw new S3Error('AccessDenied', 'The request needs a valid x-amz-date or Date header.');
  checkSkew(timeMs, nowMs);
  const dates = new Set([headers.has('x-amz-date') ? '' : undefined, headers.get('date')]);
  const stated = [...dates].filter((it) => it !== undefined);
  return { accessKeyId, signature, timeMs, ...coverageOf(request, stated, LATER) };
}

export function v2QueryClaim(request: S3Request, nowMs: number): V2Claim {
  const [accessKeyId, signature, expires] = ['AWSAccessKeyId', 'Signature', 'Expires'].map((it) =>
    request.query.get(it),
  );
  if (!accessKeyId || !signature || !/^\d{1,15}$/.test(expires ?? ''))
    throw new S3Error('AccessDenied', 'A SigV2 URL needs AWSAccessKeyId, Signature, and Expires in seconds.');
  checkLifetime({ endMs: Number(expires) * 1000 }, nowMs);
  return { accessKeyId, signature, timeMs: undefined, ...coverageOf(request, [expires!], HARMLESS) };
}

/** Whoever sees a request could add a parameter that it need not sign, and so send it again as another operation. */
function coverageOf(
  request: S3Request,
  dates: string[],
  optionalInRead: Set<string>,
): Pick<V2Claim, 'texts' | 'describe' | 'omission'> {
  const isRead = request.method === 'GET' || request.method === 'HEAD';
  const isOption = (name: string): boolean => !isRead && isApiRequest(request) && !NO_OPTION.test(name);
  const query = request.queryPairs.filter(([name]) => isSignedName(name) || isOption(name)).sort(byName);
  // Values are signed unescaped, so two parameters could be sent again as one, and the second would be lost.
  for (const [name, value] of query)
    if (
      value
        .split('&')
        .slice(1)
        .some((it) => isSignedName(cut(it, '=')[0]) || isOption(name))
    )
      throw new S3Error(
        'SignatureDoesNotMatch',
        `SigV2 cannot tell the value of ${name} from two parameters. Use SigV4.`,
      );

  const headers = [...request.headers].filter(([name]) => /^(x-amz-|content-(md5|type)$)/.test(name)).sort(byName);
  const textsWithout = (isLeftOut: (name: string) => boolean): string[] => {
    const kept = query.filter(([name]) => !isLeftOut(name));
    return dates.flatMap((date) => textsOf(request, date, headers, kept));
  };
  const describe: V2Claim['describe'] = () => {
    const shown = withoutSecrets(headers);
    return { headers: shown, texts: { StringToSign: textsOf(request, dates[0]!, shown, withoutSecrets(query))[0]! } };
  };
  const texts = textsWithout(() => false);
  if (isRead && query.some(([name]) => optionalInRead.has(name)))
    texts.push(...textsWithout((name) => optionalInRead.has(name)));
  const names = query.map(([name]) => name).filter((it) => LATER.has(it) || isOption(it));
  const omission = names.length > 0 ? { names, texts: textsWithout((it) => names.includes(it)) } : undefined;
  return { texts, describe, omission };
}

function isSignedName(name: string): boolean {
  return SUBRESOURCES.has(name) || /^(partNumber|versionId|response-[a-z-]+)$/.test(name);
}

function textsOf({ method, hostBucket, escapedPath }: S3Request, date: string, headers: Pairs, query: Pairs): string[] {
  const valueOf = (wanted: string): string => headers.find(([name]) => name === wanted)?.[1] ?? '';
  const own = headers.filter(([name]) => name.startsWith('x-amz-')).map(([name, value]) => `${name}:${value}`);
  const head = [method, valueOf('content-md5'), valueOf('content-type'), date, ...own].join('\n');
  const path = (hostBucket ? `/${hostBucket}` : '') + escapedPath;
  const paths = /^\/[^/]+$/.test(path) ? [path, `${path}/`] : [path];
  return paths.map((it) => `${head}\n${it}${formatQuery(query)}`);
}

function formatQuery(pairs: Pairs): string {
  const items = pairs.map(([name, value]) => (value ? `${name}=${headerValue(name, value)}` : name));
  return items.length > 0 ? `?${items.join('&')}` : '';
}

function byName([a]: [string, string], [b]: [string, string]): number {
  return a < b ? -1 : a > b ? 1 : 0;
}
