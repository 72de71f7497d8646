import { z } from 'zod';
import { PUBLIC_DEFAULTS } from '../../node/schemas/public-config.js';
import { objectName, sizeOfAtLeast } from './fields.js';
import { podFields } from './pod-fields.js';

const count = z.int32().min(1).max(1_000_000);

function setting<Field extends z.ZodType>(
  name: keyof typeof PUBLIC_DEFAULTS,
  field: Field,
  meaning: string,
): z.ZodOptional<Field> {
  return field.optional().describe(`${meaning} The default is ${PUBLIC_DEFAULTS[name]}.`);
}

export const publicDoorSchema = podFields.extend({
  replicas: z.int32().min(1).max(100).default(2).describe('How many pods serve it.'),
  denySecret: objectName.optional().describe('A Secret with the deny list under deny. The pods follow its changes.'),
  tlsSecret: objectName.optional().describe('A Secret with tls.crt and tls.key. With it the port speaks only TLS.'),
  cache: setting('cache', sizeOfAtLeast('1Mi'), 'How much of recently read blocks each pod keeps in memory.'),
  requestsPerSecond: setting('requestsPerSecond', count, 'How many requests a pod takes from one client.'),
  bytesPerSecond: setting('bytesPerSecond', sizeOfAtLeast('1Mi'), 'How fast a pod sends to one client.'),
  maxRequests: setting('maxRequests', count, 'How many requests a pod serves at once.'),
  maxRequestsPerClient: setting('maxRequestsPerClient', count, 'How many of those may be of one client.'),
  trustedProxies: setting(
    'trustedProxies',
    z.int32().min(0).max(8),
    'How many proxies before the door add to X-Forwarded-For, by which clients are then told apart.',
  ),
});

export type PublicDoor = z.output<typeof publicDoorSchema>;
