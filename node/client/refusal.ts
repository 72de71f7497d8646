import { STATUS_CODES } from 'node:http';
import { SherdError, type ErrorCode } from '../base/errors.js';
import { readXml } from './xml.js';

/** The pool answered, and said no. */
export class Refusal extends SherdError {
  constructor(
    readonly status: number,
    /** Such as `NoSuchKey`. Absent if the answer was no S3 error. */
    readonly s3Code: string | undefined,
    message: string,
  ) {
    super(codeOf(status, s3Code), message);
  }
}

function codeOf(status: number, s3Code: string | undefined): ErrorCode {
  if (status === 404) return 'NotFound';
  if (s3Code === 'OperationAborted') return 'Conflict';
  if (status === 507) return 'Full';
  if (status === 429 || s3Code === 'SlowDown') return 'Busy';
  if (s3Code === 'BadDigest') return 'Damaged';
  return (status >= 500 && status !== 501) || s3Code === 'RequestTimeout' ? 'Unavailable' : 'Invalid';
}

const ADVICE: Record<string, string> = {
  InvalidAccessKeyId: 'Check AWS_ACCESS_KEY_ID',
  SignatureDoesNotMatch: 'Check AWS_SECRET_ACCESS_KEY',
  RequestTimeTooSkewed: "Check this machine's clock",
};

/** `action` completes the sentence "Cannot …". */
export function refusalOf(action: string, origin: string, status: number, body: string): Refusal {
  const { Code, Message } = readXml<{ Code?: unknown; Message?: unknown }>(body, 'Error') ?? {};
  if (typeof Code !== 'string') {
    const answer = `${origin} answered ${status} ${STATUS_CODES[status] ?? ''}`.trim();
    return new Refusal(status, undefined, `Cannot ${action}: ${answer}. Check that it is a pool's endpoint`);
  }
  const reason = typeof Message === 'string' ? Message.replace(/\s+/g, ' ').replace(/[. ]+$/, '') : 'refused';
  const advice = Object.hasOwn(ADVICE, Code) ? `. ${ADVICE[Code]}` : '';
  return new Refusal(status, Code, `Cannot ${action}: ${reason} (${Code})${advice}`);
}

/** For a success that holds something else than a pool sends. */
export function strangeAnswer(action: string, origin: string, cause?: unknown): SherdError {
  const message = `Cannot ${action}: ${origin} sent something else. Check that it is a pool's endpoint`;
  return new SherdError('Invalid', message, { cause });
}
