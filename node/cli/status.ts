import type { Command } from 'commander';
import { hasCode, SherdError } from '../base/errors.js';
import { formatSize } from '../base/sizes.js';
import type { CatalogHealth, Health, NodeStatus, QuorumHealth, Status } from '../schemas/status.js';
import { connect } from './connection.js';
import { describeDrain } from './drain.js';
import { countOf, formatTable, printJson, printLines } from './output.js';

/** While the catalog does not answer, only the health is known. */
type Report = Health & Partial<Status>;

export function register(program: Command): void {
  program
    .command('status')
    .description("show the pool's nodes, and how safe its blocks are")
    .option('--lost', 'list the objects, uploads, sealed documents and encrypted files that have a lost block')
    .option('--json', 'print JSON')
    .action(async ({ json, lost }: { json?: boolean; lost?: boolean }) => {
      if (lost) return (await import('./status-lost.js')).printLost(await connect(), json);
      const { fetchHealth, fetchStatus } = await import('../client/status.js');
      const client = await connect();
      const print = async (report: Report): Promise<void> =>
        json ? printJson(report) : printLines(describe(client.endpoint, report));
      const status = await fetchStatus(client).catch(async (error: unknown) => {
        // An error with a cause is that of a gateway that was not reached.
        const wasAnswered = hasCode(error, 'Unavailable') && !(error as Error).cause;
        const health = wasAnswered ? await fetchHealth(client).catch(() => undefined) : undefined;
        if (!health?.catalog?.problem) throw error;
        await print(health);
        throw new SherdError('Unavailable', `Cannot count the pool's blocks: ${health.catalog.problem}`);
      });
      await print(status);
    });
}

function describe(endpoint: string, status: Report): string[] {
  const { kernel, kernelNotice, erasure, nodes, blocks, savedCatalog, drains = [], upkeep, warnings = [] } = status;
  const running = upkeep?.filter((it) => it.runningOn).map((it) => it.task);
  const online = nodes.filter((node) => node.state === 'ONLINE').length;
  const summary = [
    ['Pool', `${endpoint}, ${erasure.data}+${erasure.parity}, ${online} of ${countOf(nodes.length, 'node')} online`],
    ['Writes', status.sealed ? 'refused: the pool is sealed; see "sherd quorum list"' : describeWrites(status)],
    ['Blocks', blocks ? `${blocks.total} in all, ${blocks.degraded} degraded, ${blocks.lost} lost` : 'unknown'],
    ...(blocks?.lost ? [['', '"sherd status --lost" names what they belong to']] : []),
    ['Catalog', savedCatalog ? describeSaved(savedCatalog) : 'cannot be read'],
    ...(status.catalog?.members ? [['', describeMembers(status.catalog)]] : []),
    ['Upkeep', running ? running.join(', ') || 'idle' : 'unknown'],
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

function describeWrites({ writes: { coding, problem, ...writes }, catalog }: Health): string {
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
