import { pino, destination, type Logger } from 'pino';
import { activeSpan } from './tracing.js';

export type Log = Logger;

export const LOG_LEVELS = ['debug', 'info', 'warn', 'error', 'silent'] as const;
export type LogLevel = (typeof LOG_LEVELS)[number];

/** A logger that writes one JSON object a line, to standard error unless given a file. */
export function createLog(name: string, level: LogLevel = 'info', file?: string): Log {
  const options = { name, level, base: {}, formatters: { level: (label: string) => ({ level: label }) } };
  const mixin = (): object => {
    const span = activeSpan();
    return span ? { trace_id: span.traceId, span_id: span.spanId } : {};
  };
  return pino({ ...options, mixin }, destination({ dest: file ?? 2, sync: true }));
}
