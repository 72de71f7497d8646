import { Counter, Registry, collectDefaultMetrics } from 'prom-client';
import type { LoadedKernels } from '../../kernels/kernels.js';
import type { PoolContext } from '../../pool/context.js';
import type { Served } from '../../s3/door.js';
import { LIMITED_ROLES } from '../../schemas/limited-roles.js';
import type { FragmentStore } from '../../stores/fragment-store.js';
import type { TlsFiles } from '../tls-files.js';
import { addDoorMetrics } from './door.js';
import { addGauge } from './gauges.js';
import { addKernelMetrics } from './kernels.js';
import { addPoolMetrics } from './pool.js';

/** A node's metrics. Each part adds its own as it starts. */
export class NodeMetrics {
  readonly registry = new Registry();

  constructor(kernels: LoadedKernels, certificates: Record<string, TlsFiles | undefined>) {
    collectDefaultMetrics({ register: this.registry });
    addKernelMetrics(this.registry, kernels);
    const expiry = { name: 'sherd_certificate_expiry_timestamp_seconds', help: 'When it expires.', label: 'use' };
    addGauge(this.registry, expiry, () =>
      Object.fromEntries(Object.entries(certificates).flatMap(([use, it]) => (it ? [[use, it.expiresMs / 1000]] : []))),
    );
  }

  addStore(fragments: FragmentStore): void {
    const gauges: [string, string, () => number | boolean][] = [
      ['sherd_store_up', "Whether this node's store answers.", () => !fragments.problem],
      ['sherd_store_writable', 'Whether it takes writes.', () => !fragments.problem && !fragments.writeProblem],
      ['sherd_store_used_bytes', 'What it holds.', () => fragments.usage().usedBytes],
      ['sherd_store_free_bytes', 'What content may still take of it.', () => fragments.usage().freeBytes],
      ['sherd_store_capacity_bytes', 'Its size.', () => fragments.usage().capacityBytes],
    ];
    for (const [name, help, read] of gauges) addGauge(this.registry, { name, help }, read);
  }

  /** Returns the function that counts a call that its caller's role does not allow. */
  addPeers(): (role: string) => void {
    const refused = new Counter({
      name: 'sherd_peer_calls_refused_total',
      help: "Calls of public doors and quorum nodes that their certificate's role does not allow.",
      labelNames: ['role'],
      registers: [this.registry],
    });
    for (const role of LIMITED_ROLES) refused.inc({ role }, 0);
    return (role) => refused.inc({ role });
  }

  /** Returns the function that counts a request. */
  addGateway(context: PoolContext): (served: Served) => void {
    addPoolMetrics(this.registry, context);
    return addDoorMetrics(this.registry);
  }
}
