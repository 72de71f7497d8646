import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { parseAllDocuments } from 'yaml';

export const EXAMPLES = new URL('../../../../docs/examples/', import.meta.url);

const PLUGIN = fileURLToPath(import.meta.resolve('#node/cli/kubectl-plugin.js'));
const WAIT_TIMEOUT_MS = 3 * 60_000;

/** The objects in a file of docs/examples/. */
export function example(name) {
  return parseAllDocuments(readFileSync(new URL(`${name}.yaml`, EXAMPLES), 'utf8')).map((it) => it.toJS());
}

/** Repeats `check` until it stops throwing, and fails as it last did. */
export async function eventually(check, timeoutMs = WAIT_TIMEOUT_MS) {
  const deadline = Date.now() + timeoutMs;
  for (;;) {
    try {
      return await check();
    } catch (error) {
      if (Date.now() > deadline) throw error;
      await sleep(1000);
    }
  }
}

export const conditionOf = (status, type) => status.conditions.find((it) => it.type === type);

/** `kubectl` in one namespace. */
export class Namespace {
  constructor(cluster, name) {
    Object.assign(this, { cluster, name });
  }

  kubectl(args, options) {
    return this.cluster.run(['kubectl', '--namespace', this.name, ...args], options);
  }

  /** `kubectl sherd`. */
  plugin(...args) {
    return this.pluginWith({}, ...args);
  }

  pluginWith(variables, ...args) {
    const env = ['env', ...Object.entries(variables).map((it) => it.join('='))];
    return this.cluster.run([...env, process.execPath, PLUGIN, '--namespace', this.name, ...args]);
  }

  apply(items, ...flags) {
    const input = JSON.stringify({ apiVersion: 'v1', kind: 'List', items });
    return this.kubectl(['apply', '-f', '-', ...flags], { input });
  }

  async get(...args) {
    return JSON.parse(await this.kubectl(['get', ...args, '-o', 'json']));
  }

  createSecret(name, stringData) {
    return this.apply([{ apiVersion: 'v1', kind: 'Secret', metadata: { name }, stringData }]);
  }

  /** The uid of each object of these kinds that belongs to a pool, by name. */
  async uids(kinds, pool) {
    const { items } = await this.get(kinds, '--selector', `sherd.dev/pool=${pool}`);
    return Object.fromEntries(items.map(({ metadata }) => [metadata.name, metadata.uid]));
  }

  /** Waits until these pods and claims have other uids than `before`, and the pods are ready. */
  waitUntilReplaced(pool, before, names) {
    return eventually(async () => {
      const { items } = await this.get('pods,pvc', '--selector', `sherd.dev/pool=${pool}`);
      for (const name of names) {
        const { kind, metadata, status } = items.find((it) => it.metadata.name === name);
        assert.notEqual(metadata.uid, before[name], `${name} is still the same`);
        assert.ok(
          kind !== 'Pod' || status.containerStatuses?.[0].ready,
          `${name} is not ready: ${JSON.stringify(status)}`,
        );
      }
    });
  }

  /** Every status that a resource has from now until `work` ends. A watch misses none, however short it lasts. */
  async statusesDuring(resource, work) {
    const watch = ['get', resource, '--watch', '-o', 'jsonpath={.status}{"\\n"}'];
    const { child, output, ended } = this.cluster.launch(['kubectl', '--namespace', this.name, ...watch]);
    const statuses = () =>
      output.stdout
        .split('\n')
        .slice(0, -1)
        .map((it) => JSON.parse(it));
    try {
      await eventually(() => assert.ok(statuses().length > 0, output.stderr));
      await work();
      await eventually(async () => assert.deepEqual(statuses().at(-1), (await this.get(resource)).status));
      return statuses();
    } finally {
      child.kill();
      await ended;
    }
  }

  metricsOf(pod) {
    return this.kubectl(['get', '--raw', `/api/v1/namespaces/${this.name}/pods/${pod}:9003/proxy/metrics`]);
  }

  /** The reasons of a pool's Events. */
  async reasons(pool) {
    return (await this.get('events', '--field-selector', `involvedObject.name=${pool}`)).items.map((it) => it.reason);
  }

  /** Waits until a condition about the current spec has this reason, and returns it. */
  async waitFor(resource, type, reason, timeoutMs) {
    try {
      return await eventually(async () => {
        const { metadata, status } = await this.get(resource);
        const condition = status?.conditions.find((it) => it.type === type);
        if (condition?.reason === reason && condition.observedGeneration === metadata.generation) return condition;
        throw new Error(`${resource} did not get the reason ${reason}: ${JSON.stringify(condition)}`);
      }, timeoutMs);
    } catch (error) {
      const logs = ['logs', '--selector', 'sherd.dev/pool', '--prefix', '--tail', '3', '--ignore-errors'];
      const clues = await Promise.all([['get', 'pods'], logs].map((args) => this.kubectl(args).catch(String)));
      throw new Error([error.message, ...clues].join('\n'), { cause: error });
    }
  }
}
