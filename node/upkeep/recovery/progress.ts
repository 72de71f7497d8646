import type { RecoveryProgress } from '../../schemas/recovery.js';

export type OnProgress = (progress: RecoveryProgress) => void;

const REPORT_EVERY_MS = 5000;

/** Reports that a step begins. The function that it returns reports one more unit as done. */
export function beginStep(onProgress: OnProgress | undefined, step: Omit<RecoveryProgress, 'done'>): () => void {
  let done = 0;
  onProgress?.({ ...step, done });
  return () => onProgress?.({ ...step, done: ++done });
}

/** For a log or a terminal: a report every few seconds, and when restoring starts and ends. A quick refusal gets none. */
export function throttled(report: OnProgress): OnProgress {
  let lastMs = performance.now();
  return (progress) => {
    const isEdge = progress.step === 'restoring' && (progress.done === 0 || progress.done === progress.total);
    if (!isEdge && performance.now() - lastMs < REPORT_EVERY_MS) return;
    lastMs = performance.now();
    report(progress);
  };
}
