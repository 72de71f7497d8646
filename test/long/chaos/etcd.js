import { eventually } from '../../support/local-pool.js';
import { startEtcd } from '../../support/servers/etcd.js';
import { freePorts } from '../../support/ports.js';
import { LOOPBACK } from '../../support/servers/server.js';
import { TcpProxy } from './proxy.js';

const SIZE = 3;
const urlOf = (port) => `http://${LOOPBACK}:${port}`;

/** Three members that reach each other through proxies, so that one can lose its peers and keep its clients. */
export class Etcd {
  #proxies = [];
  #close;

  async start() {
    const ports = await freePorts(2 * SIZE);
    const [listening, advertised] = [ports.slice(0, SIZE), ports.slice(SIZE)];
    this.#proxies = await Promise.all(advertised.map((port, index) => TcpProxy.start(port, listening[index])));
    const flagsOf = (index) => [
      `--listen-peer-urls=${urlOf(listening[index])}`,
      `--initial-advertise-peer-urls=${urlOf(advertised[index])}`,
      `--initial-cluster=${advertised.map((port, other) => `m${other}=${urlOf(port)}`).join(',')}`,
    ];
    ({
      endpoints: this.endpoints,
      members: this.members,
      close: this.#close,
    } = await startEtcd({ size: SIZE, flagsOf }));
  }

  /** Waits for a member that leads in a term after `afterTerm`. A deposed one may not know it, so the latest wins. */
  leader(afterTerm = 0) {
    return eventually(`a leader of etcd after term ${afterTerm}`, async () => {
      const claims = await Promise.all(this.endpoints.map((_, index) => this.#claimOf(index)));
      return claims.filter((claim) => claim?.term > afterTerm).sort((a, b) => b.term - a.term)[0];
    });
  }

  /** Cuts a leader off from the other members, in both directions. Returns the function that mends it. */
  isolate({ index, id }, how) {
    const isFromIt = (greeting) => greeting.includes(`X-Server-From: ${id}\r\n`);
    const mends = this.#proxies.map((proxy, other) => proxy.cut(how, other === index ? undefined : isFromIt));
    return () => mends.forEach((mend) => mend());
  }

  async close() {
    await this.#close?.();
    for (const proxy of this.#proxies) proxy.close();
  }

  async #claimOf(index) {
    const request = { method: 'POST', body: '{}', signal: AbortSignal.timeout(1000) };
    const status = await fetch(`${this.endpoints[index]}/v3/maintenance/status`, request)
      .then((response) => response.json())
      .catch(() => undefined);
    if (!status?.leader || status.leader !== status.header.member_id) return undefined;
    return { index, id: BigInt(status.leader).toString(16), term: Number(status.raftTerm) };
  }
}
