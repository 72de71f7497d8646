import { fileURLToPath } from 'node:url';
import { launch } from '../../../support/local-pool.js';
import { startTestBed } from '../../testbed/cluster.js';
import { run } from '../../testbed/tools.js';
import { Namespace } from './namespace.js';

export const CHART = fileURLToPath(new URL('../../../../charts/sherd', import.meta.url));
export const OPERATOR_NAMESPACE = 'sherd-test-operator';

const OWN_RESOURCES =
  'storagepools quorumnodes statefulsets services secrets poddisruptionbudgets networkpolicies jobs'.split(' ');
const COMMAND_TIMEOUT_MS = 5 * 60_000;

/** KUBECONFIG alone is not taken as consent, since it often names a cluster that matters. */
function givenCluster({ SHERD_TEST_IMAGE: image, SHERD_TEST_ETCD_IMAGE: etcdImage, SHERD_TEST_HOST: host }) {
  if (!image) return undefined;
  if (!process.env.KUBECONFIG || !host || !/:[\w.-]+$/.test(image)) {
    throw new Error('SHERD_TEST_IMAGE must be NAME:TAG, and needs KUBECONFIG and SHERD_TEST_HOST beside it.');
  }
  return { image, etcdImage, network: { host, enter: [] }, env: process.env };
}

/** The test bed, or the cluster that the environment names. */
export class Cluster {
  #site;
  #undo = [];

  static async open() {
    return new Cluster(givenCluster(process.env) ?? (await startTestBed()));
  }

  constructor(site) {
    this.#site = site;
    this.image = site.image;
    /** Unlike a user's cluster, the test bed is known not to tell pods their zones. */
    this.isTestBed = !!site.stop;
    this.operatorNamespace = new Namespace(this, OPERATOR_NAMESPACE);
    /** Where a server must be started for pods to reach it. */
    this.network = site.network;
  }

  /** Runs a program on the cluster's network, and returns its standard output. */
  run(command, options) {
    const [program, ...args] = [...this.network.enter, ...command];
    return run(program, args, { env: this.#site.env, timeout: COMMAND_TIMEOUT_MS, ...options });
  }

  /** Starts a program there, and leaves it running. */
  launch(command, options) {
    return launch([...this.network.enter, ...command], { env: this.#site.env, ...options });
  }

  /** The API server's own count, which includes writes that changed nothing. */
  async requests(verbs, resources) {
    const lines = (await this.run(['kubectl', 'get', '--raw', '/metrics'])).split('\n');
    const wanted = new RegExp(`^apiserver_request_total.*,resource="(${resources.join('|')})".*verb="(${verbs})"`);
    return lines.filter((it) => wanted.test(it)).reduce((sum, it) => sum + Number(it.split(' ').at(-1)), 0);
  }

  /** Writes to every kind that the operator may write, but for leases. */
  writes(...furtherResources) {
    return this.requests('APPLY|PATCH|POST|PUT|DELETE', [...OWN_RESOURCES, ...furtherResources]);
  }

  /** A namespace that admits only what restricted Pod Security allows. */
  async createNamespace(name) {
    await this.run(['kubectl', 'create', 'namespace', name]);
    this.#undoAtClose('kubectl', 'delete', 'namespace', name, '--ignore-not-found');
    await this.run(['kubectl', 'label', 'namespace', name, 'pod-security.kubernetes.io/enforce=restricted']);
    return new Namespace(this, name);
  }

  async copyDefaultStorageClass(name) {
    const { items } = JSON.parse(await this.run(['kubectl', 'get', 'storageclasses', '-o', 'json']));
    if (items.some((it) => it.metadata.name === name)) return;
    const original = items.find((it) => it.metadata.annotations?.['storageclass.kubernetes.io/is-default-class']);
    await this.run(['kubectl', 'create', '-f', '-'], { input: JSON.stringify({ ...original, metadata: { name } }) });
    this.#undoAtClose('kubectl', 'delete', 'storageclass', name);
  }

  helm(...args) {
    return this.run(['helm', '--namespace', OPERATOR_NAMESPACE, ...args]);
  }

  async installOperator(further = {}) {
    const { image, etcdImage } = this.#site;
    const [, repository, tag] = /^(.*):(.*)$/.exec(image);
    const values = {
      'image.repository': repository,
      'image.tag': tag,
      ...(etcdImage && { 'etcd.image': etcdImage }),
      ...further,
    };
    const flags = Object.entries(values).flatMap(([name, value]) => ['--set-json', `${name}=${JSON.stringify(value)}`]);
    this.#undoAtClose('helm', '--namespace', OPERATOR_NAMESPACE, 'uninstall', 'sherd', '--ignore-not-found');
    await this.helm('install', 'sherd', CHART, '--wait', '--timeout', '3m', ...flags);
  }

  async close() {
    if (this.#site.stop) return this.#site.stop();
    for (const command of this.#undo.reverse()) await this.run(command);
  }

  #undoAtClose(...command) {
    this.#undo.push(command);
  }
}
