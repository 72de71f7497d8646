import assert from 'node:assert/strict';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { createLog } from '#node/base/log.js';
import { Election } from '#operator/kube/election.js';

const FOREVER_MS = 3_600_000;

/** Keeps one Lease, and like an API server refuses a change to any but its latest version. */
function leaseKeeper() {
  let lease;
  const write = (version, spec) => {
    if (version !== lease?.metadata.resourceVersion) throw new Error('conflict');
    lease = { metadata: { resourceVersion: (version ?? 0) + 1 }, spec };
  };
  return {
    get: async () => lease,
    create: async ({ spec }) => write(undefined, spec),
    patch: async (_, { metadata }, { spec }) => write(metadata.resourceVersion, spec),
  };
}

describe('the election of a leader', () => {
  let api, stop, events;
  beforeEach(() => ([api, stop, events] = [leaseKeeper(), new AbortController(), []]));
  afterEach(() => stop.abort());

  function stand(identity, leaseMs, work, through = api) {
    const election = new Election(through, { namespace: 'a', name: 'b', identity, leaseMs }, createLog('', 'silent'));
    return election.lead(stop.signal, () => (events.push(`${identity} leads`), work()));
  }

  it('has one winner among those who stand at once, who frees the lease when its work ends', async () => {
    const terms = ['one', 'two', 'three'].map((it) => stand(it, FOREVER_MS, () => once(stop.signal, 'abort')));
    await sleep(1);
    stop.abort();
    await Promise.all(terms);
    assert.deepEqual(events, ['one leads']);
    await stand('four', FOREVER_MS, async () => {});
    assert.deepEqual(events, ['one leads', 'four leads']);
  });

  it('ends the term of a leader that is cut off, before another takes its place', async () => {
    let isCut = false;
    const cutOff = { ...api, get: () => (isCut ? new Promise(() => {}) : api.get()) };
    const work = () => ((isCut = true), once(stop.signal, 'abort'));
    await Promise.all([
      stand('one', 300, work, cutOff).catch((error) => events.push(error.message)),
      stand('two', 300, async () => {}),
    ]);
    assert.match(events.join('\n'), /^one leads\n.*could not renew the Lease.*\ntwo leads$/);
  });
});
