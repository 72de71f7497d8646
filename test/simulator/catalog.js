import { SherdError } from '#node/base/errors.js';
import { checkKey, checkScan, checkTransaction } from '#node/catalog/limits.js';

const TIMEOUT_MS = 4000;
const nameOf = (key) => key.toString('latin1');

/** The catalog's engine. It answers at once, and never fails. */
export class Engine {
  revision = 0;
  /** Sees each transaction just before it is made. */
  onCommit;
  #entries = new Map();
  #names = [];

  get(key) {
    checkKey(key);
    return copyOf(this.#entries.get(nameOf(key)));
  }

  scan(range, limit) {
    checkScan(range, limit);
    return this.#namesIn(range, limit).map((name) => copyOf(this.#entries.get(name)));
  }

  under(prefix) {
    return this.#names.filter((name) => name.startsWith(prefix)).map((name) => this.#entries.get(name));
  }

  transact(conditions, changes) {
    checkTransaction(conditions, changes);
    if (!conditions.every((it) => this.#holds(it))) return undefined;
    this.onCommit?.(changes);
    this.revision++;
    for (const change of changes) {
      if (change.do === 'put') this.#put(change);
      else for (const name of change.key ? [nameOf(change.key)] : this.#namesIn(change, Infinity)) this.#delete(name);
    }
    return this.revision;
  }

  #holds(condition) {
    if (condition.if === 'empty') return this.#namesIn(condition, 1).length === 0;
    const revision = this.#entries.get(nameOf(condition.key))?.revision ?? 0;
    return condition.if === 'present' ? revision > 0 : revision === condition.revision;
  }

  #put({ key, value }) {
    const name = nameOf(key);
    if (!this.#entries.has(name)) this.#names.splice(this.#placeOf(name), 0, name);
    this.#entries.set(name, { key: Buffer.from(key), value: Buffer.from(value), revision: this.revision });
  }

  #delete(name) {
    if (this.#entries.delete(name)) this.#names.splice(this.#placeOf(name), 1);
  }

  #namesIn({ start, end }, limit) {
    const first = this.#placeOf(nameOf(start));
    return this.#names.slice(first, Math.min(this.#placeOf(nameOf(end)), first + limit));
  }

  #placeOf(name) {
    let [low, high] = [0, this.#names.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.#names[middle] < name) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}

function copyOf(entry) {
  return entry && { ...entry };
}

/** The engine as one process reaches it: late, and sometimes not at all, or with the request made and the reply lost. */
export function catalogFor(world, node, life) {
  const { timeline, dice } = world;
  const call = (work, { isWrite, isLost } = {}) =>
    new Promise((resolve, reject) => {
      const { engine } = world;
      const timeOut = () => life.after(TIMEOUT_MS, () => reject(new SherdError('Unavailable', 'no answer')));
      const attempt = () => {
        try {
          return work(engine);
        } catch (error) {
          timeline.fail(error);
        }
      };
      if (node.isCutFromCatalog || isLost) return timeOut();
      if (dice.chance(world.weather.loss)) {
        // A transaction may be made long after its sender gave up, or died.
        const delayMs = dice.pick([1, 1, 1, 3000, 20_000]);
        if (isWrite && dice.chance(0.7)) timeline.after(world.lastUntil(delayMs) - timeline.nowMs, attempt);
        return timeOut();
      }
      if (isWrite) {
        timeline.after(world.latencyMs(), () => {
          const result = attempt();
          life.after(world.latencyMs(), () => resolve(result));
        });
      } else {
        const result = attempt();
        life.after(world.latencyMs(), () => resolve(result));
      }
    });
  return {
    get: (key) => call((engine) => engine.get(key)),
    scan: (range, limit) =>
      call((engine) => engine.scan(range, limit), { isLost: node.hasStaleList && nameOf(range.start) === 'node/' }),
    transact: (conditions, changes) => call((engine) => engine.transact(conditions, changes), { isWrite: true }),
    close: async () => {},
  };
}
