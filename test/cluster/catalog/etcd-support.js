import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { EtcdCatalog } from '#node/catalog/etcd/catalog.js';
import { startEtcd } from '../../support/servers/etcd.js';
import { COLD_CACHE_TIMEOUT_MS } from '../testbed/tools.js';

export const KEY = Buffer.from('a');
export const valueIn = async (catalog) => (await catalog.get(KEY))?.value.toString();

let prefixes = 0;
export const freshPrefix = () => `/pool-${prefixes++}/`;

/** Call inside `describe`. The object that it returns is filled in before the first test. */
export function etcdForSuite(options) {
  const etcd = {};
  before(async function () {
    this.timeout(COLD_CACHE_TIMEOUT_MS);
    Object.assign(etcd, await startEtcd(await options?.()));
  });
  after(() => etcd.close?.());
  return etcd;
}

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

  /** Passes connections on to a member. `onReply` may swallow what the member says, by returning true. */
  function relayTo(endpoint, onReply) {
    const { hostname, port } = new URL(endpoint);
    return serve(
      createServer((client) => {
        const member = connect(port, hostname);
        for (const socket of [client, member]) {
          socket.on('error', () => {}).on('close', () => [client, member].forEach((it) => it.destroy()));
        }
        client.pipe(member);
        member.on('data', (bytes) => onReply(bytes, client) || client.write(bytes));
      }),
    );
  }

  return { open, serve, relayTo };
}
