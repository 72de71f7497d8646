import { hostname } from 'node:os';
import { KubeConfig, type KubernetesObject } from '@kubernetes/client-node';
import type { Address } from '../node/base/address.js';
import { messageOf, SherdError } from '../node/base/errors.js';
import { listen } from '../node/base/listen.js';
import type { Log } from '../node/base/log.js';
import { probeServer } from '../node/base/probes.js';
import { KubeApi } from './kube/api.js';
import { Election } from './kube/election.js';
import { follow, type Following } from './kube/informer.js';
import { WorkQueue } from './kube/work-queue.js';
import { OperatorMetrics } from './metrics.js';
import type { OperatorSettings } from './objects/inputs.js';
import { LABELS } from './objects/names.js';
import { Reconciler } from './pass/reconciler.js';

/** Changes come in bursts, and one pass answers a whole burst. */
const GATHER_MS = 500;

export interface OperatorOptions extends OperatorSettings {
  /** The only namespace to watch. */
  namespace?: string;
  probes?: Address;
}

async function connect(namespace: string | undefined): Promise<KubeApi> {
  try {
    const config = new KubeConfig();
    config.loadFromDefault();
    const api = new KubeApi(config);
    await api.list('StoragePool', namespace);
    return api;
  } catch (cause) {
    const advice = "Check that KUBECONFIG or the pod's service account reaches a cluster with Sherd's CRDs installed";
    const message = `The operator cannot start. ${messageOf(cause).split('\n')[0]}. ${advice}.`;
    throw new SherdError('Unavailable', message, { cause });
  }
}

function followings(namespace: string | undefined, queue: WorkQueue): Following[] {
  const wake =
    (poolOf: (object: KubernetesObject & { spec?: { pool?: string } }) => string | undefined): Following['notice'] =>
    (object) => {
      const pool = poolOf(object);
      if (pool) queue.add(`${object.metadata?.namespace}/${pool}`, GATHER_MS);
    };
  const children = { namespace, labels: LABELS.pool, notice: wake((it) => it.metadata?.labels?.[LABELS.pool]) };
  return [
    { kind: 'StoragePool', namespace, notice: wake((it) => it.metadata?.name) },
    { kind: 'QuorumNode', namespace, notice: wake((it) => it.spec?.pool) },
    { kind: 'StatefulSet', ...children },
    { kind: 'Pod', ...children },
  ];
}

/** Runs pools until `signal` aborts, for as long as it is the leader. */
export async function runOperator(
  { namespace, probes, ...settings }: OperatorOptions,
  log: Log,
  signal: AbortSignal,
): Promise<void> {
  const api = await connect(namespace);
  const reconcilers = new Map<string, Reconciler>();
  const metrics = new OperatorMetrics(reconcilers);
  const queue = new WorkQueue({
    concurrency: 4,
    retryMs: 1000,
    maxRetryMs: 60_000,
    onError: (pool, error) => {
      metrics.passes.inc({ result: 'failed' });
      log.warn({ pool, error: messageOf(error) }, 'A pass failed, and is tried again');
    },
    work: async (key) => {
      const [namespace, name] = key.split('/') as [string, string];
      const reconciler =
        reconcilers.get(key) ?? new Reconciler(api, settings, namespace, name, log.child({ pool: key }));
      reconcilers.set(key, reconciler);
      const delayMs = await reconciler.reconcile();
      metrics.passes.inc({ result: 'ok' });
      if (delayMs === undefined) reconcilers.delete(key);
      return delayMs;
    },
  });
  const work = async (): Promise<void> => {
    metrics.leader.set(1);
    log.info(settings, 'This operator leads');
    await Promise.all(followings(namespace, queue).map((it) => follow(api, it, log, signal)));
    await queue.stop();
  };

  // One that stands by is ready too, or a rolling update of its Deployment could never end.
  const server = probeServer({
    problem: () => (signal.aborted ? 'it is stopping' : undefined),
    metrics: metrics.registry,
  });
  if (probes) await listen(server, probes);
  try {
    const candidacy = {
      namespace: settings.operatorNamespace ?? namespace ?? 'default',
      name: ['sherd-operator', namespace].filter(Boolean).join('.'),
      identity: `${hostname()}_${process.pid}`,
    };
    await new Election(api, candidacy, log).lead(signal, work);
  } finally {
    server.close().closeAllConnections();
  }
}
