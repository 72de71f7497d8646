import { AsyncLocalStorage } from 'node:async_hooks';
import {
  DiagLogLevel,
  ROOT_CONTEXT,
  SpanKind,
  SpanStatusCode,
  diag,
  trace,
  type Context,
  type Span,
} from '@opentelemetry/api';
import { OTLPTraceExporter } from '@opentelemetry/exporter-trace-otlp-proto';
import { resourceFromAttributes } from '@opentelemetry/resources';
import {
  BatchSpanProcessor,
  ParentBasedSampler,
  TraceIdRatioBasedSampler,
  TracerProvider,
} from '@opentelemetry/sdk-trace';
import type { Log } from '../base/log.js';
import { setTracer, type ActiveSpan, type Tracer } from '../base/tracing.js';
import type { NodeConfig } from '../schemas/node-config.js';

const KINDS = { client: SpanKind.CLIENT, server: SpanKind.SERVER };
const EXPORT_DELAY_MS = 1000;
const EXPORT_TIMEOUT_MS = 5000;
const COMPLAIN_EVERY_MS = 60_000;

function remoteContext(traceparent: string = ''): Context {
  const [, traceId, spanId, flags] = /^00-([0-9a-f]{32})-([0-9a-f]{16})-([0-9a-f]{2})$/.exec(traceparent) ?? [];
  if (!traceId || !spanId) return ROOT_CONTEXT;
  return trace.setSpanContext(ROOT_CONTEXT, { traceId, spanId, traceFlags: parseInt(flags!, 16), isRemote: true });
}

function asActive(span: Span): ActiveSpan {
  return {
    ...span.spanContext(),
    describe(name, attributes, isFailure) {
      span.updateName(name).setAttributes(attributes);
      if (isFailure) span.setStatus({ code: SpanStatusCode.ERROR });
    },
  };
}

function tracerOf(provider: TracerProvider): Tracer {
  const inner = provider.getTracer('sherd');
  const spans = new AsyncLocalStorage<Span>();
  return {
    // A timer or connection that a request made keeps its span for good, and must not add to it once it has ended.
    active: () => (spans.getStore()?.isRecording() ? asActive(spans.getStore()!) : undefined),
    async run(name, { kind, parent, attributes }, work) {
      const context = kind === 'server' ? remoteContext(parent) : trace.setSpan(ROOT_CONTEXT, spans.getStore()!);
      const span = inner.startSpan(name, { kind: kind && KINDS[kind], attributes }, context);
      try {
        return await spans.run(span, work);
      } catch (error) {
        // The code alone, since a message may name a bucket's objects or a store's account.
        span.setStatus({ code: SpanStatusCode.ERROR, message: (error as { code?: string }).code });
        throw error;
      } finally {
        span.end();
      }
    },
  };
}

/** Sends this process's spans to a collector. The function that it returns sends the last ones, and stops. */
export function exportTraces({ name, location, tracing }: NodeConfig, log: Log): () => Promise<void> {
  const url = `${tracing!.endpoint.replace(/(\/v1\/traces)?\/*$/, '')}/v1/traces`;
  const exporter = new OTLPTraceExporter({ url, timeoutMillis: EXPORT_TIMEOUT_MS });
  const provider = new TracerProvider({
    resource: resourceFromAttributes({
      'service.name': 'sherd',
      'service.instance.id': name,
      'host.name': location.host,
    }),
    sampler: new ParentBasedSampler({ root: new TraceIdRatioBasedSampler(tracing!.samplePercent / 100) }),
    spanProcessors: [new BatchSpanProcessor({ exporter, scheduledDelayMillis: EXPORT_DELAY_MS })],
  });
  let quietUntilMs = 0;
  const error = (): void => {
    if (performance.now() < quietUntilMs) return;
    quietUntilMs = performance.now() + COMPLAIN_EVERY_MS;
    log.warn({ collector: new URL(url).host }, 'cannot send traces');
  };
  const ignore = (): void => {};
  diag.setLogger({ error, warn: ignore, info: ignore, debug: ignore, verbose: ignore }, DiagLogLevel.ERROR);
  setTracer(tracerOf(provider));
  return () => (setTracer(undefined), provider.shutdown());
}
