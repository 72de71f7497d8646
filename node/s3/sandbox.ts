import type { S3Request } from './request.js';

/** What a browser shows without running it as a page. Some cannot show these in a sandbox. */
const PASSIVE = /^((image|audio|video)\/(?!xml\b)[\w.-]+|application\/pdf|(binary|application)\/octet-stream)$/i;

/**
 * The console shares the door's origin, and holds an access key there. So a stored page gets an origin of its own, in
 * which its scripts may run. A bucket's own host name is another origin already.
 */
export function addSandbox(headers: Record<string, string>, { hostBucket }: S3Request): void {
  if (hostBucket) return;
  if (PASSIVE.test(headers['Content-Type']!)) headers['X-Content-Type-Options'] = 'nosniff';
  else headers['Content-Security-Policy'] = 'sandbox allow-scripts allow-forms allow-popups allow-downloads';
}
