import { messageOf } from '../base/errors.js';

/** Why a request to `origin` got no answer that could be read, for after "Cannot …: ". */
export function describeNoAnswer(origin: string, cause: unknown): string {
  const code = String((cause as { code?: unknown } | undefined)?.code);
  if (code === 'ECONNREFUSED') return `nothing listens at ${origin}`;
  if (code === 'EPROTO') return `${origin} does not speak TLS. Try http://`;
  if (code.startsWith('HPE_')) return `${origin} does not speak HTTP. Check that it is a pool's endpoint`;
  if (code === 'ENOTFOUND') return `the host of ${origin} is not known`;
  return `no answer from ${origin}: ${code === 'ECONNRESET' ? 'it closed the connection' : messageOf(cause).trim()}`;
}
