import { once } from 'node:events';
import { EtcdCatalog } from '#node/catalog/etcd/catalog.js';
import { startEtcd } from '../../support/servers/etcd.js';
import { serverForSuite } from './servers.js';

export const KEY = Buffer.from('a');
export const valueIn = async (catalog) => (await catalog.get(KEY))?.value.toString();

let prefixes = 0;
export const freshPrefix = () => `/pool-${prefixes++}/`;

export const etcdForSuite = (options) => serverForSuite(startEtcd, options);

/** Calls etcd's JSON gateway. */
export async function askEtcd(endpoint, path, request = {}) {
  const response = await fetch(`${endpoint}/v3/${path}`, { method: 'POST', body: JSON.stringify(request) });
  return response.json();
}

/** Call inside `describe`. What its functions open is closed after each test. */
export function etcdClients() {
  const cleanUps = [];
  afterEach(() => Promise.all(cleanUps.splice(0).map((cleanUp) => cleanUp())));

  async function open(config, timing) {
    const catalog = await EtcdCatalog.open({ prefix: freshPrefix(), ...config }, timing);
    cleanUps.push(() => catalog.close());
    return catalog;
  }

  /** Resolves to the endpoint of `server`. */
  async function serve(server) {
    await once(server.listen(0, '127.0.0.1'), 'listening');
    cleanUps.push(() => void server.close());
    return `http://127.0.0.1:${server.address().port}`;
  }

  return { open, serve };
}
