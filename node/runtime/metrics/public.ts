import { Counter, type Registry } from 'prom-client';
import type { PublicServices } from '../../public/door.js';
import type { PublicSource } from '../../public/source.js';
import { addGauge } from './gauges.js';

/** Returns the function that counts a request. */
export function addPublicMetrics(registry: Registry, source: PublicSource): PublicServices['onServed'] {
  const registers = [registry];
  const requests = new Counter({
    name: 'sherd_public_requests_total',
    help: 'Requests to this public door.',
    labelNames: ['status'],
    registers,
  });
  const bytes = new Counter({ name: 'sherd_public_sent_bytes_total', help: 'The bodies of its replies.', registers });
  addGauge(registry, { name: 'sherd_public_cache_bytes', help: 'What its cache holds.' }, () => source.cachedBytes);
  return ({ status, sentBytes }) => {
    requests.inc({ status });
    bytes.inc(sentBytes);
  };
}
