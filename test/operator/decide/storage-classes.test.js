import assert from 'node:assert/strict';
import { poolStatus } from '#operator/decide/pool-status.js';
import { setsToRemake, staleClaims } from '#operator/decide/storage-classes.js';
import { AZURE, DISK, NOW, pool, running, S3 } from '../fixtures.js';

const BEFORE = new Date(NOW - 60_000);
const poolOf = (storageClassName) =>
  pool({ nodeGroups: [{ ...DISK, store: { disk: { size: '100Gi', storageClassName } } }, S3, AZURE] });

/** The class in the spec, in the StatefulSet and in the claim of its first pod, which is older than the StatefulSet. */
function worldOf({
  spec,
  template = spec,
  claim,
  phase = 'Pending',
  made = BEFORE,
  fields,
  waitsFor = 'volumes',
  classes,
}) {
  const world = running({ pool: poolOf(template) });
  const { seen } = world;
  Object.assign(seen, { pool: poolOf(spec), storageClasses: classes });
  world.set('vault-local').metadata.creationTimestamp = NOW;
  seen.claims = [
    {
      metadata: { name: 'data-vault-local-0', creationTimestamp: made },
      spec: { storageClassName: claim, resources: { requests: { storage: '100Gi' } }, ...fields },
      status: { phase },
    },
  ];
  if (waitsFor)
    world.pod('vault-local-0').status = {
      conditions: [{ type: 'PodScheduled', status: 'False', message: `no ${waitsFor}` }],
    };
  return world;
}

describe('a StorageClass', () => {
  const misspelt = { spec: 'fsat', claim: 'fsat' };
  for (const [when, given, reason, message] of [
    [
      'does not exist',
      { ...misspelt, classes: ['fast'] },
      'StorageClassMissing',
      /data-vault-local-0 names the StorageClass fsat, .* has fast\.$/,
    ],
    ['cannot be looked up', misspelt, 'ClaimUnbound', /no volume of the StorageClass fsat/],
    ['has no volume left', { ...misspelt, classes: ['fsat'] }, 'ClaimUnbound', /StorageClass fsat yet.*no volumes/],
    ['is not named, and there is no default', { classes: [] }, 'StorageClassMissing', /no default one/],
    [
      'is not what the pod waits for',
      { ...misspelt, classes: ['fsat'], waitsFor: 'memory' },
      'NodesNotOnline',
      /no memory/,
    ],
  ]) {
    it(`that ${when} gives ${reason}`, () => {
      const { seen, report } = worldOf(given);
      const { conditions, boundGroups } = poolStatus(seen, report, {}, NOW);
      assert.deepEqual([conditions[0].reason, boundGroups], [reason, undefined]);
      assert.match(conditions[0].message, message);
    });
  }

  it('is fixed once the claims are bound to it, and is reported if they are bound to another', () => {
    const statusOf = (claim) => {
      const { seen, report } = worldOf({ spec: 'fast', claim, phase: 'Bound', waitsFor: null });
      const { boundGroups, conditions } = poolStatus(seen, report, {}, NOW);
      return [boundGroups, conditions[3].reason];
    };
    assert.deepEqual(statusOf('fast'), [['local'], 'Applied']);
    assert.deepEqual(statusOf('slow'), [undefined, 'StorageClassDiffers']);
  });

  const corrected = { spec: 'fast', claim: 'fsat' };
  const CLAIM = ['data-vault-local-0'];
  for (const [what, given, expected] of [
    ['nothing while it is not corrected', misspelt, []],
    ['first the StatefulSet when it is corrected', { ...corrected, template: 'fsat' }, ['vault-local']],
    ['then the unbound claim, as in a pool that is applied again', corrected, CLAIM],
    ['the unbound claim when the class is left to the default', { claim: 'fsat' }, CLAIM],
    [
      'an unbound claim of another size',
      { spec: 'fast', claim: 'fast', fields: { resources: { requests: { storage: '1Pi' } } } },
      CLAIM,
    ],
    ['no claim that the present StatefulSet made', { claim: 'default', made: NOW }, []],
    ['no bound claim', { ...corrected, phase: 'Bound' }, []],
    ['no claim that has lost its volume', { ...corrected, phase: 'Lost' }, []],
    ['no claim that names its volume', { ...corrected, fields: { volumeName: 'mine' } }, []],
    ['no claim that restores a snapshot', { ...corrected, fields: { dataSource: { name: 'mine' } } }, []],
    ['no claim that may yet be bound', { ...corrected, waitsFor: null }, []],
  ]) {
    it(`has the operator delete ${what}`, () => {
      const { seen } = worldOf(given);
      const doomed = [...setsToRemake(seen).map((it) => it.set), ...staleClaims(seen).map((it) => it.claim)];
      assert.deepEqual(
        doomed.map((it) => it.metadata.name),
        expected,
      );
    });
  }

  it('that is corrected stops no pod that runs', () => {
    assert.equal(setsToRemake(worldOf({ ...corrected, template: 'fsat' }).seen)[0].keepsPods, true);
  });
});
