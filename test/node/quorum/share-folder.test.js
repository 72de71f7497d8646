import assert from 'node:assert/strict';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { ShareFolder } from '#node/quorum/share-folder.js';
import { scratchFolders } from '../../support/scratch.js';

describe("a quorum node's folder of shares", () => {
  const scratch = scratchFolders();

  it('counts pieces as erased when the whole volume has been lost, and takes new ones', async () => {
    const path = join(scratch(), 'shares');
    const folder = new ShareFolder(path);
    await folder.put('abc', [['old', Buffer.from('piece')]]);
    await rm(path, { recursive: true });
    await folder.erase('abc', ['old']);
    await folder.put('abc', [['new', Buffer.from('piece')]]);
    assert.deepEqual(await folder.list('abc'), [{ file: 'new', name: 'new' }]);
  });
});
