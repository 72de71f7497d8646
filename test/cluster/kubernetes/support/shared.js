// One cluster and one large pool for every test file. Each is made when first asked for, and must be left Ready.
import { startAzurite } from '../../../support/servers/azurite.js';
import { startCollector } from '../../../support/servers/collector.js';
import { startS3 } from '../../../support/servers/s3.js';
import { startClient } from './client.js';
import { Cluster, OPERATOR_NAMESPACE } from './cluster.js';
import { example } from './namespace.js';

export const TEST_TIMEOUT_MS = 6 * 60_000;

const opened = [];
let cluster, pool, clouds;

/** Ends all that is shared. It also runs after the last test. */
export async function closeShared() {
  this.timeout(TEST_TIMEOUT_MS);
  cluster = pool = clouds = undefined;
  for (const it of opened.splice(0).reverse()) await it.close();
}
after(closeShared);

function closedAtEnd(it) {
  opened.push(it);
  return it;
}

async function openCluster() {
  const cluster = closedAtEnd(await Cluster.open());
  await cluster.createNamespace(OPERATOR_NAMESPACE);
  await cluster.installOperator();
  return cluster;
}

async function openClouds() {
  const { network } = await sharedCluster();
  const [s3, azure] = [closedAtEnd(await startS3(network)), closedAtEnd(await startAzurite(network))];
  const [, ...groups] = example('three-providers')[0].spec.nodeGroups;
  const stores = Object.assign({}, ...groups.map((it) => it.store));
  stores.s3.endpoint = s3.config.endpoint;
  Object.assign(stores.azure, { endpoint: azure.config.endpoint, account: azure.config.account });
  await s3.createBucket(stores.s3.bucket);
  await azure.createContainer(stores.azure.container);

  async function createSecrets(namespace) {
    const { accessKeyId, secretAccessKey } = s3.config;
    await namespace.createSecret('aws', { AWS_ACCESS_KEY_ID: accessKeyId, AWS_SECRET_ACCESS_KEY: secretAccessKey });
    await namespace.createSecret('azure', { AZURE_STORAGE_KEY: azure.config.accountKey });
  }
  return { s3, azure, groups, createSecrets };
}

async function openPool() {
  const cluster = await sharedCluster();
  const namespace = await cluster.createNamespace('sherd-test-pool');
  const { azure, groups, createSecrets } = await sharedClouds();
  const collector = closedAtEnd(await startCollector(cluster.network));

  const [resource] = example('three-providers');
  const [local] = resource.spec.nodeGroups;
  const { buckets, accessKeys } = example('buckets-and-keys')[0].spec;
  local.store.disk.size = '1Gi';
  Object.assign(resource.spec, {
    nodeGroups: [local, ...groups],
    buckets,
    accessKeys,
    tracing: { endpoint: collector.endpoint },
  });
  await cluster.copyDefaultStorageClass(local.store.disk.storageClassName);
  await createSecrets(namespace);
  await namespace.apply([...example('quorum-nodes'), resource]);
  await namespace.waitFor('pool/vault', 'Ready', 'Online');
  return { cluster, namespace, azure, collector, client: await startClient(namespace, 'vault') };
}

/** An S3 and an Azure server, the two groups of docs/examples/three-providers.yaml on them, and their Secrets. */
export function sharedClouds() {
  return (clouds ??= openClouds());
}

/** A cluster with the operator installed by its chart. */
export function sharedCluster() {
  return (cluster ??= openCluster());
}

/** The pool `vault` of docs/examples/three-providers.yaml with three QuorumNodes, declared keys, traces and a client. */
export function sharedPool() {
  return (pool ??= openPool());
}
