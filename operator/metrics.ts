import { collectDefaultMetrics, Counter, Gauge, Registry } from 'prom-client';
import type { Reconciler } from './pass/reconciler.js';

export class OperatorMetrics {
  readonly registry = new Registry();
  readonly leader = new Gauge({
    name: 'sherd_operator_leader',
    help: 'Whether this operator leads.',
    registers: [this.registry],
  });
  readonly passes = new Counter({
    name: 'sherd_operator_passes_total',
    help: 'Passes over a pool.',
    labelNames: ['result'],
    registers: [this.registry],
  });

  constructor(reconcilers: ReadonlyMap<string, Reconciler>) {
    collectDefaultMetrics({ register: this.registry });
    for (const result of ['ok', 'failed']) this.passes.inc({ result }, 0);
    new Gauge({
      name: 'sherd_pool_condition',
      help: "Whether a pool's condition is true.",
      // Prometheus gives the label `namespace` to the operator's own.
      labelNames: ['pool_namespace', 'pool', 'type'],
      registers: [this.registry],
      collect() {
        this.reset();
        for (const { namespace, name, conditions } of reconcilers.values()) {
          for (const { type, status } of conditions)
            this.set({ pool_namespace: namespace, pool: name, type }, Number(status === 'True'));
        }
      },
    });
  }
}
