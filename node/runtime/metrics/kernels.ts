import { Counter, Gauge, type Registry } from 'prom-client';
import type { JobCounts, LoadedKernels } from '../../kernels/kernels.js';

const PLACES: Record<keyof JobCounts, string> = { sidecar: 'sidecar', inProcess: 'process', fallback: 'fallback' };

/** They are read from plain counters when asked for, so the data path pays nothing for them. */
export function addKernelMetrics(registry: Registry, kernels: LoadedKernels): void {
  const registers = [registry];
  new Gauge({ name: 'sherd_kernel_info', help: 'The kernels in this process.', labelNames: ['kernel'], registers }).set(
    { kernel: kernels.name },
    1,
  );
  new Counter({
    name: 'sherd_kernel_jobs_total',
    help: 'Kernel jobs, by where they ran: in the sidecar, in process by design, or in process as a fallback.',
    labelNames: ['kind', 'where'],
    registers,
    collect() {
      this.reset();
      for (const [kind, counts] of Object.entries(kernels.counters().jobs)) {
        for (const [place, where] of Object.entries(PLACES))
          this.inc({ kind, where }, counts[place as keyof JobCounts]);
      }
    },
  });
  if (!kernels.counters().sidecar) return;
  new Gauge({
    name: 'sherd_sidecar_connected',
    help: 'Whether the sidecar answers.',
    labelNames: ['address'],
    registers,
    collect() {
      const { address, connected } = kernels.counters().sidecar!;
      this.set({ address }, Number(connected));
    },
  });
  new Counter({
    name: 'sherd_sidecar_disconnects_total',
    help: 'How often the sidecar was lost after it had answered.',
    registers,
    collect() {
      this.reset();
      this.inc(kernels.counters().sidecar!.disconnects);
    },
  });
}
