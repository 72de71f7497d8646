import type { Condition, Metadata } from '../resources/fields.js';
import type { Finding } from './observation.js';

export type Verdict = Finding & { status: Condition['status'] };

export const holds = (reason: string, message: string): Verdict => ({ status: 'True', reason, message });
export const fails = (finding: Finding): Verdict => ({ status: 'False', ...finding });

export function conditionOf(
  { status }: { status?: { conditions?: Condition[] } },
  type: string,
): Condition | undefined {
  return status?.conditions?.find((it) => it.type === type);
}

const MAX_MESSAGE_LENGTH = 600;

/** Keeps the time of each condition whose status is as before, so that an unchanged resource gets an equal status. */
export function stampConditions(
  resource: { metadata: Metadata; status?: { conditions?: Condition[] } },
  verdicts: Record<string, Verdict>,
  now: Date,
): { observedGeneration: number; conditions: Condition[] } {
  const observedGeneration = resource.metadata.generation;
  const conditions = Object.entries(verdicts).map(([type, { status, reason, message }]) => {
    const before = resource.status?.conditions?.find((it) => it.type === type && it.status === status);
    const lastTransitionTime = before?.lastTransitionTime ?? now.toISOString().replace(/\.\d+/, '');
    return {
      type,
      status,
      reason,
      message: message.slice(0, MAX_MESSAGE_LENGTH),
      lastTransitionTime,
      observedGeneration,
    };
  });
  return { observedGeneration, conditions };
}

export const spell = (coding: { data: number; parity: number }): string => `${coding.data}+${coding.parity}`;
export const sentence = (text: string): string => text.replace(/\.?$/, '.');
