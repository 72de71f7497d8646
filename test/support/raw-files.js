// The file protocol by hand, with blocks that are not encrypted: a pool cannot tell.
import assert from 'node:assert/strict';
import { createHash, createPrivateKey, createPublicKey, sign } from 'node:crypto';
import { decodeFileHeader, encodeFileHeader, linkTo, slotMessage } from '#node/format/file-block.js';
import { seededBytes } from './seeded.js';

export const ADMIN = { id: 'admin', isAdmin: true };
const ED25519_PREFIX = Buffer.from('302e020100300506032b657004220420', 'hex');

/** Each child is a block that is sent before it in the same parcel, or has a `ticket`. */
export function block(seed, children = [], sizeBytes = 100) {
  const bytes = Buffer.concat([encodeFileHeader(children), seededBytes(seed, sizeBytes)]);
  const id = Buffer.concat([Buffer.of(2), createHash('sha3-512').update(bytes).digest()]).toString('base64url');
  return { ...linkTo(id, bytes.length, children), bytes, tickets: children.map((it) => it.ticket ?? null) };
}

/** The blocks of a tree of three levels, its root last. */
export function tree(seed) {
  const leaves = [1, 2].map((number) => block(`${seed} ${number}`));
  const branch = block(`${seed} branch`, leaves);
  return [...leaves, branch, block(`${seed} root`, [branch])];
}

export const fileAt = (seed) => ({ kind: 'file', secret: seededBytes(seed, 32).toString('base64url') });

export function slotAt(seed) {
  const der = Buffer.concat([ED25519_PREFIX, seededBytes(seed, 32)]);
  const key = createPrivateKey({ key: der, format: 'der', type: 'pkcs8' });
  const address = { kind: 'slot', secret: createPublicKey(key).export({ format: 'jwk' }).x };
  const version = (sequence, root) => {
    const signature = sign(null, slotMessage({ ...address, sequence, root }), key).toString('base64url');
    return { ...address, sequence, signature };
  };
  return { address, version };
}

export const sent = (blocks) => blocks.map(({ id, tickets }) => ({ id, tickets }));
export const linkOf = ({ id, treeBytes, height, ticket = null }) => ({ id, treeBytes, height, ticket });

/** One key's calls to a gateway's `Pool`. */
export class RawFiles {
  constructor(pool, signer = ADMIN) {
    Object.assign(this, { files: pool.files, signer });
  }

  /** The root is the last block, unless `fields` names one. */
  commit(fields, blocks) {
    const request = { ...fields, root: linkOf(fields.root ?? blocks.at(-1)), blocks: sent(blocks) };
    return this.files.commit(
      this.signer,
      request,
      blocks.map((it) => it.bytes),
    );
  }

  async begin() {
    return (await this.files.begin(this.signer)).upload;
  }

  /** Resolves to the blocks with their tickets. */
  async write(upload, blocks) {
    const bytes = blocks.map((it) => it.bytes);
    const { tickets } = await this.files.write(this.signer, { upload, blocks: sent(blocks) }, bytes);
    return blocks.map((it, at) => ({ ...it, ticket: tickets[at] }));
  }

  call(name, request = {}) {
    return this.files[name](this.signer, request);
  }

  /** Resolves to the ids of all blocks under a root, children first. It rejects unless each can be read. */
  async readAll(address) {
    const ids = [];
    const visit = async (handle) => {
      const { blocks, tickets } = await this.files.reader.read({ blocks: [handle] });
      const digest = createHash('sha3-512').update(blocks[0]).digest();
      assert.ok(digest.equals(Buffer.from(handle.id, 'base64url').subarray(1)));
      for (const [at, child] of decodeFileHeader(blocks[0]).children.entries())
        await visit({ ...child, ticket: tickets[0][at] });
      ids.push(handle.id);
    };
    await visit((await this.files.open(address)).root);
    return ids;
  }
}
