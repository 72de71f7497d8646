import { Gauge, type Registry } from 'prom-client';

/** A figure, figures by the value of one label, or nothing while it is unknown. */
export type Reading = number | boolean | Record<string, number> | undefined;

/** A gauge that is read when it is asked for. What is unknown is left out, and never shown as zero. */
export function addGauge(
  registry: Registry,
  { name, help, label }: { name: string; help: string; label?: string },
  read: () => Reading | Promise<Reading>,
): void {
  new Gauge({
    name,
    help,
    labelNames: label ? [label] : [],
    registers: [registry],
    async collect() {
      const reading = await read();
      this.reset();
      if (typeof reading === 'object')
        for (const [it, value] of Object.entries(reading)) this.set({ [label!]: it }, value);
      else if (reading !== undefined) this.set(Number(reading));
      else if (!label) this.remove({});
    },
  });
}
