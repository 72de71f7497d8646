// Carries pieces between a gateway and the quorum nodes.
import { batchesOf } from '../base/batches.js';
import { SherdError, messageOf } from '../base/errors.js';
import { digestOf, pieceName, releaseName } from '../format/quorum/pieces.js';
import type { Pieces } from '../format/quorum/sealing.js';
import type { Placement, Proposal, QuorumState } from '../format/quorum/state.js';
import type { Member } from '../pool/member.js';
import type { Members } from '../pool/members.js';
import { piecesSchema } from '../schemas/quorum.js';
import { PIECES_AT_ONCE, type Question } from './questions.js';

export function nodeOf(members: Members, key: string): Member | undefined {
  const nodes = members.all.filter((it) => it.record.member?.publicKey === key);
  return nodes.find((it) => it.isOnline) ?? nodes[0];
}

export class Courier {
  constructor(
    private readonly members: Members,
    private readonly state: QuorumState,
  ) {}

  /** Resolves when the nodes have the pieces of entry `seq`, durably. */
  async place(seq: number, placements: Placement[], pieces: Buffer[]): Promise<void> {
    const byDigest = new Map(pieces.map((it) => [digestOf(it), it.toString('base64')]));
    const loads = new Map<string, [string, string][]>();
    for (const { digest, expiresMs, members, isEverywhere } of placements) {
      const piece = byDigest.get(digest);
      if (piece === undefined) throw new SherdError('Invalid', 'the entry names a share that did not come with it');
      for (const key of isEverywhere ? members : this.#answering(members))
        loads.set(key, [...(loads.get(key) ?? []), [pieceName(seq, digest, expiresMs), piece]]);
    }
    const outcomes = await Promise.allSettled(
      [...loads].map(async ([member, load]) => {
        for (const batch of batchesOf(load, PIECES_AT_ONCE))
          await this.#ask(member, { ask: 'keep', quorum: this.state.id, member, pieces: batch });
      }),
    );
    const failures = outcomes.filter((it) => it.status === 'rejected');
    if (failures.length > 0 && (failures.length === outcomes.length || placements.some((it) => it.isEverywhere)))
      throw failures[0]!.reason;
  }

  async fetch(member: string, names: string[]): Promise<Pieces> {
    const found: Pieces = new Map();
    for (const batch of batchesOf(names, PIECES_AT_ONCE)) {
      const reply = await this.#ask(member, { ask: 'fetch', quorum: this.state.id, member, names: batch });
      for (const [name, bytes] of Object.entries(piecesSchema.parse(reply).pieces))
        found.set(name, Buffer.from(bytes, 'base64'));
    }
    return found;
  }

  /** Every holder's node that answered at the time has a copy of each. */
  async fetchReleases(proposal: Proposal): Promise<Pieces> {
    const names = proposal.approvals.map((it) => releaseName(proposal, it));
    const replies = await Promise.allSettled(this.#answering(proposal.voters.keys).map((it) => this.fetch(it, names)));
    const copies = replies.flatMap((it) => (it.status === 'fulfilled' ? [...it.value] : []));
    return new Map(copies.filter(([name, bytes]) => name.includes(digestOf(bytes))));
  }

  /** All of them if none answers, so that the failure names one. */
  #answering(keys: string[]): string[] {
    const online = keys.filter((it) => nodeOf(this.members, it)?.isOnline);
    return online.length > 0 ? online : keys;
  }

  async #ask(key: string, question: Question): Promise<unknown> {
    if (!nodeOf(this.members, key)?.isOnline) await this.members.refresh();
    const node = nodeOf(this.members, key);
    if (!node) throw new SherdError('Unavailable', `no quorum node stands for ${this.state.nameOf(key)}`);
    return node.peer.ask(question).catch((cause: unknown) => {
      const message = `${node.name}, the node of ${this.state.nameOf(key)}, failed: ${messageOf(cause)}`;
      throw new SherdError('Unavailable', message, { cause });
    });
  }
}
