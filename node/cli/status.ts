import type { Command } from 'commander';
import { formatSize } from '../base/sizes.js';
import type { CatalogHealth, NodeStatus, QuorumHealth, Status } from '../schemas/status.js';
import { connect } from './connection.js';
import { describeDrain } from './drain.js';
import { countOf, formatTable, printJson, printLines } from './output.js';

export function register(program: Command): void {
  program
    .command('status')
    .description("show the pool's nodes, and how safe its blocks are")
    .option('--lost', 'list the objects, uploads, sealed documents and encrypted files that have a lost block')
    .option('--json', 'print JSON')
    .action(async ({ json, lost }: { json?: boolean; lost?: boolean }) => {
      if (lost) return (await import('./status-lost.js')).printLost(await connect(), json);
      const { fetchStatus } = await import('../client/status.js');
      const client = await connect();
      const status = await fetchStatus(client);
      await (json ? printJson(status) : printLines(describe(client.endpoint, status)));
    });
}

function describe(endpoint: string, status: Status): string[] {
  const { kernel, kernelNotice, erasure, nodes, blocks, savedCatalog, drains, upkeep, warnings } = status;
  const running = upkeep.filter((it) => it.runningOn).map((it) => it.task);
  const online = nodes.filter((node) => node.state === 'ONLINE').length;
  const summary = [
    ['Pool', `${endpoint}, ${erasure.data}+${erasure.parity}, ${online} of ${countOf(nodes.length, 'node')} online`],
    ['Writes', status.sealed ? 'refused: the pool is sealed; see "sherd quorum list"' : describeWrites(status)],
    ['Blocks', `${blocks.total} in all, ${blocks.degraded} degraded, ${blocks.lost} lost`],
    ...(blocks.lost > 0 ? [['', '"sherd status --lost" names what they belong to']] : []),
    ['Catalog', describeSaved(savedCatalog)],
    ...(status.catalog?.members ? [['', describeMembers(status.catalog)]] : []),
    ['Upkeep', running.length > 0 ? running.join(', ') : 'idle'],
    ...drains.map((it) => ['Drain', describeDrain(it)]),
    ...(status.quorum?.id ? [['Quorum', describeQuorum(status.quorum)]] : []),
    ['Kernel', kernel],
    ...(kernelNotice ? [['', kernelNotice]] : []),
  ];
  const header = [
    'NODE',
    'STATE',
    'ROLES',
    'FAILURE DOMAIN',
    'USED',
    'RESERVED',
    'CAPACITY',
    'RELIABILITY',
    'S3 ENDPOINT',
  ];
  const problems = [
    ...nodes.filter((node) => node.problem).map((node) => `${node.name}: ${node.problem}`),
    ...warnings,
  ];
  return [
    ...formatTable(summary),
    '',
    ...formatTable([header, ...nodes.map(rowOf)]),
    ...(problems.length > 0 ? ['', ...problems] : []),
  ];
}

function describeWrites({ writes: { coding, problem, ...writes }, catalog }: Status): string {
  if (!coding) return `refused: ${problem}`;
  const tolerance = Math.min(writes.tolerance, catalog?.tolerance ?? Infinity);
  const survives =
    tolerance > 0 ? `survive the loss of ${countOf(tolerance, 'failure domain')}` : 'can lose no failure domain';
  const reason = tolerance < writes.tolerance ? ', because etcd can lose no more' : '';
  return `coded ${coding.data}+${coding.parity}, and ${survives}${reason}`;
}

function describeMembers({ members = 0, live, tolerance = 0 }: CatalogHealth): string {
  return `etcd has ${live} of ${countOf(members, 'member')} live, and can lose ${tolerance || 'none'}`;
}

function describeQuorum({ members, threshold, pendingDocuments, exposedDocuments, lacking }: QuorumHealth): string {
  return [
    `${countOf(members.length, 'member')}, threshold ${threshold}`,
    ...(pendingDocuments > 0 ? [`${countOf(pendingDocuments, 'document')} pending`] : []),
    ...(exposedDocuments ? [`${countOf(exposedDocuments, 'document')} exposed`] : []),
    ...(lacking.length > 0 ? [`shares lost on ${countOf(lacking.length, 'node')}`] : []),
  ].join(', ');
}

function describeSaved({ hasSnapshot, isCurrent }: Status['savedCatalog']): string {
  if (!hasSnapshot) return 'not saved into the pool yet';
  return `saved into the pool${isCurrent ? '' : ', but for the latest changes'}`;
}

function rowOf(node: NodeStatus): string[] {
  const sizes = [node.usedBytes, node.reservedBytes, node.capacityBytes].map((it) =>
    node.roles.includes('store') ? formatSize(it) : '-',
  );
  return [
    node.name,
    node.state,
    node.roles.join(','),
    node.failureDomain,
    ...sizes,
    node.reliability.toFixed(2),
    node.s3Endpoint ?? '-',
  ];
}
