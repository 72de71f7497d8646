import assert from 'node:assert/strict';
import { REMEMBERED_COMMITS } from '#node/format/file-block.js';
import { checkBlocks } from '#node/upkeep/checking.js';
import { ADMIN, RawFiles, block, fileAt, linkOf, slotAt, tree } from '../../support/raw-files.js';
import { DEAD, wiredPools } from '../../support/wired-pool.js';

const idsOf = (blocks) => blocks.map((it) => it.id);
const forbidden = { code: 'Forbidden' };

describe('the file protocol', () => {
  const wiredPool = wiredPools();
  const open = async (options) => {
    const wired = await wiredPool(options);
    return { wired, raw: new RawFiles(wired.pool), files: wired.pool.files };
  };
  const keyOf = async (wired, name, quotaBytes, grants = []) => {
    const { accessKeyId } = await wired.pool.accessKeys.create(name, grants, false, quotaBytes);
    return new RawFiles(wired.pool, { id: accessKeyId, isAdmin: false });
  };

  it('gives a file to whoever has its address, which the catalog does not hold', async () => {
    const { wired, raw, files } = await open();
    await raw.commit(fileAt('a'), tree('a'));
    assert.deepEqual(await new RawFiles(await wired.addGateway()).readAll(fileAt('a')), idsOf(tree('a')));
    await assert.rejects(files.open(fileAt('b')), { code: 'NotFound' });
    await assert.rejects(files.open({ ...fileAt('a'), kind: 'slot' }), { code: 'NotFound' });
    const [{ key, value }] = await wired.entries('f/');
    assert.ok(!Buffer.concat([key, value]).includes(fileAt('a').secret));
  });

  it("grants nothing for a block's id", async () => {
    const { wired, raw, files } = await open();
    const secret = tree('secret').at(-1);
    await raw.commit(fileAt('secret'), tree('secret'));
    const { ticket } = (await raw.commit(fileAt('own'), tree('own'))).state.root;
    const borrowed = linkOf({ ...secret, ticket });
    await assert.rejects(files.reader.read({ blocks: [borrowed] }), forbidden);
    await assert.rejects(checkBlocks(wired.pool, { blocks: [borrowed] }, false), forbidden);
    for (const claim of [borrowed, linkOf(secret)]) {
      await assert.rejects(raw.commit({ ...fileAt('theft'), root: claim }, []), forbidden);
      await assert.rejects(raw.commit(fileAt('theft'), [block('wrapper', [claim])]), forbidden);
      await assert.rejects(raw.write(await raw.begin(), [block('wrapper', [claim])]), forbidden);
    }
    assert.deepEqual(await raw.call('find', { upload: await raw.begin(), ids: [secret.id] }), { tickets: [null] });
  });

  it('refuses a block that is not what it is said to be, and stores none of its parcel', async () => {
    const { wired, raw } = await open();
    const leaf = block('leaf');
    const cases = [
      [[{ ...leaf, bytes: block('other').bytes }], /does not match its id/],
      [[leaf, block('parent', [{ ...leaf, treeBytes: 1 }])], /wrong size or height/],
      [[leaf, { ...block('parent', [leaf]), tickets: [] }], /1 children and 0 tickets/],
      [[{ ...leaf, bytes: Buffer.of(1, 0, 0, 0, 0, 0, 0, 0) }], /malformed/],
      [[block('large', [], 8 * 1024 ** 2)], /more than 8.0 MiB/],
    ];
    for (const [blocks, message] of cases) await assert.rejects(raw.commit(fileAt('a'), blocks), message);
    assert.deepEqual(await wired.blocks(), []);
  });

  it('resumes an upload on another gateway, and asks again for what has lost a fragment', async () => {
    const { wired, raw } = await open();
    const leaves = Array.from({ length: 60 }, (_, index) => block(index));
    const upload = await raw.begin();
    await raw.write(upload, leaves.slice(0, 50));
    const gateway = await wired.addGateway();
    const other = new RawFiles(gateway);
    const { tickets } = await other.call('find', { upload, ids: idsOf(leaves) });
    assert.equal(tickets.indexOf(null), 50);
    const root = block(
      'root',
      leaves.map((it, at) => ({ ...it, ticket: tickets[at] })),
    );
    await other.commit({ ...fileAt('a'), upload }, [...leaves.slice(50), root]);
    assert.deepEqual(await raw.readAll(fileAt('a')), idsOf([...leaves, root]));

    wired.hurt(DEAD, 0, 1, 2, 3);
    await gateway.context.members.refresh();
    assert.deepEqual(await other.call('find', { upload, ids: [leaves[0].id] }), { tickets: [null] });
    await other.call('end', { upload });
    await assert.rejects(other.call('find', { upload, ids: [] }), { problem: 'NoSuchUpload' });
    assert.deepEqual(await wired.entries('h/'), []);
  });

  it("keeps one key's upload from another", async () => {
    const { wired, raw } = await open();
    const other = await keyOf(wired, 'other', 1e6);
    const upload = await raw.begin();
    const [leaf] = await raw.write(upload, [block('leaf')]);
    await assert.rejects(other.write(upload, [block('more')]), { problem: 'NoSuchUpload' });
    await assert.rejects(other.commit({ ...fileAt('a'), root: leaf }, []), { problem: 'StaleTicket' });
    await other.call('end', { upload });
    assert.equal((await raw.commit({ ...fileAt('a'), root: leaf }, [])).outcome, 'done');
  });

  it('lets exactly one of the writers of a version win, and tells each the same again', async () => {
    const { wired, raw } = await open();
    const slot = slotAt('slot');
    const writers = [raw, new RawFiles(await wired.addGateway())];
    const commit = (sequence, seed) =>
      writers[seed % 2].commit(slot.version(sequence, block(seed)), [block(seed)]).then((it) => it.outcome);
    const race = () => Promise.all([0, 1, 2, 3].map((seed) => commit(1, seed)));
    const outcomes = await race();
    assert.deepEqual(outcomes.toSorted(), ['behind', 'behind', 'behind', 'done']);
    assert.deepEqual(await raw.readAll(slot.address), [block(outcomes.indexOf('done')).id]);
    assert.equal((await wired.blocks()).length, 1);

    await assert.rejects(commit(3, 9), { code: 'Conflict' });
    for (let sequence = 2; sequence <= REMEMBERED_COMMITS; sequence++) await commit(sequence, 9);
    assert.deepEqual(await race(), outcomes);
    await commit(REMEMBERED_COMMITS + 1, 9);
    assert.equal(await commit(1, 0), 'far-behind');
  });

  it("takes a slot's version only with its own key's signature of all of it", async () => {
    const { raw } = await open();
    const [slot, root] = [slotAt('slot'), block('root')];
    const forgeries = [
      { ...slotAt('other').version(1, root), ...slot.address },
      slot.version(1, block('other')),
      { ...slot.version(2, root), sequence: 1 },
      { ...slot.version(1, root), note: 'AAAA' },
    ];
    for (const fields of forgeries) await assert.rejects(raw.commit(fields, [root]), forbidden);
    await assert.rejects(raw.commit(slot.address, [root]), { code: 'Invalid' });
    await assert.rejects(raw.commit(slot.version(2, root), [root]), { code: 'NotFound' });
  });

  it('never changes a file', async () => {
    const { raw } = await open();
    await raw.commit(fileAt('a'), tree('a'));
    assert.equal((await raw.commit(fileAt('a'), tree('b'))).outcome, 'behind');
    assert.equal((await raw.commit(fileAt('a'), tree('a'))).outcome, 'done');
    assert.deepEqual(await raw.readAll(fileAt('a')), idsOf(tree('a')));
  });

  it('answers as many blocks as fit into a parcel', async () => {
    const { raw, files } = await open();
    const { root } = (await raw.commit(fileAt('a'), [block('large', [], 6 * 1024 ** 2)])).state;
    assert.equal((await files.reader.read({ blocks: [root, root, root] })).blocks.length, 2);
  });

  it('counts a root for each key that has a lease on it, against its quota', async () => {
    const { wired, raw } = await open();
    const { treeBytes } = tree('a').at(-1);
    const [first, second] = [await keyOf(wired, 'first', 1.5 * treeBytes), await keyOf(wired, 'second', treeBytes - 1)];
    const usage = async (key) => (await key.call('usage')).usedBytes;
    await first.commit(fileAt('a'), tree('a'));
    await first.commit(fileAt('a'), tree('a'));
    await assert.rejects(first.commit(fileAt('b'), tree('b')), { problem: 'QuotaExceeded' });
    await assert.rejects(second.call('renew', { ...fileAt('a'), keepMs: null }), { problem: 'QuotaExceeded' });
    await raw.call('renew', { ...fileAt('a'), keepMs: 1e9 });
    assert.deepEqual(await Promise.all([first, second, raw].map(usage)), [treeBytes, 0, treeBytes]);
    assert.equal((await wired.blocks()).length, 4);

    const leasesSeenBy = async (key) => (await key.call('list')).roots.flatMap((it) => it.leases).length;
    assert.deepEqual(await Promise.all([first, second, raw].map(leasesSeenBy)), [1, 0, 2]);
    assert.deepEqual(await second.call('remove', fileAt('a')), { isGone: false });
    await assert.rejects(second.call('remove', { ...fileAt('a'), everyone: true }), forbidden);
    assert.deepEqual(await first.call('remove', fileAt('a')), { isGone: false });
    await first.commit(fileAt('b'), tree('b'));
    for (const { name } of (await raw.call('list')).roots) await raw.call('remove', { name, everyone: true });
    assert.deepEqual(await Promise.all([first, raw].map(usage)), [0, 0]);
  });

  it("counts open uploads, each block once, and a slot's growth by a key with no lease", async () => {
    const { wired, raw } = await open();
    const key = await keyOf(wired, 'small', 2500);
    const large = (seed) => block(seed, [], 992);
    const upload = await key.begin();
    await Promise.all([key.write(upload, [large(1)]), key.write(upload, [large(2)])]);
    await key.write(upload, [large(1)]);
    await assert.rejects(key.write(await key.begin(), [large(3)]), /2.0 KiB in uploads that have not ended/);
    await key.call('end', { upload });

    const slot = slotAt('slot');
    await key.commit(slot.version(1, large(1)), [large(1)]);
    const grown = block('grown', [], 3000);
    await assert.rejects(raw.commit(slot.version(2, grown), [grown]), { problem: 'QuotaExceeded' });
    await raw.commit(slot.version(2, block('small')), [block('small')]);
    assert.deepEqual(await key.call('usage'), { usedBytes: 108, quotaBytes: 2500 });
  });

  it('lets no key store that may only read', async () => {
    const { wired, raw } = await open();
    await raw.commit(fileAt('a'), tree('a'));
    const reader = await keyOf(wired, 'reader', undefined, [{ bucket: '*', allow: ['read'] }]);
    await assert.rejects(reader.begin(), forbidden);
    await assert.rejects(reader.commit(fileAt('b'), tree('b')), forbidden);
    await assert.rejects(reader.call('renew', { ...fileAt('a'), keepMs: null }), forbidden);
    const writer = await keyOf(wired, 'writer', undefined, [{ bucket: 'one', allow: ['write'] }]);
    assert.equal((await writer.commit(fileAt('b'), tree('b'))).outcome, 'done');
  });

  it('renews only what is close to its end, and shortens nothing', async () => {
    const { raw } = await open();
    const HOUR = 3_600_000;
    const { expiresMs } = (await raw.commit({ ...fileAt('a'), keepMs: 10 * HOUR }, tree('a'))).state;
    const renew = (fields) => raw.files.renew(ADMIN, { ...fileAt('a'), ...fields });
    assert.deepEqual(await renew({ keepMs: 99 * HOUR, withinMs: HOUR }), { isRenewed: false, expiresMs });
    assert.deepEqual(await renew({ keepMs: HOUR }), { isRenewed: false, expiresMs });
    assert.ok((await renew({ keepMs: 99 * HOUR, withinMs: 11 * HOUR })).expiresMs > expiresMs + 88 * HOUR);
    assert.deepEqual(await renew({ keepMs: null }), { isRenewed: true, expiresMs: null });
  });

  for (const ownerFree of [false, true]) {
    it(`finds damage only in a deep check, and repairs it${ownerFree ? ', in tuples too' : ''}`, async () => {
      const { wired, raw } = await open({ ownerFree, hosts: [0, 1, 2], erasure: { data: 2, parity: 1 } });
      const leaf = block('leaf', [], 300_000);
      const { root } = (await raw.commit(fileAt('a'), [leaf, block('root', [leaf])])).state;
      const check = async (handle, options, showsNodes = false) =>
        (await checkBlocks(wired.pool, { blocks: [handle], ...options }, showsNodes)).blocks[0];
      const [child] = (await check(root)).children;
      const { fragments } = await check(child, {}, true);
      assert.equal(fragments.length, ownerFree ? 9 : 3);
      assert.deepEqual([...new Set(fragments.map((it) => it.node))].sort(), ['node-0', 'node-1', 'node-2']);
      assert.ok((await check(child)).fragments.every((it) => it.state === 'sound' && !it.node));

      const { storeId, locator } = (await wired.blocks()).find((it) => it.blockBytes > 300_000 && !it.tuple)
        .fragments[0];
      await wired.nodes.find((it) => it.storeId === storeId).peer.discard(locator, 0);
      assert.equal((await check(child)).state, 'healthy');
      assert.equal((await check(child, { deep: true })).state, 'degraded');
      const repaired = await check(child, { deep: true, repair: true });
      assert.deepEqual([repaired.state, repaired.isRepaired], ['healthy', true]);
      assert.equal((await check(child, { deep: true })).state, 'healthy');

      wired.hurt(DEAD, 0, 1, 2);
      const lost = await check(root, { repair: true });
      assert.deepEqual([lost.state, lost.children], ['lost', []]);
    });
  }
});
