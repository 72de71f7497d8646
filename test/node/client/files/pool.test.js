// The suites of this folder share one pool, behind a tap.
import { FileClient } from 'sherd/client';
import { startPool } from '../../../support/local-pool.js';
import { scratchFolders } from '../../../support/scratch.js';
import { startTap } from '../../../support/tap.js';
import { commandSuite } from './command-suite.js';
import { fileSuite } from './file-suite.js';
import { folderSuite } from './folder-suite.js';
import { localSuite } from './local-suite.js';
import { tamperSuite } from './tamper-suite.js';

describe('files that clients encrypt', function () {
  this.timeout(120_000);
  const bed = { scratch: scratchFolders() };

  before(async () => {
    bed.pool = await startPool({ flags: ['--nodes', '3', '--data', '2', '--parity', '1'] });
    bed.tap = await startTap(bed.pool.endpoint);
    bed.connect = (options) => new FileClient({ endpoint: bed.tap.endpoint, ...bed.pool.credentials, ...options });
    bed.files = bed.connect();
  });
  afterEach(() => (bed.tap.hook = undefined));
  after(() => {
    bed.tap?.close();
    return bed.pool?.stop();
  });

  describe('a file', () => fileSuite(bed));
  describe('a folder', () => folderSuite(bed));
  describe('a pool that tampers', () => tamperSuite(bed));
  describe('the local disk', () => localSuite(bed));
  describe('the commands', () => commandSuite(bed));
});
