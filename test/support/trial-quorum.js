// A local pool with a quorum, and its members as library clients and as commands.
import assert from 'node:assert/strict';
import { readFile, readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { PoolClient } from '#node/client/client.js';
import { openQuorum } from '#node/client/quorum/index.js';
import { loadMemberKey } from '#node/client/quorum/key-file.js';
import { QuorumRoutes } from '#node/client/quorum/routes.js';
import { decryptOnce, decryptWith, deriveKey } from '#node/format/quorum/keys.js';
import { unlockRelease } from '#node/format/quorum/locks.js';
import { bindingOf } from '#node/format/quorum/sealing.js';
import { combine } from '#node/format/quorum/sharing.js';
import { startPool } from './local-pool.js';

export function subsetsOf(items, size) {
  if (size === 0) return [[]];
  return items.flatMap((it, at) => subsetsOf(items.slice(at + 1), size - 1).map((rest) => [it, ...rest]));
}

export class TrialQuorum {
  constructor(pool) {
    this.pool = pool;
  }

  static async start(...flags) {
    return new TrialQuorum(await startPool({ flags: ['--nodes', '2', '--data', '1', '--parity', '1', ...flags] }));
  }

  get connection() {
    return { endpoint: this.pool.endpoint, ...this.pool.credentials, region: 'us-east-1' };
  }

  keyFile(index) {
    return join(this.pool.dir, 'members', `${index}.key`);
  }

  key(index) {
    return loadMemberKey(this.keyFile(index));
  }

  member(index, options) {
    return openQuorum(this.connection, { keyFile: this.keyFile(index), home: this.pool.home, ...options });
  }

  /** Runs a command as a member, and resolves to what it printed. */
  async as(index, ...args) {
    const { code, stdout, stderr } = await this.pool.sherd([...args, '--as', this.keyFile(index)]);
    assert.equal(code, 0, stderr);
    return stdout.trim();
  }

  /** The first of them proposes, and all approve. */
  async open(document, indices) {
    const members = await Promise.all(indices.map((it) => this.member(it)));
    const proposal = await members[0].proposeOpen(document, 'a test');
    for (const member of members) await member.vote(proposal, true);
    return members[0].unseal(proposal);
  }

  /** All vote, and then all deal. */
  async approve(proposal, indices) {
    const members = await Promise.all(indices.map((it) => this.member(it)));
    for (const member of members) await member.vote(proposal, true);
    for (const member of members) await member.deal();
  }

  async kill(index) {
    process.kill(Number(await readFile(join(this.pool.dir, 'quorum', String(index), 'pid'), 'utf8')), 'SIGKILL');
  }

  async #entries() {
    const [routes, entries] = [new QuorumRoutes(new PoolClient(this.connection)), []];
    for (let page; (page = await routes.log(entries.length)).length > 0;) entries.push(...page);
    return entries.map((it) => JSON.parse(it.text));
  }

  /** The paths of all that the quorum nodes keep. */
  async pieces() {
    const folder = join(this.pool.dir, 'quorum');
    return (await readdir(folder, { recursive: true }))
      .filter((it) => /shares\/\w+\/./.test(it))
      .map((it) => join(folder, it));
  }

  /**
   * Whether someone with every disk and these members' keys opens a document with no vote. They decrypt all that they
   * can, and try every way to fit it together, directly and as parts of a share that was dealt anew.
   */
  async yieldsTo(indices, { id, ciphertext }, state) {
    const read = async (path) => ({ seq: Number(/(\d+)-[^/]*$/.exec(path)[1]), bytes: await readFile(path) });
    const files = await Promise.all((await this.pieces()).map(read));
    const { seal, custody } = state.documents.get(id);
    const { keys, dealings } = custody;
    const approvals = [...state.proposals.values()].flatMap((it) => it.approvals.map((one) => [one.seq, [it, one]]));
    const approvalAt = new Map(approvals);
    const entries = await this.#entries();
    function decrypt(key, seq, bytes) {
      if (!approvalAt.has(seq))
        return entries[seq - 1] && decryptWith(key, bindingOf(id, seal.terms, entries[seq - 1]), bytes);
      const [proposal, approval] = approvalAt.get(seq);
      return decryptWith(key, `release ${proposal.id}`, unlockRelease(proposal, approval, bytes) ?? bytes);
    }
    const found = new Map();
    const add = (place, share) => found.set(`${place} ${share.toString('hex')}`, { place, share });
    for (const key of await Promise.all(indices.map((it) => this.key(it)))) {
      const current = [];
      for (const { seq, bytes } of files) {
        const share = decrypt(key, seq, bytes);
        const dealing = dealings.find((it) => it.seq === seq);
        if (share && dealing) current.push({ place: dealing.from, share });
        else if (share) for (let place = 1; place <= 6; place++) add(place, share);
      }
      if (current.length > 0) add(keys.indexOf(key.publicKey) + 1, combine(current));
    }
    const shares = [...found.values()];
    const isWhole = (some) => new Set(some.map((it) => it.place)).size === some.length;
    return [1, 2, 3].some((size) =>
      subsetsOf(shares, size).some(
        (some) => isWhole(some) && decryptOnce(deriveKey(combine(some), 'document'), ciphertext),
      ),
    );
  }
}
