// `npm run bench [PART...] [-- --write]`. docs/performance.md gives the method, and --write puts the results there.
import { spawnSync } from 'node:child_process';
import { availableParallelism, cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { loadKernels } from '#node/kernels/load.js';
import '../support/environment.js';
import { ensureNode24 } from '../support/node-24.js';
import { catalogSizes } from './catalogs.js';
import { tenTimesTheDocuments } from './database.js';
import { withDeadNodes, withLateNode } from './faults.js';
import { rangeTraffic, requestsOnAzure, requestsOnS3, smallObjectsOnDisk } from './footprint.js';
import { benchKernels } from './kernels.js';
import { withEndings } from './measure.js';
import { TABLE_HEAD, tableLine, writePage } from './report.js';
import { tenTimesTheObjects } from './scale.js';
import { besideSeaweed } from './seaweedfs.js';
import { besideTahoe } from './tahoe.js';

const PARTS = {
  seaweedfs: besideSeaweed,
  tahoe: besideTahoe,
  dead: withDeadNodes,
  late: withLateNode,
  range: rangeTraffic,
  disk: smallObjectsOnDisk,
  scale: tenTimesTheObjects,
  database: tenTimesTheDocuments,
  catalogs: catalogSizes,
  kernels: () => benchKernels(),
  s3: requestsOnS3,
  azure: requestsOnAzure,
};

if (!process.version.startsWith('v24.')) {
  process.exit(spawnSync(await ensureNode24(), process.argv.slice(1), { stdio: 'inherit' }).status ?? 1);
}

const { values, positionals } = parseArgs({ options: { write: { type: 'boolean' } }, allowPositionals: true });
if (positionals.some((name) => !PARTS[name]) || (values.write && positionals.length > 0)) {
  console.error(`Name some of ${Object.keys(PARTS).join(', ')}, or none for all. --write takes all.`);
  process.exit(1);
}

const machine = `${availableParallelism()} cores of ${cpus()[0].model}, with the ${(await loadKernels()).name} kernels`;
const head = `Measured on ${machine} and Node ${process.versions.node}.\n\n${TABLE_HEAD}`;
console.log(head);
const rows = [];
for (const name of positionals.length > 0 ? positionals : Object.keys(PARTS)) {
  for (const row of await withEndings(PARTS[name])) {
    // The catalogs' sizes have their own page.
    if (name !== 'catalogs') rows.push(row);
    console.log(tableLine(row));
  }
}
if (values.write) await writePage(head, rows);
process.exit(0);
