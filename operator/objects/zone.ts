import type { V1Container, V1Volume } from '@kubernetes/client-node';
import { LABELS, ZONE_CONTAINER } from './names.js';

const FOLDER = '/etc/sherd/zone';
const WAIT = `setInterval(() => fs.readFileSync('${FOLDER}/zone', 'utf8') && process.exit(), 200); process.on('SIGTERM', () => process.exit(1))`;

export const ZONE_VOLUME: V1Volume = {
  name: 'zone',
  downwardAPI: { items: [{ path: 'zone', fieldRef: { fieldPath: `metadata.labels['${LABELS.zone}']` } }] },
};

/**
 * Ends once the pod has its zone's label. A container's variables are fixed as it starts, whereas this file follows the
 * label. It is no command of Sherd's, so that it also runs in the image of an earlier release.
 */
export const ZONE_WAIT: V1Container = {
  name: ZONE_CONTAINER,
  command: ['node', '-e', WAIT],
  volumeMounts: [{ name: ZONE_VOLUME.name, mountPath: FOLDER, readOnly: true }],
};
