import { S3, type S3ClientConfig } from '@aws-sdk/client-s3';
import { messageOf } from '../../base/errors.js';
import type { Connection } from '../client.js';
import { keepRawHeaders } from './raw-headers.js';

/** Another S3 server. */
export interface Origin {
  /** Absent for Amazon's. */
  endpoint?: string;
  region: string;
  credentials:
    'anonymous' | { profile: string } | { accessKeyId: string; secretAccessKey: string; sessionToken?: string };
}

export interface Place {
  Bucket: string;
  Key: string;
}

const TIMEOUTS = { connectionTimeout: 10_000, socketTimeout: 60_000 };
const COMMON: S3ClientConfig = {
  // The mirror does its own checking, by MD5, which every server has.
  requestChecksumCalculation: 'WHEN_REQUIRED',
  responseChecksumValidation: 'WHEN_REQUIRED',
  // With `Expect`, the SDK opens a connection for each large object or part.
  expectContinueHeader: false,
  // AWS_ENDPOINT_URL names the pool.
  ignoreConfiguredEndpointUrls: true,
  logger: { debug() {}, info() {}, warn() {}, error() {} },
};
const MANY = { maxSockets: 512 };

export function originClient({ endpoint, region, credentials }: Origin): S3 {
  const who: S3ClientConfig =
    credentials === 'anonymous'
      ? { credentials: { accessKeyId: '', secretAccessKey: '' }, signer: { sign: async (request) => request } }
      : 'profile' in credentials
        ? credentials
        : { credentials };
  const where = endpoint ? { endpoint, forcePathStyle: true } : { followRegionRedirects: true };
  return new S3({
    ...COMMON,
    ...who,
    ...where,
    region,
    requestHandler: { ...TIMEOUTS, httpAgent: MANY, httpsAgent: MANY },
  });
}

export function poolClient({ endpoint, region, accessKeyId, secretAccessKey, ca, servername }: Connection): S3 {
  const httpsAgent = { ...MANY, ...(ca && { ca }), ...(servername && { servername }) };
  const requestHandler = { ...TIMEOUTS, httpAgent: MANY, httpsAgent };
  const client = new S3({
    ...COMMON,
    endpoint,
    region,
    forcePathStyle: true,
    credentials: { accessKeyId, secretAccessKey },
    requestHandler,
  });
  keepRawHeaders(client);
  return client;
}

export function statusOf(error: unknown): number | undefined {
  return (error as { $metadata?: { httpStatusCode?: number } } | undefined)?.$metadata?.httpStatusCode;
}

/** The server has no such setting there, or has none of that kind at all. */
export function isAbsent(error: unknown): boolean {
  const isPassing = ['RequestTimeout', 'ExpiredToken'].includes((error as Error).name);
  return !isPassing && [400, 404, 405, 501].includes(statusOf(error) ?? 0);
}

/** The reply to a HEAD has no body, and so the SDK no message. */
export function causeOf(error: unknown): string {
  const [status, message] = [statusOf(error), messageOf(error).replace(/\.$/, '')];
  // The SDK marks its parsers' errors so, and their words are for programmers.
  if (message.includes('Deserialization error') || /^HPE_/.test((error as { code?: string }).code ?? ''))
    return `the server's answer${status ? ` (${status})` : ''} is not that of an S3 server. Check its endpoint`;
  return status && status >= 300 && message.startsWith('Unknown') ? `the server answered ${status}` : message;
}
