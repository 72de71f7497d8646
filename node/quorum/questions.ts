// What nodes ask each other for the quorum's sake.
import { z } from 'zod';
import { idSchema, pointSchema } from '../format/quorum/entries.js';
import { PIECE_NAME } from '../format/quorum/pieces.js';

/** So many fit into one request between peers. */
export const PIECES_AT_ONCE = 128;

const name = z.string().regex(PIECE_NAME);
/** `member` guards against a node that has come to stand for another. */
const shelf = { quorum: idSchema, member: pointSchema };

export const questionSchema = z.discriminatedUnion('ask', [
  z.object({ ask: z.literal('keep'), ...shelf, pieces: z.array(z.tuple([name, z.base64()])) }),
  z.object({ ask: z.literal('fetch'), ...shelf, names: z.array(name).max(PIECES_AT_ONCE) }),
  z.object({ ask: z.literal('master-key'), recipient: pointSchema, proof: z.string() }),
]);

export type Question = z.output<typeof questionSchema>;
export type QuestionOf<Name extends Question['ask']> = Extract<Question, { ask: Name }>;
