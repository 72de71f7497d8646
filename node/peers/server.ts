import net from 'node:net';
import tls from 'node:tls';
import { formatAddress, isLoopback, type Address } from '../base/address.js';
import { SherdError } from '../base/errors.js';
import { listen } from '../base/listen.js';
import { keepRenewed, type RenewedTls } from '../base/renewed-tls.js';
import { attachAsStream, attachToScratch } from './reading.js';
import { FULL_NODE, callerOf, type Caller } from './roles.js';
import { GREETING_TIMEOUT_MS, Session, type Service } from './session.js';

const MAX_CONNECTIONS = 4096;

/** Takes the peers' port first and answers on it later, so that a port in use is found before anything is stored. */
export class PeerServer {
  readonly #server: net.Server;
  readonly #sockets = new Set<net.Socket>();
  #service: Service | undefined;

  constructor(private readonly identity: RenewedTls | undefined) {
    const options = { requestCert: true, handshakeTimeout: GREETING_TIMEOUT_MS };
    this.#server = identity
      ? keepRenewed(
          tls.createServer(options, (socket) => this.#accept(socket, callerOf(socket))),
          identity,
          'TLSv1.3',
        )
      : net.createServer({ pauseOnConnect: true }, (socket) => this.#accept(socket, FULL_NODE));
    this.#server.maxConnections = MAX_CONNECTIONS;
    this.#server.on('connection', (socket: net.Socket) => {
      this.#sockets.add(socket);
      socket.once('close', () => this.#sockets.delete(socket));
    });
  }

  async listen(address: Address): Promise<Address> {
    if (!this.identity && !isLoopback(address.host)) {
      throw new SherdError(
        'Invalid',
        `peers.listen is ${formatAddress(address)}, which is not on loopback, so it needs peers.tls`,
      );
    }
    return listen(this.#server, address);
  }

  serve(service: Service): void {
    this.#service = service;
  }

  close(): void {
    this.#server.close();
    for (const socket of this.#sockets) socket.destroy();
  }

  #accept(socket: net.Socket, caller: Caller | undefined): void {
    const attach = this.identity ? attachAsStream : attachToScratch;
    if (this.#service && caller) new Session(attach(socket), this.#service, caller);
    else socket.destroy();
  }
}
