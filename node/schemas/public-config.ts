import { z } from 'zod';
import { sizeSchema } from './pool-settings.js';

export const PUBLIC_DEFAULTS = {
  cache: '64Mi',
  requestsPerSecond: 50,
  bytesPerSecond: '32Mi',
  maxRequests: 128,
  maxRequestsPerClient: 32,
  trustedProxies: 0,
};

const count = z.int().min(1).max(1_000_000);

/** How the public door behaves. docs/public-door.md describes each field. */
export const publicConfigSchema = z.strictObject({
  denyFile: z.string().min(1, 'must not be empty').optional(),
  cache: sizeSchema.prefault(PUBLIC_DEFAULTS.cache),
  requestsPerSecond: count.default(PUBLIC_DEFAULTS.requestsPerSecond),
  bytesPerSecond: sizeSchema.prefault(PUBLIC_DEFAULTS.bytesPerSecond),
  maxRequests: count.default(PUBLIC_DEFAULTS.maxRequests),
  maxRequestsPerClient: count.default(PUBLIC_DEFAULTS.maxRequestsPerClient),
  trustedProxies: z.int().min(0).max(8).default(PUBLIC_DEFAULTS.trustedProxies),
});

export type PublicConfig = z.output<typeof publicConfigSchema>;
