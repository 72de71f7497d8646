import assert from 'node:assert/strict';
import { planZones } from '#operator/decide/zones.js';
import { DISK, objectsOf, pool, running } from '../fixtures.js';

const ZONE = 'topology.kubernetes.io/zone';
const nodeGroups = [
  { ...DISK, roles: ['store'] },
  { name: 'door', roles: ['gateway'] },
];
const hostsIn = (...zones) => new Map(zones.map((it, i) => [`host${i}`, { metadata: { labels: { [ZONE]: it } } }]));
const labelled = ({ seen }) => seen.pods.forEach((it) => (it.metadata.labels[ZONE] = 'given'));

describe("a pool's zones", () => {
  const ALL = ['etcd-0 a', 'etcd-1 b', 'etcd-2 c', 'local-0 a', 'local-1 b'];
  for (const [what, hosts, change, zones, message] of [
    ['come from the hosts of its stores and of etcd', hostsIn('a', 'b', 'c'), () => {}, ALL],
    ['are left as Kubernetes gave them, with no need to read hosts', undefined, labelled, []],
    [
      'are not looked for under another failure domain',
      undefined,
      ({ seen }) => (seen.pool.spec.failureDomain = 'host'),
      [],
    ],
    [
      'wait for a pod to have a host',
      hostsIn('a', 'b', 'c'),
      ({ pod }) => delete pod('vault-local-1').spec.nodeName,
      ALL.slice(0, -1),
    ],
    [
      'are not known for a host with no label',
      hostsIn('a'),
      () => {},
      ['etcd-0 a', 'local-0 a'],
      /local-1 .* host1 has no label topology/,
    ],
    [
      'are not known to an operator that may not read hosts',
      undefined,
      () => {},
      [],
      /local-0 .* may not read its host host0/,
    ],
  ]) {
    it(what, () => {
      const world = running({ pool: pool({ nodeGroups, failureDomain: 'zone' }) });
      change(world);
      const plan = planZones(world.seen, hosts);
      assert.deepEqual(
        [...plan.zones].map(([pod, zone]) => `${pod.metadata.name.replace('vault-', '')} ${zone}`),
        zones,
      );
      assert.match(plan.finding?.message ?? '', message ?? /^$/);
    });
  }

  it("are waited for by a store's pod before anything else runs in it", () => {
    const first = (failureDomain) =>
      objectsOf({ pool: pool({ nodeGroups, failureDomain, recovery: { keySecret: 'old' } }) })
        .filter((it) => it.kind === 'StatefulSet')
        .map((it) => it.spec.template.spec.initContainers[0].name);
    assert.deepEqual(first('zone'), ['rejoin', 'zone', 'recover']);
    assert.deepEqual(first('host'), ['rejoin', 'recover', 'recover']);
  });
});
