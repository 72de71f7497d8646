import type { NodeGroup } from '../resources/node-group.js';
import { expanded, fromSecret, type NodeSettings, type Supplied } from './environment.js';
import type { Inputs } from './inputs.js';
import { DATA_PATH } from './pod.js';
import { credentialForm } from './secrets.js';

/** The store of the node that the variable `POD_NAME` names. */
export function storeSettings({ pool, secrets }: Inputs, { store }: NodeGroup): NodeSettings['store'] {
  const cloud = <T extends { prefix?: string; credentialsSecret?: string }>(
    kind: 's3' | 'azure',
    { prefix, credentialsSecret, ...rest }: T,
  ): Omit<T, 'prefix' | 'credentialsSecret'> & { prefix: Supplied } => {
    const form = Object.entries(credentialForm(kind, secrets.get(credentialsSecret ?? '') ?? {}) ?? {});
    return {
      ...rest,
      ...Object.fromEntries(form.map(([key, field]) => [field, fromSecret(credentialsSecret!, key)])),
      // The namespace keeps two pools of one name apart in one bucket.
      prefix: expanded(`${prefix ?? `sherd/${pool.metadata.namespace}/`}$(POD_NAME)/`),
    };
  };
  if (store?.s3) return { s3: cloud('s3', store.s3) };
  if (store?.azure) return { azure: cloud('azure', store.azure) };
  return store?.disk && diskSettings(store.disk.size);
}

/** One level down, since the root of a volume may hold lost+found. */
export function diskSettings(capacity: string): NodeSettings['store'] {
  return { disk: { path: `${DATA_PATH}/store`, capacity } };
}

export function identityLabels({ store }: NodeGroup): Record<string, string> {
  return store?.azure && !store.azure.credentialsSecret ? { 'azure.workload.identity/use': 'true' } : {};
}

/** Equal for two groups exactly if their nodes would look for their fragments in the same place. */
export function placeOf({ store }: NodeGroup): string {
  const { disk, s3, azure } = store ?? {};
  const parts = s3
    ? ['s3', s3.endpoint, s3.bucket, s3.prefix]
    : azure
      ? ['azure', azure.endpoint, azure.account, azure.container, azure.prefix]
      : [disk ? 'disk' : 'none'];
  return parts.filter(Boolean).join(' ');
}
