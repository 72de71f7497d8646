// A pool in memory that serves a quorum's log to real clients. It checks nothing, erases nothing, and can fork the log.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Pins } from '#node/client/quorum/pins.js';
import { Quorum } from '#node/client/quorum/quorum.js';
import { VerifiedLog } from '#node/client/quorum/verified-log.js';
import { writeEntry } from '#node/format/quorum/entries.js';
import { keyPairOf, newKeyPair, sha256 } from '#node/format/quorum/keys.js';
import { checkEntry, replayEntry } from '#node/format/quorum/log.js';
import { digestOf, pieceName } from '#node/format/quorum/pieces.js';
import { Envelope } from '#node/format/quorum/sealing.js';
import { QuorumState } from '#node/format/quorum/state.js';
import { VOTING_TYPES } from '#node/format/quorum/voting.js';
import { seededBytes } from './seeded.js';

export const NAMES = ['ann', 'bob', 'cy', 'dee', 'eve'];
export const KEYS = Object.fromEntries(NAMES.map((name) => [name, keyPairOf(seededBytes(name, 32))]));
export const memberOf = (name, votingTypes = [...VOTING_TYPES]) => ({ name, key: KEYS[name].publicKey, votingTypes });

const decoded = (record) => new Map(Object.entries(record).map(([name, it]) => [name, Buffer.from(it, 'base64')]));

export class LyingPool {
  entries = [];
  state = new QuorumState();
  /** By name. */
  pieces = new Map();
  contents = new Map();

  /** Each member has their pins in a folder under `homes`. */
  constructor(homes) {
    this.homes = homes;
  }

  static found(homes, threshold, count) {
    const pool = new LyingPool(homes);
    pool.write({ do: 'found', members: NAMES.slice(0, count).map((it) => memberOf(it)), threshold, wishes: [] });
    return pool;
  }

  /**
   * What the first release's clients made of a quorum of ann, bob and cy, with a threshold of two. The fixture is never
   * made anew. Each document holds its own label.
   */
  static released(homes) {
    const fixture = JSON.parse(readFileSync(new URL('../fixtures/quorum-format-1.json', import.meta.url)));
    const pool = new LyingPool(homes);
    Object.assign(pool, { pieces: decoded(fixture.pieces), contents: decoded(fixture.contents), pins: fixture.pins });
    pool.entries = fixture.entries;
    return pool.fork(pool.entries.length);
  }

  /** Gives a member the pin that the first release wrote `when`: at the `founding` or the `end` of its log. */
  plantPin(name, when) {
    mkdirSync(join(this.homes, name), { recursive: true });
    writeFileSync(this.pinPath(name), JSON.stringify(this.pins[when]));
  }

  pinPath(name) {
    return join(this.homes, name, `${this.state.id}.json`);
  }

  /** A pool whose log has only the first `seq` entries, and which has all the pieces. */
  fork(seq) {
    const fork = Object.assign(new LyingPool(), this, {
      entries: this.entries.slice(0, seq),
      state: new QuorumState(),
    });
    for (const entry of fork.entries) replayEntry(fork.state, entry, 'chain');
    return fork;
  }

  /** Returns the entry's id. A piece that does not come with the entry is taken from those that the pool has. */
  append(signed, pieces = []) {
    const checked = checkEntry(this.state, signed, { level: 'chain' });
    for (const { digest, expiresMs } of checked.placements) {
      const piece = [...pieces, ...this.pieces.values()].find((it) => digestOf(it) === digest);
      this.pieces.set(pieceName(checked.entry.seq, digest, expiresMs), piece);
    }
    checked.apply();
    this.entries.push(JSON.parse(JSON.stringify(signed)));
    return sha256(signed.text).slice(0, 20);
  }

  write(action, author, pieces) {
    return this.append(writeEntry(this.state, Date.now(), action, author), pieces);
  }

  sealMasterKey(content) {
    const [author, pieces] = [newKeyPair(), []];
    const terms = { own: { kind: 'master-key', subject: sha256(content) } };
    this.write(
      new Envelope(Buffer.from(content)).seal(this.state, terms, Date.now(), pieces, author.publicKey),
      author,
      pieces,
    );
  }

  askToUnseal({ publicKey: recipient }) {
    const motion = { type: 'POOL_UNSEAL', document: this.state.masterKey.id, gateway: 'gateway-0', recipient };
    return this.write({ do: 'propose', motion, reason: 'a restart', deadlineMs: Date.now() + 3_600_000 });
  }

  labelled(label) {
    return [...this.state.documents.values()].find((it) => it.seal.terms.label === label);
  }

  async member(name, options) {
    const routes = {
      log: async (after) => this.entries.slice(after),
      submit: async (_action, entry, pieces) => void this.append(entry, pieces),
      shares: async () => this.pieces,
      releases: async () => this.pieces,
      putContent: async (id, ciphertext) => void this.contents.set(id, ciphertext),
      getContent: async (id) => this.contents.get(id),
    };
    const log = new VerifiedLog(routes, new Pins(join(this.homes, name)), [KEYS[name].publicKey], options);
    await log.sync();
    return new Quorum(log, routes, KEYS[name]);
  }

  /** Each votes, and deals what they then owe, as `sherd quorum approve` does. */
  async vote(proposal, names, approves = true) {
    for (const name of names) {
      const member = await this.member(name);
      await member.vote(proposal, approves);
      if (approves && this.state.proposal(proposal).roster) await member.deal();
    }
  }

  /** The first of them proposes, and all approve. */
  async open(document, names) {
    const requester = await this.member(names[0]);
    const proposal = await requester.proposeOpen(document, 'a test');
    await this.vote(proposal, names);
    return String(await requester.unseal(proposal));
  }
}
