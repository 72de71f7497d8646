import { connect, createServer } from 'node:net';
import { COLD_CACHE_TIMEOUT_MS } from '../testbed/tools.js';

/** Call inside `describe`. The object that it returns is filled in before the first test. */
export function serverForSuite(start, options) {
  const server = {};
  before(async function () {
    this.timeout(COLD_CACHE_TIMEOUT_MS);
    Object.assign(server, await start(await options?.()));
  });
  after(() => server.close?.());
  return server;
}

/** Passes connections on to the server at `url`. `onReply` may swallow what that says, by returning true. */
export function createRelay(url, onReply) {
  const { hostname, port } = new URL(url);
  return createServer((client) => {
    const server = connect(port, hostname);
    for (const socket of [client, server]) {
      socket.on('error', () => {}).on('close', () => [client, server].forEach((it) => it.destroy()));
    }
    client.pipe(server);
    server.on('data', (bytes) => onReply(client) || client.write(bytes));
  });
}
