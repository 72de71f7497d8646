// Reads a stopped local pool by docs/format.md alone. It imports nothing of Sherd, and checks all that it passes.
import assert from 'node:assert/strict';
import { createDecipheriv, createHash, createHmac, hkdfSync } from 'node:crypto';
import { readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import { blake3 } from 'hash-wasm';
import { open } from 'lmdb';
import { unpack } from 'msgpackr';

const digestSize = (id) => ({ 1: 32, 2: 64 })[id[0]];

async function hash(id, bytes) {
  return id[0] === 1 ? Buffer.from(await blake3(bytes), 'hex') : createHash('sha3-512').update(bytes).digest();
}

async function mac(id, key, bytes) {
  if (id[0] === 1) return Buffer.from(await blake3(bytes, 256, key), 'hex');
  return createHmac('sha3-512', key).update(bytes).digest().subarray(0, 32);
}

export function decrypt(key, nonce, associated, sealed) {
  const decipher = createDecipheriv('aes-256-gcm', key, nonce).setAAD(associated).setAuthTag(sealed.subarray(-16));
  return Buffer.concat([decipher.update(sealed.subarray(0, -16)), decipher.final()]);
}

function times(a, b) {
  let product = 0;
  for (; b; b >>= 1, a = a & 0x80 ? (a << 1) ^ 0x11d : a << 1) if (b & 1) product ^= a;
  return product;
}

function parityOf(payloads, row) {
  const parity = Buffer.alloc(payloads[0].length);
  payloads.forEach((payload, column) => {
    const x = 32 + row;
    const factor = [...Array(256).keys()].find((it) => times(it, times(32, x ^ column)) === times(x, 32 ^ column));
    payload.forEach((byte, at) => (parity[at] ^= times(byte, factor)));
  });
  return parity;
}

class Reader {
  constructor(folder, table) {
    const master = Buffer.from(JSON.parse(readFileSync(join(folder, 'keys.json'))).masterKey, 'hex');
    this.derive = (use) => Buffer.from(hkdfSync('sha256', master, '', `sherd 1 ${use}`, 32));
    this.get = (key) => table.get(key).subarray(8);
    const stores = readdirSync(join(folder, 'nodes')).map((node) => join(folder, 'nodes', node, 'store'));
    this.stores = new Map(stores.map((store) => [JSON.parse(readFileSync(join(store, 'store.json'))).id, store]));
  }

  async object(key) {
    const value = this.get(key);
    const head = value.subarray(0, 3 + value.readUInt16BE(1) + 16);
    const recordKey = createHmac('sha256', this.derive('records')).update(head).update(key).digest();
    const hidden = unpack(decrypt(recordKey, Buffer.alloc(12), Buffer.alloc(0), value.subarray(head.length)));
    const { root, depth, size } = unpack(head.subarray(3, -16));
    return { etag: hidden.etag, bytes: root ? await this.content(root, hidden.key, depth, size) : Buffer.alloc(0) };
  }

  async content(id, key, depth, size) {
    const block = await this.block(id);
    assert.deepEqual([...block.subarray(0, 4)], [1, Math.min(depth, 1), 0, 0]);
    const header = block.subarray(0, 8 + block.readUInt32BE(4));
    const segments = [];
    for (let at = header.length; at < block.length; at += 32_784) {
      const nonce = Buffer.alloc(12);
      nonce[nonce.writeUInt32BE(segments.length, 7)] = at + 32_784 >= block.length;
      segments.push(decrypt(key, nonce, header, block.subarray(at, at + 32_784)));
    }
    const plaintext = Buffer.concat(segments);
    assert.deepEqual(await mac(id, await mac(id, this.derive('convergence'), header), plaintext), key);

    const pieces = depth === 0 ? [plaintext] : [];
    for (
      let [at, rest] = [0, header.subarray(8)];
      rest.length > 0;
      at += 41, rest = rest.subarray(1 + digestSize(rest))
    ) {
      const child = [rest.subarray(0, 1 + digestSize(rest)), plaintext.subarray(at + 9, at + 41), plaintext[at]];
      pieces.push(await this.content(...child, Number(plaintext.readBigUInt64BE(at + 1))));
    }
    assert.equal(Buffer.concat(pieces).length, size);
    return Buffer.concat(pieces);
  }

  async block(id) {
    const record = this.get(Buffer.concat([Buffer.from('b/'), id]));
    const [data, parity, length] = [record[2], record[3], record.readUInt32BE(4)];
    const payloads = [];
    for (let index = 0; index < data + parity; index++) {
      const entry = record.subarray(8 + index * (25 + digestSize(id))).subarray(0, 25 + digestSize(id));
      const blob = entry.toString('hex', 9, 21);
      const path = join(
        this.stores.get(entry.toString('hex', 0, 8)),
        ['fragments', 'packs'][entry[8]],
        blob.slice(0, 2),
        blob,
      );
      const fragment = readFileSync(path).subarray(entry.readUInt32BE(21));
      const fields = Buffer.concat([
        Buffer.from('SHRD'),
        Buffer.of(1, data, parity, index),
        record.subarray(4, 8),
        id,
        entry.subarray(25),
      ]);
      assert.deepEqual(
        [fragment.subarray(0, fields.length), fragment.readUInt32BE(fields.length)],
        [fields, crc32(fields)],
      );
      const payload = fragment.subarray(fields.length + 4).subarray(0, Math.ceil(length / data));
      assert.deepEqual(await hash(id, payload), entry.subarray(25));
      if (index >= data) assert.ok(payload.equals(parityOf(payloads.slice(0, data), index - data)));
      payloads.push(payload);
    }
    const block = Buffer.concat(payloads).subarray(0, length);
    assert.deepEqual(await hash(id, block), id.subarray(1));
    return block;
  }
}

/** Gives `work` a reader, and a function that lists the keys under a prefix that ends in a slash. */
export async function withReader(folder, work) {
  const root = open({ path: join(folder, 'catalog') });
  try {
    const table = root.openDB({ name: 'entries-1', keyEncoding: 'binary', encoding: 'binary' });
    const keysUnder = (prefix) => [
      ...table.getKeys({ start: Buffer.from(prefix), end: Buffer.from(`${prefix.slice(0, -1)}0`) }),
    ];
    return await work(new Reader(folder, table), keysUnder);
  } finally {
    await root.close();
  }
}

/** Resolves to `{ etag, bytes }` for each key. */
export function readBucket(folder, bucket) {
  return withReader(folder, async (reader, keysUnder) => {
    const objects = {};
    for (const key of keysUnder(`o/${bucket}/`))
      objects[String(key.subarray(`o/${bucket}/`.length))] = await reader.object(key);
    return objects;
  });
}
