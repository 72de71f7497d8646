// Traces, at no cost to a process that exports none. runtime/trace-export.ts supplies the tracer.

export type SpanAttributes = Record<string, string | number>;

export interface SpanOptions {
  attributes?: SpanAttributes;
  kind?: 'client' | 'server';
  /** A W3C `traceparent` from another process. A server's span without one starts a trace. */
  parent?: string;
}

export interface ActiveSpan {
  traceId: string;
  spanId: string;
  describe(name: string, attributes: SpanAttributes, isFailure: boolean): void;
}

export interface Tracer {
  run<T>(name: string, options: SpanOptions, work: () => Promise<T>): Promise<T>;
  /** The innermost span, if it is sampled and has not ended. */
  active(): ActiveSpan | undefined;
}

export const TRACEPARENT_BYTES = 55;

let tracer: Tracer | undefined;

export function setTracer(next: Tracer | undefined): void {
  tracer = next;
}

export function activeSpan(): ActiveSpan | undefined {
  return tracer?.active();
}

export function traceparentOf({ traceId, spanId }: ActiveSpan): string {
  return `00-${traceId}-${spanId}-01`;
}

/** Runs `work` in a span. Only a request that comes in starts a trace, so background work makes none. */
export function traced<T>(name: string, options: SpanOptions, work: () => Promise<T>): Promise<T> {
  return tracer && (options.kind === 'server' || tracer.active()) ? tracer.run(name, options, work) : work();
}
