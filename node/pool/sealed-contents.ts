import { createHash, type KeyObject } from 'node:crypto';
import { SherdError, demand } from '../base/errors.js';
import type { Entry } from '../catalog/catalog.js';
import { unchanged } from '../catalog/records.js';
import { catalogKeys } from '../format/catalog-keys.js';
import type { Content } from './content.js';
import type { PoolContext } from './context.js';
import { chargeSender, type Sender } from './document-senders.js';
import { openObject, sealObject, type StoredObject } from './names/stored-object.js';

/** The ciphertext of the quorum's documents, which is stored as an object's content is. */
export class SealedContents {
  constructor(
    private readonly context: PoolContext,
    private readonly content: Content,
    private readonly secret: KeyObject,
  ) {}

  /** The same bytes may be sent again, and no others. */
  async write(id: string, sizeBytes: number, chunks: AsyncIterable<Buffer>, sender: Sender): Promise<void> {
    const { catalog, clock } = this.context;
    const key = catalogKeys.document(id);
    const hash = createHash('sha256');
    const stored = await catalog.get(key);
    if (stored) {
      // Storing them again could leave garbage that counts against nobody.
      for await (const chunk of chunks) hash.update(chunk);
      return this.#requireSame(id, stored, hash.digest('hex'));
    }
    // What can be refused is refused before the bytes are sent.
    await chargeSender(catalog, sender, id, sizeBytes);
    await this.content.upload(async (upload) => {
      const root = await upload.write({ sizeBytes, chunks, observe: async (bytes) => hash.update(bytes) });
      const attributes = { etag: hash.digest('hex'), headers: [] };
      const object: StoredObject = { root, modifiedMs: clock.wallMs(), attributes };
      await upload.commit(async () => {
        const before = await catalog.get(key);
        if (before) this.#requireSame(id, before, attributes.etag);
        const { conditions, changes } = await chargeSender(catalog, sender, id, sizeBytes);
        const value = sealObject(this.secret, key, object);
        return {
          conditions: [...conditions, unchanged(key, before)],
          changes: [...changes, { do: 'put', key, value }],
        };
      });
    });
  }

  #requireSame(id: string, stored: Entry, etag: string): void {
    demand(openObject(this.secret, stored).attributes.etag === etag, `the document ${id} has other content`);
  }

  async read(id: string): Promise<{ sizeBytes: number; chunks: AsyncGenerator<Buffer, void> }> {
    const entry = await this.context.catalog.get(catalogKeys.document(id));
    const root = entry && openObject(this.secret, entry).root;
    if (!root) throw new SherdError('NotFound', `the pool has no content for the document ${id}`);
    return { sizeBytes: root.sizeBytes, chunks: this.content.read(root, { start: 0, end: root.sizeBytes }) };
  }
}
