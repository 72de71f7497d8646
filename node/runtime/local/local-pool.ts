import { join } from 'node:path';
import { SherdError, messageOf } from '../../base/errors.js';
import { createLog } from '../../base/log.js';
import type { NodeConfig } from '../../schemas/node-config.js';
import { RunningNode } from '../node.js';
import {
  HOST,
  PUBLIC_FILES,
  REGION,
  endpointConfig,
  nodeConfig,
  publicConfig,
  publicPort,
  quorumNodeConfig,
} from './layout.js';
import { NodeProcess } from './node-process.js';
import { PoolFolder, type LocalKeys, type LocalSettings } from './pool-folder.js';
import { preflight } from './preflight.js';

export interface LocalPoolEvents {
  warn(message: string): void;
  /** Runs when the pool serves, just before its env file appears. */
  beforeReady(folder: string): Promise<void>;
}

/**
 * A pool on one machine: a process for each node. This process holds the pool's endpoint, a gateway that is no node,
 * so the endpoint outlives any of them.
 */
export class LocalPool {
  endpoint!: RunningNode;
  readonly #nodes = new Set<NodeProcess>();
  readonly #pidFiles: string[] = [];
  #isServing = false;

  private constructor(
    readonly folder: PoolFolder,
    readonly settings: LocalSettings,
    private readonly events: LocalPoolEvents,
  ) {}

  /** A new pool starts whole or leaves nothing. One that holds data starts with the nodes that can. */
  static async start(path: string, flags: Partial<LocalSettings>, events: LocalPoolEvents): Promise<LocalPool> {
    const folder = new PoolFolder(path);
    const keys = await folder.readKeys();
    const pool = new LocalPool(folder, await preflight(folder, flags), events);
    try {
      await pool.#start(await folder.occupy(pool.settings, keys));
      return pool;
    } catch (error) {
      await pool.stop().catch(() => {});
      if (folder.isNew) await folder.unmake();
      throw error;
    }
  }

  get publicUrl(): string | undefined {
    return this.settings.public ? `http://${HOST}:${publicPort(this.settings)}` : undefined;
  }

  async stop(): Promise<void> {
    this.#isServing = false;
    await (this.endpoint as RunningNode | undefined)?.close();
    await Promise.all([...this.#nodes].map((node) => node.stop()));
    for (const name of ['env', 'pid', ...this.#pidFiles]) await this.folder.remove(name);
  }

  async #start(keys: LocalKeys): Promise<void> {
    const { folder, settings } = this;
    await folder.ensure('log');
    const log = createLog('endpoint', 'info', join(folder.path, 'log'));
    // It goes first, so that one process alone makes the catalog and, if need be, builds the kernels.
    this.endpoint = await RunningNode.start(endpointConfig(folder.path, settings, keys), { log, isGuest: true });

    const trial = settings.quorum ? await import('./trial-quorum.js') : undefined;
    const members: string[] = [];
    while (members.length < (settings.quorum ?? 0)) members.push(await trial!.trialMember(folder, members.length));
    const outcomes = await Promise.all([
      ...Array.from({ length: settings.nodes }, (_, index) =>
        this.#startNode(`nodes/${index}`, nodeConfig(folder.path, settings, keys, index)),
      ),
      ...members.map((key, index) =>
        this.#startNode(`quorum/${index}`, quorumNodeConfig(folder.path, settings, keys, { index, key })),
      ),
    ]);
    const failures = outcomes.filter((it) => it !== undefined);
    if (outcomes.slice(0, settings.nodes).every(Boolean) || (failures.length > 0 && folder.isNew))
      throw new SherdError('Invalid', failures[0]!);
    failures.forEach((failure) => this.events.warn(failure));
    if (settings.public) await this.#startPublicDoor(keys);

    await Promise.allSettled([...this.#nodes].map((node) => node.order({ do: 'refresh' })));
    await this.endpoint.context.members.refresh();
    for (const problem of (await trial?.declareTrialQuorum(this.endpoint.quorum, members, settings)) ?? [])
      this.events.warn(problem);
    if (settings.keyCustody === 'quorum') {
      await trial!.awaitCustody(this.endpoint.quorum);
      if (keys.masterKey) await folder.dropMasterKey(keys);
    }
    await this.events.beforeReady(folder.path);
    const variables = {
      SHERD_ENDPOINT: this.endpoint.s3Endpoint,
      AWS_ENDPOINT_URL: this.endpoint.s3Endpoint,
      AWS_ACCESS_KEY_ID: keys.accessKeyId,
      AWS_SECRET_ACCESS_KEY: keys.secretAccessKey,
      AWS_REGION: REGION,
      ...(this.publicUrl && { SHERD_PUBLIC_URL: this.publicUrl }),
    };
    await folder.write(
      'env',
      Object.entries(variables)
        .map(([name, value]) => `export ${name}=${shellWord(value!)}\n`)
        .join(''),
    );
    this.#isServing = true;
  }

  /** Resolves to why the node did not start, if it did not. */
  async #startNode(home: string, config: NodeConfig): Promise<string | undefined> {
    const { folder } = this;
    const node = this.#spawn(config.name);
    try {
      this.#pidFiles.push(`${home}/pid`);
      await folder.write(`${home}/pid`, `${node.pid}\n`);
      await folder.ensure(`${home}/log`);
      await node.order({ do: 'start', config, logFile: join(folder.path, home, 'log') });
      return undefined;
    } catch (error) {
      await node.stop();
      return `${config.name} did not start: ${messageOf(error)}`;
    }
  }

  async #startPublicDoor(keys: LocalKeys): Promise<void> {
    const { folder } = this;
    for (const name of Object.values(PUBLIC_FILES)) await folder.ensure(name);
    const config = publicConfig(folder.path, this.settings, keys);
    await this.#spawn('the public door').order({ do: 'start', config, logFile: join(folder.path, PUBLIC_FILES.log) });
  }

  #spawn(name: string): NodeProcess {
    const node = new NodeProcess();
    this.#nodes.add(node);
    void node.ended.then((cause) => {
      this.#nodes.delete(node);
      if (this.#isServing) this.events.warn(`${name} has stopped (${cause}), and stays down until the next "sherd up"`);
    });
    return node;
  }
}

export function shellWord(text: string): string {
  return /^[\w@%+=:,./-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}
