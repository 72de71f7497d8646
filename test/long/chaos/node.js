import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, openSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { eventually, SHERD } from '../../support/local-pool.js';
import { freePorts } from '../../support/ports.js';
import { LOOPBACK, statusOf } from '../../support/servers/server.js';
import { TcpProxy } from './proxy.js';

const START_TIMEOUT_MS = 120_000;
const addressOf = (port) => `${LOOPBACK}:${port}`;

const running = new Set();
process.on('exit', () => running.forEach((child) => child.kill('SIGKILL')));

/** A `sherd node` process. Its peers reach it through `peerProxy`, and it reaches etcd through `etcdProxies`. */
export class Node {
  etcdProxies = [];
  /** Every end of the process that `kill` did not cause. */
  crashes = [];
  #child;
  #ended;

  constructor(name, { dataDir, logDir }) {
    Object.assign(this, { name, dataDir, configFile: `${name}.json`, logFile: join(logDir, `${name}.log`) });
  }

  /** Its ports are free only until it starts, so start one node before the next is configured. */
  async configure(settings, etcdEndpoints) {
    const [door, probes, peers, advertised, ...toEtcd] = await freePorts(4 + etcdEndpoints.length);
    this.endpoint = `http://${addressOf(door)}`;
    this.readyUrl = `http://${addressOf(probes)}/readyz`;
    this.peerProxy = await TcpProxy.start(advertised, peers);
    for (const [index, port] of toEtcd.entries()) {
      this.etcdProxies.push(await TcpProxy.start(port, Number(new URL(etcdEndpoints[index]).port)));
    }
    const config = {
      ...settings,
      name: this.name,
      store: { disk: { path: this.name } },
      catalog: { etcd: { endpoints: toEtcd.map((port) => `http://${addressOf(port)}`) } },
      door: { listen: addressOf(door) },
      probes: { listen: addressOf(probes) },
      peers: { ...settings.peers, listen: addressOf(peers), advertise: addressOf(advertised) },
    };
    await writeFile(join(this.dataDir, this.configFile), JSON.stringify(config));
  }

  /** Resolves once the node has joined the pool. */
  async start() {
    const log = openSync(this.logFile, 'a');
    const options = {
      cwd: this.dataDir,
      env: { ...process.env, UV_THREADPOOL_SIZE: '16' },
      stdio: ['ignore', log, log],
    };
    const child = (this.#child = spawn(SHERD[0], [...SHERD.slice(1), 'node', '--config', this.configFile], options));
    closeSync(log);
    running.add(child);
    this.#ended = once(child, 'exit').then(([code, signal]) => {
      if (running.delete(child)) this.crashes.push(`${this.name} ended with ${signal ?? code}; see ${this.logFile}`);
    });
    const isReady = async () => {
      if (!running.has(child)) throw new Error(`${this.name} did not start; see ${this.logFile}`);
      return (await statusOf('GET', this.readyUrl)) === 200;
    };
    await eventually(`${this.name} to join`, isReady, START_TIMEOUT_MS);
  }

  signal(name) {
    this.#child.kill(name);
  }

  async kill() {
    if (running.delete(this.#child)) this.signal('SIGKILL');
    await this.#ended;
  }

  async close() {
    await this.kill();
    for (const proxy of [this.peerProxy, ...this.etcdProxies]) proxy?.close();
  }
}
