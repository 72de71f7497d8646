import assert from 'node:assert/strict';
import { readdir } from 'node:fs/promises';
import { decodeParcel } from '#node/format/file-block.js';
import { seededBytes } from '../../../support/seeded.js';
import { all } from './folder-suite.js';

const json = (value) => ({ status: 200, body: Buffer.from(JSON.stringify(value)) });

export function tamperSuite(bed) {
  /** Changes one byte of the block with this id, whenever it is read. */
  const flipping = (id, place) => async (request, proceed) => {
    const reply = await proceed();
    if (request.operation !== 'read') return reply;
    const block = decodeParcel(reply.body).blocks[JSON.parse(request.body).blocks.findIndex((it) => it.id === id)];
    if (block) block[Math.floor(place * (block.length - 1))] ^= 1;
    return reply;
  };

  it('is caught at every data block, manifest, page and root, by a reader and by a verify capability', async () => {
    const folder = await bed.files.createFolder();
    await bed.files.add(folder, 'dir', new Map([['file', seededBytes(1, 1000)]]), { blockBytes: 512 });
    const read = async () => (await bed.files.open(folder, { path: 'dir/file' })).bytes();
    const { requests } = await bed.tap.during(read);
    const ids = requests
      .filter((it) => it.operation === 'read')
      .flatMap((it) => JSON.parse(it.body).blocks.map(({ id }) => id));
    assert.equal(ids.length, 6, 'a root, two pages, a manifest and two data blocks');
    for (const id of ids) {
      for (const place of [0.1, 1]) {
        bed.tap.hook = flipping(id, place);
        await assert.rejects(read(), { code: 'Damaged', message: /tampered/ });
      }
      const { isHealthy, lost } = await bed.files.check(folder.verifyOnly(), { deep: true });
      assert.deepEqual([isHealthy, lost], [false, 1]);
    }
    const target = bed.scratch();
    await assert.rejects(bed.files.get(folder, target, { path: 'dir' }), { code: 'Damaged' });
    assert.deepEqual(await readdir(target), []);
  });

  it("is caught when it serves another file's root, or two blocks in each other's place", async () => {
    const [mine, other] = await Promise.all(
      [1, 2].map((seed) => bed.files.put(seededBytes(seed, 1024), { blockBytes: 512 })),
    );
    bed.tap.hook = ({ operation }, proceed) => proceed(operation === 'open' ? json(other.address).body : undefined);
    await assert.rejects(bed.files.open(mine), { code: 'Damaged' });
    await assert.rejects(bed.files.check(mine.verifyOnly()), { code: 'Damaged' });
    bed.tap.hook = undefined;
    const file = await bed.files.open(mine);
    const { children } = await file.origin.reader.read(file.item.refs.content);
    const swap = (block) => ({ ...children.find((it) => it.id !== block.id), key: undefined });
    bed.tap.hook = ({ body }, proceed) => {
      const { blocks } = JSON.parse(body);
      return proceed(json({ blocks: blocks.map((it) => (it.height === 0 ? swap(it) : it)) }).body);
    };
    await assert.rejects(file.bytes(), { code: 'Damaged' });
  });

  it("is caught when it changes any signed part of a mutable folder's version, or goes back to an earlier one", async () => {
    const folder = await bed.files.createFolder();
    let earlier;
    bed.tap.hook = async ({ operation }, proceed) => {
      const reply = await proceed();
      if (operation === 'open') earlier ??= JSON.parse(reply.body);
      return reply;
    };
    await bed.files.add(folder, 'new', Buffer.of(1));
    assert.equal((await all((await bed.files.open(folder)).entries())).length, 1);
    for (const field of ['root', 'note', 'sequence', 'signature']) {
      bed.tap.hook = async ({ operation }, proceed) =>
        operation === 'open' ? json({ ...JSON.parse((await proceed()).body), [field]: earlier[field] }) : proceed();
      await assert.rejects(bed.connect().open(folder.readOnly()), { code: 'Damaged', message: /signature is wrong/ });
    }
    bed.tap.hook = ({ operation }, proceed) => (operation === 'open' ? json(earlier) : proceed());
    await assert.rejects(bed.files.open(folder), { code: 'Damaged', message: /back at version 1, after 2/ });
  });
}
