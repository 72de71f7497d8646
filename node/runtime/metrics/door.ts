import { Counter, Histogram, type Registry } from 'prom-client';
import type { Served } from '../../s3/door.js';

const SECONDS = [0.002, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 60];

/** Returns the function that counts a request. */
export function addDoorMetrics(registry: Registry): (served: Served) => void {
  const registers = [registry];
  const requests = new Counter({
    name: 'sherd_requests_total',
    help: "Requests to this gateway's door.",
    labelNames: ['operation', 'status'],
    registers,
  });
  const durations = new Histogram({
    name: 'sherd_request_duration_seconds',
    help: 'How long they took, to their last byte.',
    labelNames: ['operation'],
    buckets: SECONDS,
    registers,
  });
  const bytes = new Counter({
    name: 'sherd_request_bytes_total',
    help: 'The bodies of the requests that succeeded, and of their replies.',
    labelNames: ['direction'],
    registers,
  });
  return ({ operation, status, seconds, receivedBytes, sentBytes }) => {
    requests.inc({ operation, status });
    durations.observe({ operation }, seconds);
    bytes.inc({ direction: 'received' }, receivedBytes);
    bytes.inc({ direction: 'sent' }, sentBytes);
  };
}
