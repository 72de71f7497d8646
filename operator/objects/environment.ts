import type { V1EnvVar } from '@kubernetes/client-node';
import type { NodeConfigInput } from '../../node/schemas/node-config.js';

/** A setting whose value Kubernetes supplies as the container starts. */
export class Supplied {
  constructor(readonly source: Omit<V1EnvVar, 'name'>) {}
}

export const fromField = (fieldPath: string): Supplied => new Supplied({ valueFrom: { fieldRef: { fieldPath } } });
export const fromSecret = (name: string, key: string): Supplied =>
  new Supplied({ valueFrom: { secretKeyRef: { name, key } } });
/** Text in which Kubernetes replaces `$(NAME)` with an earlier variable. */
export const expanded = (value: string): Supplied => new Supplied({ value });

type Settings<T> = { [K in keyof T]: Setting<T[K]> };
type Setting<T> = T extends string ? T | Supplied : T extends unknown[] ? T : T extends object ? Settings<T> : T;

export type NodeSettings = Settings<NodeConfigInput>;

function variables(name: string, value: unknown): V1EnvVar[] {
  if (value instanceof Supplied) return [{ name, ...value.source }];
  if (Array.isArray(value)) return variables(name, value.join(','));
  if (typeof value === 'string' || typeof value === 'number' || typeof value === 'boolean') {
    // Doubling keeps a user's `$(…)` from being replaced with another variable, which may be a key.
    return [{ name, value: String(value).split('$').join('$$') }];
  }
  return Object.entries(value ?? {}).flatMap(([key, it]) =>
    variables(`${name}_${key.replace(/[A-Z]/g, '_$&').toUpperCase()}`, it),
  );
}

/** A node's whole configuration lies in its pod's environment, so a pod is out of date exactly when its template is. */
export function nodeEnvironment(settings: Partial<NodeSettings>): V1EnvVar[] {
  return variables('SHERD_NODE', settings);
}
