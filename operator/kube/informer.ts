import { setTimeout as sleep } from 'node:timers/promises';
import { makeInformer, type KubernetesObject } from '@kubernetes/client-node';
import { messageOf } from '../../node/base/errors.js';
import type { Log } from '../../node/base/log.js';
import { collectionPath, type KubeApi, type Kind } from './api.js';

export interface Following {
  kind: Kind;
  /** The default is every namespace. */
  namespace?: string;
  labels?: string;
  /** Called for every change, and for every object after each listing. */
  notice: (object: KubernetesObject) => void;
  relistMs?: number;
  retryMs?: number;
}

/**
 * Follows a kind until `signal` aborts. The library's informer stops for good on most errors,
 * and cannot tell a quiet watch from a dead one, so it is replaced after an error and after `relistMs`.
 */
export async function follow(api: KubeApi, following: Following, log: Log, signal: AbortSignal): Promise<void> {
  const { kind, namespace, labels, notice, relistMs = 5 * 60_000, retryMs = 3000 } = following;
  while (!signal.aborted) {
    const informer = makeInformer(
      api.config,
      collectionPath(kind, namespace),
      () => api.list(kind, namespace, labels),
      labels,
    );
    const failed = new AbortController();
    const fail = (error: unknown): void => failed.abort(error);
    informer.on('change', notice);
    informer.on('error', fail);
    const started = informer.start().catch(fail);

    await new Promise<void>((resolve) => {
      const end = (): void => {
        clearTimeout(timer);
        signal.removeEventListener('abort', end);
        resolve();
      };
      const timer = setTimeout(end, relistMs);
      for (const it of [signal, failed.signal]) it.addEventListener('abort', end);
    });
    const broke = failed.signal.aborted;
    await informer.stop();
    // One that was still listing opens its watch all the same.
    void started.then(() => informer.stop());
    if (!broke) continue;
    log.warn({ kind, error: messageOf(failed.signal.reason) }, 'A watch failed, and starts again');
    await sleep(retryMs, undefined, { signal }).catch(() => {});
  }
}
