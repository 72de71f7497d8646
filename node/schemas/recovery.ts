import { z } from 'zod';

/** Below the API's prefix, on the control port of the gateway that leads a joint recovery. */
export const RECOVERY_PATH = '/recovery';

export const recoveryProgressSchema = z.object({
  /** In the order in which they come. Only a joint recovery waits. */
  step: z.enum(['waiting', 'listing', 'checking', 'restoring']),
  /** Stores in the first two steps, and pieces of the saved catalog in the others. */
  done: z.number(),
  total: z.number(),
  /** While it restores: the time up to which it will, as ISO 8601. */
  savedAt: z.string().optional(),
});
export type RecoveryProgress = z.output<typeof recoveryProgressSchema>;

/** What a recovery leaves in the catalog about itself. */
export const recoveryRecordSchema = z.object({
  /** The time up to which it restored, as ISO 8601. */
  savedAt: z.string(),
  /** Whether the stores knew of later changes, which could not be read. */
  hasGap: z.boolean(),
});
export type RecoveryRecord = z.output<typeof recoveryRecordSchema>;

export function describeProgress({ step, done, total, savedAt }: RecoveryProgress): string {
  const share = `${done} of ${total}`;
  return {
    waiting: `Waiting for the nodes to lend their stores: ${share}.`,
    listing: `Listing the stores: ${share}.`,
    checking: `Checking the saved catalog: ${share} pieces.`,
    restoring: `Restoring the catalog as saved at ${savedAt}: ${share} pieces.`,
  }[step];
}
