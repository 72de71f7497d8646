// Opens a local pool's sealed documents by docs/format.md alone. It imports nothing of Sherd, and checks every link and
// signature of the log. It knows none of the rules, and so only documents whose holders have always been the founders.
import assert from 'node:assert/strict';
import { createHash, hkdfSync } from 'node:crypto';
import { readFileSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { secp256k1 } from '@noble/curves/secp256k1.js';
import { unpack } from 'msgpackr';
import { decrypt, withReader } from './second-reader.js';

const { Fn } = secp256k1.Point;
const bytesOf = (hex) => Buffer.from(hex, 'hex');
const sha256 = (text) => createHash('sha256').update(text).digest('hex');
const derive = (secret, use, salt = '') => Buffer.from(hkdfSync('sha256', secret, salt, `sherd 1 ${use}`, 32));
const decryptOnce = (key, sealed) => decrypt(key, Buffer.alloc(12), Buffer.alloc(0), sealed);
const idOf = (seal) => sha256(seal.commitments[0]).slice(0, 20);

function assertSigned(key, message, signature) {
  assert.ok(secp256k1.verify(bytesOf(signature), Buffer.from(`sherd 1 ${message}`), bytesOf(key), { lowS: false }));
}

/** `shares` are pairs of a place and a share. */
function interpolate(shares) {
  const terms = shares.map(([place, share]) =>
    shares
      .filter(([other]) => other !== place)
      .reduce(
        (product, [other]) => Fn.mul(product, Fn.div(BigInt(other), Fn.create(BigInt(other - place)))),
        Fn.fromBytes(share),
      ),
  );
  return Fn.toBytes(terms.reduce((sum, it) => Fn.add(sum, it)));
}

class QuorumReader {
  entries = [];

  constructor(folder, reader, keysUnder) {
    Object.assign(this, { folder, reader });
    for (const key of keysUnder('quorum/log/')) {
      const { text, signature, annex } = unpack(reader.get(key).subarray(1));
      const { seq, prev, by, action } = JSON.parse(text);
      const hash = sha256(text);
      assert.deepEqual([seq, prev], [this.entries.length + 1, this.entries.at(-1)?.hash]);
      if (by) assertSigned(by, `entry ${text}`, signature);
      if (annex) assertSigned(action.commitments?.[0] ?? by, `annex ${hash} ${annex.text}`, annex.signature);
      this.entries.push({ ...action, seq, prev, by, hash, annex: annex && JSON.parse(annex.text) });
    }
    this.keys = this.entries[0].members.map((it) => it.key);
  }

  sealOf(id) {
    return this.entries.find((it) => it.do === 'seal' && idOf(it) === id);
  }

  placeOf(key) {
    return this.keys.indexOf(key) + 1;
  }

  piece(member, seq, digest) {
    const folder = join(this.folder, 'quorum', String(member), 'shares', this.entries[0].hash.slice(0, 20));
    const piece = readFileSync(
      join(
        folder,
        readdirSync(folder).find((it) => it.startsWith(`${seq}-${digest}`)),
      ),
    );
    assert.equal(sha256(piece).slice(0, 32), digest);
    return piece;
  }

  share(member, use, piece) {
    const { secretKey, publicKey } = JSON.parse(readFileSync(join(this.folder, 'members', `${member}.key`)));
    const fresh = piece.subarray(0, 33);
    const shared = secp256k1.getSharedSecret(bytesOf(secretKey), fresh).subarray(1);
    return decryptOnce(derive(shared, use, fresh.toString('hex') + publicKey), piece.subarray(33));
  }

  async content(id, shares) {
    const { bytes } = await this.reader.object(Buffer.from(`d/${id}`));
    return decryptOnce(derive(interpolate(shares), 'document'), bytes);
  }
}

const withQuorum = (folder, work) => withReader(folder, (...parts) => work(new QuorumReader(folder, ...parts)));

/** From the keys and the nodes of these members. */
export function readSealed(folder, id, members) {
  return withQuorum(folder, (quorum) => {
    const seal = quorum.sealOf(id);
    const { label, expiresMs, subset, threshold, own } = seal.terms;
    const terms = sha256(JSON.stringify([label, expiresMs, subset, threshold, own?.kind, own?.subject]));
    const deals = quorum.entries.flatMap(({ documents = [], ...entry }) =>
      documents.filter((it) => it.id === id).map((it) => ({ ...entry, ...it })),
    );
    const dealings = deals.length > 0 ? deals.filter((it) => it.proposal === deals.at(-1).proposal) : [seal];
    const shareOf = (member) =>
      interpolate(
        dealings.map(({ seq, prev, by, pieces }) => {
          const use = seal.annex ? `share ${id} ${prev} ${by} ${terms}` : `share ${id}`;
          return [quorum.placeOf(by), quorum.share(member, use, quorum.piece(member, seq, pieces[member]))];
        }),
      );
    return quorum.content(
      id,
      members.map((it) => [it + 1, shareOf(it)]),
    );
  });
}

/** From what the approvals of a proposal, which nobody rejected, released to this member. */
export function readReleased(folder, proposal, member) {
  return withQuorum(folder, (quorum) => {
    const votes = quorum.entries.filter((it) => it.do === 'vote' && it.proposal === proposal);
    const shares = votes.map(({ seq, by, release, annex }, at) => {
      let piece = quorum.piece(member, seq, release);
      if (annex?.lock) {
        const waiting = quorum.keys.filter((key) => !votes.slice(0, at + 1).some((it) => it.by === key));
        const partOf = (vote) => bytesOf(vote.annex.unlocks.find((it) => it.seq === seq).part);
        const parts = votes.slice(at + 1).map((it) => [waiting.indexOf(it.by) + 1, partOf(it)]);
        piece = decryptOnce(derive(interpolate(parts), 'lock'), piece);
      }
      return [quorum.placeOf(by), quorum.share(member, `release ${proposal}`, piece)];
    });
    return quorum.content(quorum.entries.find((it) => it.hash.startsWith(proposal)).motion.document, shares);
  });
}
