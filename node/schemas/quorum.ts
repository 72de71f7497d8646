// The quorum's routes, under `/_sherd/v1/quorum`. docs/quorum.md explains them.
import { z } from 'zod';
import {
  MAX_DEALT_AT_ONCE,
  idSchema,
  memberSchema,
  signedEntrySchema,
  thresholdSchema,
} from '../format/quorum/entries.js';
import { proposalViewSchema } from '../format/quorum/views.js';
import { MAX_MEMBERS } from '../format/quorum/voting.js';

const piece = z.base64().max(256);

/** `GET /log?after=SEQ`. An empty page is the last. */
export const logPageSchema = z.object({ entries: z.array(signedEntrySchema) });

/** `POST /log`. */
export const submissionSchema = z.object({
  entry: signedEntrySchema,
  pieces: z.array(piece).max(MAX_DEALT_AT_ONCE * MAX_MEMBERS),
  /** The piece of a vote that has an annex. A gateway that would drop the annex misses this too, and refuses the vote. */
  release: piece.optional(),
});

/** `POST /shares`, for the caller's own. */
export const sharesRequestSchema = z.object({ documents: z.array(idSchema).max(MAX_DEALT_AT_ONCE) });

/** The reply to that, and to `GET /proposals/ID/shares`. It leaves out what no node has. */
export const piecesSchema = z.object({ pieces: z.record(z.string(), piece) });

/** `GET /proposals`: those that are open, and the latest others. */
export const proposalListSchema = z.object({ proposals: z.array(proposalViewSchema) });

/** `PUT /declared`, on the control port: the members and the threshold that the pool's resources ask for. */
export const quorumDeclarationSchema = z.object({
  /** `origin` tells a member who was declared anew from one whom the others have removed. */
  members: z.array(memberSchema.extend({ origin: z.string().optional() })),
  threshold: thresholdSchema,
  founders: z.int().min(1),
});

/** Why a wish opened no proposal: by a member's key, `threshold` or `founding`. */
export const quorumProblemsSchema = z.object({ problems: z.record(z.string(), z.string()) });

export type QuorumDeclaration = z.output<typeof quorumDeclarationSchema>;
export type QuorumProblems = z.output<typeof quorumProblemsSchema>['problems'];
