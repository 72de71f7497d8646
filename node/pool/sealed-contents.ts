import { createHash, type KeyObject } from 'node:crypto';
import { SherdError } from '../base/errors.js';
import { unchanged } from '../catalog/records.js';
import { catalogKeys } from '../format/catalog-keys.js';
import type { Content } from './content.js';
import type { PoolContext } from './context.js';
import { openObject, sealObject, type StoredObject } from './names/stored-object.js';

/** The ciphertext of the quorum's documents, which is stored as an object's content is. */
export class SealedContents {
  constructor(
    private readonly context: PoolContext,
    private readonly content: Content,
    private readonly secret: KeyObject,
  ) {}

  /** The same bytes may be sent again, and no others. */
  async write(id: string, sizeBytes: number, chunks: AsyncIterable<Buffer>): Promise<void> {
    const key = catalogKeys.document(id);
    const hash = createHash('sha256');
    await this.content.upload(async (upload) => {
      const root = await upload.write({ sizeBytes, chunks, observe: async (bytes) => hash.update(bytes) });
      const attributes = { etag: hash.digest('hex'), headers: [] };
      const object: StoredObject = { root, modifiedMs: this.context.clock.wallMs(), attributes };
      await upload.commit(async () => {
        const before = await this.context.catalog.get(key);
        if (before && openObject(this.secret, before).attributes.etag !== attributes.etag)
          throw new SherdError('Invalid', `the document ${id} has other content`);
        const value = sealObject(this.secret, key, object);
        return { conditions: [unchanged(key, before)], changes: [{ do: 'put', key, value }] };
      });
    });
  }

  async read(id: string): Promise<{ sizeBytes: number; chunks: AsyncGenerator<Buffer, void> }> {
    const entry = await this.context.catalog.get(catalogKeys.document(id));
    const root = entry && openObject(this.secret, entry).root;
    if (!root) throw new SherdError('NotFound', `the pool has no content for the document ${id}`);
    return { sizeBytes: root.sizeBytes, chunks: this.content.read(root, { start: 0, end: root.sizeBytes }) };
  }
}
