import type { V1StatefulSet } from '@kubernetes/client-node';
import type { PublicDoor } from '../resources/public-door.js';
import { tlsFiles } from './catalog.js';
import type { Inputs } from './inputs.js';
import { PUBLIC_PORT, PUBLIC_SELECTOR, publicName } from './names.js';
import { LINGER_SECONDS, nodeWorkload } from './nodes.js';
import { secretPath } from './pod.js';
import { statefulSet } from './stateful-set.js';

export const DENY_KEY = 'deny';

/** Its pods get none of the pool's keys, and are no nodes of the pool. */
export function publicSet(inputs: Inputs, door: PublicDoor): V1StatefulSet {
  const { denySecret, tlsSecret, cache, requestsPerSecond, bytesPerSecond, maxRequests, maxRequestsPerClient } = door;
  const limits = { requestsPerSecond, bytesPerSecond, maxRequests, maxRequestsPerClient };
  const { certFile, keyFile } = tlsFiles('public-tls');
  const workload = nodeWorkload(inputs, {
    group: 'public',
    limitable: publicName(inputs.pool),
    settings: {
      roles: ['public'],
      door: {
        listen: `0.0.0.0:${PUBLIC_PORT}`,
        tls: tlsSecret ? { certFile, keyFile } : undefined,
        lingerSeconds: LINGER_SECONDS,
      },
      public: {
        ...limits,
        cache,
        trustedProxies: door.trustedProxies,
        denyFile: denySecret && `${secretPath('deny')}/${DENY_KEY}`,
      },
    },
    mounts: [
      ...(denySecret ? [{ volume: 'deny', secret: denySecret, key: DENY_KEY }] : []),
      ...(tlsSecret ? [{ volume: 'public-tls', secret: tlsSecret }] : []),
    ],
  });
  return statefulSet(inputs, {
    ...workload,
    name: publicName(inputs.pool),
    replicas: door.replicas,
    selector: PUBLIC_SELECTOR,
    apartFrom: PUBLIC_SELECTOR,
    pod: door,
    // It has no store to lend to a recovery, and waits by itself while the catalog is half recovered.
    preparation: undefined,
  });
}
