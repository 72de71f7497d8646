// While a catalog is recovered, each node lends its store to the one that does the work, over its control port.
import type { IncomingMessage } from 'node:http';
import { Agent } from 'node:https';
import type { TLSSocket } from 'node:tls';
import { z } from 'zod';
import type { Api } from '../../api/api.js';
import { formatAddress, type Address } from '../../base/address.js';
import { SherdError } from '../../base/errors.js';
import { askControl, type ControlRequest, type ControlTls } from '../../client/control.js';
import { kindOfBlob } from '../../format/locator.js';
import { isNode } from '../../peers/roles.js';
import { API_PREFIX } from '../../schemas/status.js';
import { PROGRESS } from '../../stores/store-progress.js';
import { MARKER } from '../../stores/store-marker.js';
import type { Store } from '../../stores/store.js';

export const NOT_SERVING = 'This node waits for its catalog to be recovered.';
const PATH = '/lent-store';
const MAX_READ_BYTES = 4 * 1024 ** 2;
const MAX_WRITE_BYTES = 1024;
/** Longer than a store's own retries. */
const TIMEOUT_MS = 120_000;

const count = z.coerce.number().int().min(0);
const readSchema = z.object({ name: z.string(), offset: count, length: count.max(MAX_READ_BYTES) });
const pageSchema = z.object({
  blobs: z.array(z.object({ name: z.string(), sizeBytes: z.number() })),
  next: z.string().optional(),
});

/** Content stays out of reach. */
const isLent = (name: string): boolean => name === MARKER || name === PROGRESS || kindOfBlob(name) === 'catalog';

async function readBody(message: IncomingMessage): Promise<Buffer[]> {
  if (!(Number(message.headers['content-length']) <= MAX_WRITE_BYTES))
    throw new SherdError('Invalid', `a note of progress has at most ${MAX_WRITE_BYTES} bytes`);
  return (await message.toArray()) as Buffer[];
}

export function lendStore(store: Store): Api {
  const answer = async (route: string, query: URLSearchParams, message: IncomingMessage): Promise<Buffer | void> => {
    if (route === 'GET /hello') return;
    if (route === 'GET /list') {
      const { blobs, next } = await store.list(query.get('cursor') ?? undefined);
      return Buffer.from(JSON.stringify({ blobs: blobs.filter((it) => isLent(it.name)), next }));
    }
    if (route === 'GET /read') {
      const asked = readSchema.safeParse(Object.fromEntries(query)).data;
      if (!asked || !isLent(asked.name)) throw new SherdError('Invalid', 'only the saved catalog can be read');
      const bytes = Buffer.alloc(asked.length);
      return bytes.subarray(0, await store.read(asked.name, asked.offset, bytes));
    }
    if (route === `PUT /${PROGRESS}`) return store.replace(PROGRESS, await readBody(message));
    // An older node asks for this before its PUT. The old note must stand until the new one does.
    if (route === `DELETE /${PROGRESS}`) return;
    throw new SherdError('Unavailable', NOT_SERVING);
  };
  return async (message, response) => {
    if (!isNode(message.socket as TLSSocket)) throw new SherdError('Unavailable', NOT_SERVING);
    // Even without a listener, the server would end a request that a slow cloud holds up.
    message.socket.setTimeout(TIMEOUT_MS);
    const { pathname, searchParams } = new URL(message.url!, 'https://node');
    const route = `${message.method} ${pathname.replace(API_PREFIX + PATH, '')}`;
    response.end((await answer(route, searchParams, message)) ?? '');
  };
}

/** Another node's store. Of its blobs, only the note of progress can be written. */
export class BorrowedStore implements Store {
  readonly description: string;
  readonly #agent = new Agent({ keepAlive: true });

  constructor(
    private readonly address: Address,
    private readonly tls: ControlTls,
  ) {
    this.description = `The store of ${formatAddress(address)}`;
  }

  /** Resolves if its node lends it. */
  async greet(): Promise<void> {
    await this.#ask({ method: 'GET', path: '/hello', timeoutMs: 5000 });
  }

  async put(name: string): Promise<void> {
    throw new SherdError('Invalid', `${this.description} is only lent, so ${name} cannot be put into it`);
  }

  async replace(name: string, parts: Buffer[]): Promise<void> {
    await this.#ask({ method: 'PUT', path: `/${name}`, body: Buffer.concat(parts) });
  }

  async read(name: string, offset: number, into: Buffer): Promise<number> {
    const query = new URLSearchParams({ name, offset: String(offset), length: String(into.length) });
    return (await this.#ask({ method: 'GET', path: `/read?${query.toString()}` })).copy(into);
  }

  async delete(name: string): Promise<void> {
    throw new SherdError('Invalid', `${this.description} is only lent, so ${name} cannot be deleted from it`);
  }

  async list(cursor?: string): ReturnType<Store['list']> {
    const query = cursor === undefined ? '' : `?cursor=${encodeURIComponent(cursor)}`;
    return pageSchema.parse(JSON.parse((await this.#ask({ method: 'GET', path: `/list${query}` })).toString()));
  }

  async close(): Promise<void> {
    this.#agent.destroy();
  }

  #ask(request: ControlRequest): Promise<Buffer> {
    const whole = { timeoutMs: TIMEOUT_MS, ...request, path: PATH + request.path };
    return askControl(this.address, this.tls, whole, this.#agent);
  }
}
