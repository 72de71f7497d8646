import type { KubeApi } from '../kube/api.js';
import { ERASE_FINALIZER, MEMBER_FINALIZER } from '../objects/names.js';
import type { Metadata } from '../resources/fields.js';

const FINALIZERS = { StoragePool: ERASE_FINALIZER, QuorumNode: MEMBER_FINALIZER };
type Kind = keyof typeof FINALIZERS;
type Resource = { metadata: Metadata };

export const hasFinalizer = (kind: Kind, { metadata }: Resource): boolean =>
  !!metadata.finalizers?.includes(FINALIZERS[kind]);

export async function setFinalizer(api: KubeApi, kind: Kind, resource: Resource, isWanted: boolean): Promise<void> {
  if (hasFinalizer(kind, resource) === isWanted) return;
  const others = (resource.metadata.finalizers ?? []).filter((it) => it !== FINALIZERS[kind]);
  await api.patch(kind, resource, { metadata: { finalizers: isWanted ? [...others, FINALIZERS[kind]] : others } });
}
