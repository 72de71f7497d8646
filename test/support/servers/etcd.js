import { ensureEtcd } from '../../cluster/testbed/tools.js';
import { freePorts } from '../ports.js';
import { LOOPBACK, startServer, statusOf } from './server.js';

/**
 * Starts an etcd cluster of `size` members on `host`, through the command `enter` if given. With `tls`, the paths
 * `{ caFile, certFile, keyFile }`, it demands client certificates. Each of `members` can be stopped and started.
 * `flagsOf(index)` gives one member flags of its own, which win over the others.
 */
export async function startEtcd({ size = 1, host = LOOPBACK, enter = [], tls, flags = [], flagsOf } = {}) {
  const ports = await freePorts(3 * size);
  const [clientPorts, peerPorts, healthPorts] = [0, 1, 2].map((kind) => ports.slice(kind * size, (kind + 1) * size));
  const scheme = tls ? 'https' : 'http';
  const endpoints = clientPorts.map((port) => `${scheme}://${host}:${port}`);
  const peerUrls = peerPorts.map((port) => `http://${LOOPBACK}:${port}`);
  const healthUrls = tls ? healthPorts.map((port) => `http://${LOOPBACK}:${port}`) : endpoints;
  const tlsFlags = (index) => [
    ...['--client-cert-auth', `--trusted-ca-file=${tls.caFile}`, `--cert-file=${tls.certFile}`],
    ...[`--key-file=${tls.keyFile}`, `--listen-metrics-urls=${healthUrls[index]}`],
  ];
  // A container would see neither the other members' loopback nor the certificates.
  const container = size === 1 && !tls && { image: 'quay.io/coreos/etcd:v3.6.0', entrypoint: ['etcd'], port: ports[0] };
  let program;
  const members = await Promise.all(
    endpoints.map((endpoint, index) =>
      startServer({
        name: 'etcd',
        host,
        enter,
        container,
        program: async () => [await (program ??= ensureEtcd())],
        args: ({ dir, host }) => [
          ...[`--name=m${index}`, `--data-dir=${dir}/etcd`, '--log-level=error'],
          ...[`--listen-client-urls=${scheme}://${host}:${clientPorts[index]}`, `--advertise-client-urls=${endpoint}`],
          ...[`--listen-peer-urls=${peerUrls[index]}`, `--initial-advertise-peer-urls=${peerUrls[index]}`],
          `--initial-cluster=${peerUrls.map((url, other) => `m${other}=${url}`).join(',')}`,
          ...(tls ? tlsFlags(index) : []),
          ...flags,
          ...(flagsOf?.(index) ?? []),
        ],
        isReady: async () => (await statusOf('GET', `${healthUrls[index]}/readyz`, enter)) === 200,
      }),
    ),
  );
  return { endpoints, members, close: () => Promise.all(members.map((member) => member.close())) };
}
