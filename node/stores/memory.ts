import { SherdError } from '../base/errors.js';
import { LIST_PAGE_BLOBS, missingBlob } from './names.js';
import { sizeOfParts } from './parts.js';
import type { Appender, BlobInfo, Store } from './store.js';

interface Blob {
  /** May be longer than the blob, to leave room for appends. */
  bytes: Buffer;
  sizeBytes: number;
}

/** Keeps blobs for as long as the process lives. For trials and tests. */
export class MemoryStore implements Store {
  readonly description = 'The memory store';
  private readonly blobs = new Map<string, Blob>();

  async put(name: string, parts: Buffer[]): Promise<void> {
    extend(this.create(name), parts);
  }

  replace(name: string, parts: Buffer[]): Promise<void> {
    return this.put(name, parts);
  }

  async read(name: string, offset: number, into: Buffer): Promise<number> {
    const blob = this.blobs.get(name);
    if (!blob) throw missingBlob(this.description, name);
    return offset >= blob.sizeBytes ? 0 : blob.bytes.copy(into, 0, offset, blob.sizeBytes);
  }

  async delete(name: string): Promise<void> {
    this.blobs.delete(name);
  }

  async list(cursor = ''): Promise<{ blobs: BlobInfo[]; next?: string }> {
    const names = [...this.blobs.keys()].filter((name) => name > cursor).sort();
    const blobs = names.slice(0, LIST_PAGE_BLOBS).map((name) => ({ name, sizeBytes: this.blobs.get(name)!.sizeBytes }));
    return { blobs, next: names.length > blobs.length ? blobs.at(-1)!.name : undefined };
  }

  async openAppender(name: string): Promise<Appender> {
    const blob = this.create(name);
    return {
      append: async (parts) => {
        if (this.blobs.get(name) !== blob) {
          throw new SherdError('Unavailable', `${this.description} lost ${name} while it was being written`);
        }
        extend(blob, parts);
      },
      close: async () => {
        blob.bytes = Buffer.from(blob.bytes.subarray(0, blob.sizeBytes));
      },
    };
  }

  async close(): Promise<void> {
    this.blobs.clear();
  }

  private create(name: string): Blob {
    const blob = { bytes: Buffer.alloc(0), sizeBytes: 0 };
    this.blobs.set(name, blob);
    return blob;
  }
}

function extend(blob: Blob, parts: Buffer[]): void {
  const neededBytes = blob.sizeBytes + sizeOfParts(parts);
  if (neededBytes > blob.bytes.length) {
    const larger = Buffer.allocUnsafeSlow(Math.max(neededBytes, 2 * blob.bytes.length));
    blob.bytes.copy(larger);
    blob.bytes = larger;
  }
  for (const part of parts) blob.sizeBytes += part.copy(blob.bytes, blob.sizeBytes);
}
