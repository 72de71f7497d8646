import { randomBytes } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import type { CoreV1Event } from '@kubernetes/client-node';
import { messageOf } from '../../node/base/errors.js';
import type { Log } from '../../node/base/log.js';
import type { KubeApi } from '../kube/api.js';
import { API_VERSION, type Condition, type Metadata } from '../resources/fields.js';

type Kind = 'StoragePool' | 'QuorumNode';
type Status = { conditions?: Condition[] };
type Resource = { metadata: Metadata; status?: Status };

/** Conditions that are false for these reasons are work under way, and need nobody. */
const PROGRESS = [
  'Rolling',
  'Draining',
  'Growing',
  'ScalingUp',
  'Recovering',
  'RotatingCertificates',
  'Erasing',
  'Paused',
  'Open',
  'NotFounded',
  'HandingOverKey',
];

/** Tells users what the operator sees and does, in statuses and Events. */
export class Reporter {
  constructor(
    private readonly api: KubeApi,
    private readonly log: Log,
  ) {}

  /** Writes a status that has changed, and an Event for each condition that has a new reason. */
  async status(kind: Kind, resource: Resource, status: Status): Promise<void> {
    if (isDeepStrictEqual(resource.status, status)) return;
    await this.api.applyStatus(kind, resource.metadata, status);
    const told = new Set<string>();
    for (const { type, reason, message, status: holds } of status.conditions ?? []) {
      const isOld = resource.status?.conditions?.some((it) => it.type === type && it.reason === reason);
      if (isOld || holds === 'Unknown' || told.has(reason)) continue;
      told.add(reason);
      await this.event(kind, resource, reason, message, holds === 'False' && !PROGRESS.includes(reason));
    }
  }

  /** An Event that cannot be written is only logged. */
  async event(kind: Kind, { metadata }: Resource, reason: string, message: string, isWarning = false): Promise<void> {
    const { namespace, name, uid } = metadata;
    this.log[isWarning ? 'warn' : 'info']({ object: `${kind} ${name}`, reason }, message);
    const now = new Date();
    const event: CoreV1Event = {
      apiVersion: 'v1',
      kind: 'Event',
      metadata: { namespace, name: `${name}.${randomBytes(8).toString('hex')}` },
      involvedObject: { apiVersion: API_VERSION, kind, namespace, name, uid },
      type: isWarning ? 'Warning' : 'Normal',
      reason,
      message: message.slice(0, 1000),
      source: { component: 'sherd-operator' },
      count: 1,
      firstTimestamp: now,
      lastTimestamp: now,
    };
    await this.api
      .create(event)
      .catch((error: unknown) => this.log.warn({ error: messageOf(error) }, 'An Event was lost'));
  }
}
