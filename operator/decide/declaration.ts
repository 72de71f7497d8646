import { parseSize } from '../../node/base/sizes.js';
import type { Declaration } from '../../node/schemas/access.js';
import { accessKeyCredentials } from '../objects/secrets.js';
import type { Coding } from '../resources/storage-pool.js';
import type { Observation } from './observation.js';

export function layoutOf({ pool }: Observation, erasure: Coding): Declaration {
  return { layout: { erasure, blockSize: pool.spec.blockSize, failureDomain: pool.spec.failureDomain } };
}

export function declarationOf(seen: Observation, erasure: Coding): Declaration {
  const { buckets = [], accessKeys = [] } = seen.pool.spec;
  return {
    ...layoutOf(seen, erasure),
    buckets: buckets.map(({ name, quota, versioning }) => ({
      name,
      versioning,
      quotaBytes: quota ? parseSize(quota) : undefined,
    })),
    accessKeys: accessKeys.flatMap(({ name, grants = [], quota }) => {
      const credentials = accessKeyCredentials(seen, name);
      return credentials ? [{ name, grants, ...credentials, ...(quota && { quotaBytes: parseSize(quota) }) }] : [];
    }),
  };
}
