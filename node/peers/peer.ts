import { z } from 'zod';
import type { FragmentPlace } from '../format/block-record.js';
import type { Locator } from '../format/locator.js';
import type { Purpose } from '../stores/reserve.js';

export const reportSchema = z.object({
  kernel: z.string(),
  wallMs: z.number().optional(),
  store: z
    .object({
      id: z.string(),
      usedBytes: z.number(),
      capacityBytes: z.number(),
      freeBytes: z.number(),
      reservedBytes: z.number(),
      /** So little of the reserve is left that a larger catalog might not be saved. */
      isReserveLow: z.boolean().optional(),
      reliability: z.number(),
      problem: z.string().optional(),
      /** Why it takes no writes, though it may serve reads. */
      writeProblem: z.string().optional(),
      /** It has served a newer catalog than the one that its node reads. */
      isAhead: z.literal(true).optional(),
    })
    .optional(),
  /** Of a quorum node, as of entry `seq`: how many pieces it holds, and for how many documents it lacks some. */
  shares: z.object({ seq: z.number(), held: z.number(), missing: z.number() }).optional(),
  /** Set while a gateway is sealed: the public key to which members release their shares. */
  unsealKey: z.string().optional(),
  /** Whether it knows certificates with a role, and answers their calls to the catalog. */
  checksRoles: z.boolean().optional(),
});

/** A quorum node is not believed if it claims a store, which would draw the calls that are meant for another's. */
export const limitedReportSchema = reportSchema.pick({ kernel: true, wallMs: true, shares: true });

/** What a node says of itself. */
export type Report = z.output<typeof reportSchema>;

/** Once `abandoned` is set, a read leaves its buffer alone, so the reader may use it for something else at once. */
export interface Interest {
  abandoned: boolean;
}

/** What one node can ask of another, or of itself. Only ciphertext passes here. Every call has a deadline. */
export interface Peer {
  /** Whether a small call would cost no trip of its own: this is the node itself, or others are about to leave for it. */
  readonly isAtHand: boolean;
  /** With `isThorough`, the node first checks its store. */
  report(isThorough?: boolean): Promise<Report>;
  /** Stores a fragment, header and payload, durably. After a failure, `parts` may still be read. */
  put(parts: Buffer[], purpose?: Purpose): Promise<FragmentPlace>;
  /** Fills all of `into`. `offset` counts from the start of the fragment's header. */
  read(locator: Locator, offset: number, into: Buffer, interest: Interest): Promise<void>;
  /** Whether the fragment has this very header, and a payload that matches it. */
  verify(locator: Locator, header: Buffer): Promise<boolean>;
  /** Frees a fragment that the catalog does not name. */
  discard(locator: Locator, sizeBytes: number): Promise<void>;
  /** Puts a question of the quorum's. It and its answer are JSON of under 64 KiB. */
  ask(question: object): Promise<unknown>;
  /** Fails every call under way. Later calls start afresh. */
  disconnect(): void;
}
