import { randomBytes, type KeyObject } from 'node:crypto';
import type { Clock } from '../../base/clock.js';
import type { Catalog } from '../../catalog/catalog.js';
import { walk } from '../../catalog/walk.js';
import { catalogKeys, under } from '../../format/catalog-keys.js';
import { encodeRecord } from '../../format/record.js';
import type { Content } from '../content.js';
import { bucketExists, type Buckets } from './buckets.js';
import { listNames, type ListQuery, type Page } from './listing.js';
import { NameError } from './name-error.js';
import type { Body, ObjectName, Objects, Precondition } from './objects.js';
import { lastChangeKey, retire } from './part-keys.js';
import { openObject, sealObject, type Attributes, type StoredObject } from './stored-object.js';

const UPLOAD_ID_DIGITS = 36;
const UPLOAD_ID = new RegExp(`^[0-9a-f]{${UPLOAD_ID_DIGITS}}$`);

export interface MultipartName extends ObjectName {
  uploadId: string;
}

export type Part = StoredObject & { number: number };

/** Chooses, in order, the parts that make the object, and describes it. It throws to refuse. */
export type Assembler = (
  upload: StoredObject,
  parts: Map<number, Part>,
) => Promise<{ parts: Part[]; attributes: Attributes }>;

/** Uploads that come in parts. Each part is content of its own, so completing one moves no bytes. */
export class Multiparts {
  constructor(
    private readonly catalog: Catalog,
    private readonly buckets: Buckets,
    private readonly objects: Objects,
    private readonly content: Content,
    private readonly secret: KeyObject,
    private readonly clock: Clock,
  ) {}

  /** Resolves to the upload's id. The ids of one key sort by age. */
  async create(name: ObjectName, attributes: Attributes): Promise<string> {
    await this.catalog.checkRoom?.('content');
    const modifiedMs = this.clock.wallMs();
    const uploadId = modifiedMs.toString(16).padStart(12, '0') + randomBytes(12).toString('hex');
    const key = keyOf({ ...name, uploadId });
    const value = sealObject(this.secret, key, { root: undefined, modifiedMs, attributes });
    while (!(await this.catalog.transact([bucketExists(name.bucket)], [{ do: 'put', key, value }]))) {
      await this.buckets.require(name.bucket);
    }
    return uploadId;
  }

  async require(name: MultipartName): Promise<StoredObject> {
    const entry = UPLOAD_ID.test(name.uploadId) && (await this.catalog.get(keyOf(name)));
    if (entry) return openObject(this.secret, entry);
    await this.buckets.require(name.bucket);
    throw new NameError('NoSuchUpload', 'There is no such multipart upload. It may have been completed or aborted.');
  }

  async putPart(name: MultipartName, number: number, body: Body): Promise<StoredObject> {
    await this.objects.checkRoom(await this.buckets.require(name.bucket), name, body.sizeBytes);
    return this.content.upload(async (upload) => {
      const root = await upload.write(body);
      const part = { root, attributes: body.describe(), modifiedMs: this.clock.wallMs() };
      const key = catalogKeys.part(name.uploadId, number);
      await upload.commit(async (isRetry) => {
        if (isRetry) await this.require(name);
        return {
          conditions: [{ if: 'present', key: keyOf(name) }],
          changes: [
            { do: 'put', key, value: sealObject(this.secret, key, part) },
            { do: 'put', key: lastChangeKey(name.uploadId), value: encodeRecord({}) },
          ],
        };
      });
      return part;
    });
  }

  /** The parts whose numbers are greater than `afterNumber`, in order. */
  async *parts({ uploadId }: MultipartName, afterNumber: number = 0): AsyncGenerator<Part> {
    const { start, end } = under(catalogKeys.parts(uploadId));
    for await (const entry of walk(this.catalog, { start: catalogKeys.part(uploadId, afterNumber + 1), end })) {
      yield { number: Number(entry.key.toString('utf8', start.length)), ...openObject(this.secret, entry) };
    }
  }

  /** The object appears and the upload goes in one commit, so no later abort can harm the object. */
  async complete(name: MultipartName, assemble: Assembler, precondition?: Precondition): Promise<StoredObject> {
    try {
      return await this.#complete(name, assemble, precondition);
    } catch (error) {
      // A client whose reply was lost asks again, and gets the same answer.
      const existing = error instanceof NameError && (await this.objects.find(name));
      if (existing && existing.attributes.uploadId === name.uploadId) return existing;
      throw error;
    }
  }

  async abort(name: MultipartName): Promise<void> {
    do await this.require(name);
    while (!(await this.catalog.transact([{ if: 'present', key: keyOf(name) }], retire(keyOf(name)))));
  }

  /** An item's name, as `query.after` and `next` have it, is its key, a zero byte and its upload's id. */
  async list(bucket: string, query: ListQuery): Promise<Page<StoredObject & { key: string; uploadId: string }>> {
    const suffix = 1 + UPLOAD_ID_DIGITS;
    const page = await listNames(this.catalog, catalogKeys.multiparts(bucket, ''), query, suffix);
    const items = page.items.map(({ name, entry }) => ({
      key: name.slice(0, -suffix),
      uploadId: name.slice(-UPLOAD_ID_DIGITS),
      ...openObject(this.secret, entry),
    }));
    return { ...page, items };
  }

  #complete(name: MultipartName, assemble: Assembler, precondition: Precondition | undefined): Promise<StoredObject> {
    return this.content.upload(async (upload) => {
      let object: StoredObject | undefined;
      await upload.commit(async () => {
        const started = await this.require(name);
        const revision = (await this.catalog.get(lastChangeKey(name.uploadId)))?.revision ?? 0;
        const uploaded = new Map<number, Part>();
        for await (const part of this.parts(name)) uploaded.set(part.number, part);
        // If the upload ended while its parts were read, that is the error to give, and not a missing part.
        await this.require(name);
        const { parts, attributes } = await assemble(started, uploaded);
        const root = await upload.join(parts.flatMap((part) => part.root ?? []));
        const whole = { root, attributes: { ...attributes, uploadId: name.uploadId }, modifiedMs: this.clock.wallMs() };
        const { conditions, changes, ...named } = await this.objects.naming(
          await this.buckets.require(name.bucket),
          name,
          whole,
          precondition,
        );
        ({ object } = named);
        conditions.push(
          { if: 'present', key: keyOf(name) },
          { if: 'revision', key: lastChangeKey(name.uploadId), revision },
        );
        return { conditions, changes: [...changes, ...retire(keyOf(name))] };
      });
      return object!;
    });
  }
}

function keyOf(name: MultipartName): Buffer {
  return catalogKeys.multipart(name.bucket, name.key, name.uploadId);
}
