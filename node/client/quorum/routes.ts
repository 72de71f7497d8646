import { buffer } from 'node:stream/consumers';
import { z } from 'zod';
import { SherdError, messageOf } from '../../base/errors.js';
import { parseEntry, type SignedEntry } from '../../format/quorum/entries.js';
import { sha256, type KeyPair } from '../../format/quorum/keys.js';
import { MEMBER_HEADER, proveMember } from '../../format/quorum/member-proof.js';
import type { Pieces } from '../../format/quorum/sealing.js';
import { logPageSchema, piecesSchema } from '../../schemas/quorum.js';
import { API_PREFIX } from '../../schemas/status.js';
import { callApi } from '../api.js';
import type { PoolClient, Request } from '../client.js';

/** The quorum's routes. Nothing that they return has been checked. */
export class QuorumRoutes {
  constructor(
    private readonly client: PoolClient,
    private readonly member: KeyPair | undefined,
  ) {}

  async log(after: number): Promise<SignedEntry[]> {
    const request = { ...this.#request("read the quorum's log", 'GET', '/log'), query: { after: String(after) } };
    return (await callApi(this.client, logPageSchema, request)).entries;
  }

  async submit(action: string, entry: SignedEntry, pieces: Buffer[]): Promise<void> {
    const encoded = pieces.map((it) => it.toString('base64'));
    const needsAnnex = !!entry.annex && parseEntry(entry.text).action.do === 'vote';
    const body = needsAnnex ? { entry, pieces: [], release: encoded[0] } : { entry, pieces: encoded };
    await callApi(this.client, z.undefined(), this.#request(action, 'POST', '/log', body)).catch((cause: unknown) => {
      if (!needsAnnex || !messageOf(cause).includes('a share that did not come with it')) throw cause;
      const message = `Cannot ${action}: the gateway is too old to keep a locked share. Try again once it is upgraded`;
      throw new SherdError('Unavailable', message, { cause });
    });
  }

  shares(documents: string[]): Promise<Pieces> {
    return this.#pieces(this.#request('fetch your shares', 'POST', '/shares', { documents }));
  }

  releases(proposal: string): Promise<Pieces> {
    return this.#pieces(this.#request('fetch the approved shares', 'GET', `/proposals/${proposal}/shares`));
  }

  async putContent(id: string, ciphertext: Buffer): Promise<void> {
    await callApi(
      this.client,
      z.undefined(),
      this.#request('store the document', 'PUT', `/documents/${id}`, ciphertext),
    );
  }

  async getContent(id: string, sizeBytes: number): Promise<Buffer> {
    const request = this.#request('fetch the document', 'GET', `/documents/${id}`);
    const response = await this.client.open({ ...request, path: API_PREFIX + request.path });
    if (Number(response.headers['content-length']) !== sizeBytes) {
      response.destroy();
      throw new SherdError('Damaged', `the pool gave wrong bytes for the document ${id}`);
    }
    return buffer(response).catch((cause: unknown) => {
      throw new SherdError('Unavailable', 'Cannot fetch the document: the pool could not send all of it', { cause });
    });
  }

  async #pieces(request: Request): Promise<Pieces> {
    const { pieces } = await callApi(this.client, piecesSchema, request);
    return new Map(Object.entries(pieces).map(([name, bytes]) => [name, Buffer.from(bytes, 'base64')]));
  }

  #request(action: string, method: string, route: string, content?: object): Request {
    const path = `/quorum${route}`;
    const bytes = content && (Buffer.isBuffer(content) ? content : Buffer.from(JSON.stringify(content)));
    return {
      action,
      method,
      path,
      headers: this.member && {
        [MEMBER_HEADER]: proveMember(this.member, `${method} ${API_PREFIX}${path}`, Date.now()),
      },
      body: bytes && { parts: [bytes], payloadHash: sha256(bytes) },
    };
  }
}
