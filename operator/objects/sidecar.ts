import type { V1Container } from '@kubernetes/client-node';
import type { NodeGroup } from '../resources/node-group.js';
import { fromSecret, type NodeSettings } from './environment.js';
import { SIDECAR_SECRET_KEY } from './secrets.js';
import { resourcesOf, SIDECAR_PATH } from './pod.js';

const SOCKET = `${SIDECAR_PATH}/sidecar.sock`;

/** How a gateway reaches its sidecar, and the container that runs it if it is the pod's own. */
export interface Sidecar {
  settings?: NodeSettings['sidecar'];
  container?: V1Container;
}

export function sidecarOf({ roles, sidecar = { enabled: true } }: NodeGroup): Sidecar {
  if (!roles.includes('gateway') || !sidecar.enabled) return {};
  const { host, resources } = sidecar;
  if (host) return { settings: { address: host.address, secret: fromSecret(host.secret, SIDECAR_SECRET_KEY) } };
  const command = ['sherd-sidecar', '--socket', SOCKET];
  return {
    settings: { socket: SOCKET },
    container: {
      name: 'sidecar',
      // A pod is not ready while one of its containers restarts, and a crash here must not take the gateway away.
      command: [...command, '--respawn'],
      resources: resourcesOf(resources, { requests: { cpu: '100m', memory: '32Mi' } }),
      livenessProbe: { exec: { command: [...command, '--check'] }, periodSeconds: 30, timeoutSeconds: 10 },
    },
  };
}
