import { z } from 'zod';

export const POOL_JOBS = [
  'repair',
  'rebalance',
  'collect',
  'trash',
  'log',
  'snapshot',
  'compact',
  'tally',
  'expire',
] as const;
/** Each node with a store runs these for itself. */
export const NODE_JOBS = ['scrub', 'sweep'] as const;
export const jobNameSchema = z.enum([...POOL_JOBS, ...NODE_JOBS]);
export type JobName = z.output<typeof jobNameSchema>;

export const countsSchema = z.record(z.string(), z.number());
export type Counts = z.output<typeof countsSchema>;

export interface OrderOptions {
  /** For `collect`, in place of the pool's `collectGrace`. */
  graceMs?: number;
  /** For `collect` and `sweep`: count, and change nothing. */
  isDryRun?: boolean;
  /** For `repair`: do not wait for nodes that are away. */
  isImpatient?: boolean;
}

/** `POST /_sherd/v1/upkeep/JOB` and `GET /_sherd/v1/orders/ID`. An order has a task for each node that must act. */
export const orderSchema = z.object({
  id: z.string(),
  tasks: z.array(
    z.object({
      /** A job's name, or `JOB/NODE`. */
      task: z.string(),
      isDone: z.boolean(),
      counts: countsSchema,
      notice: z.string().optional(),
      /** Why it failed. */
      problem: z.string().optional(),
    }),
  ),
});
export type OrderStatus = z.output<typeof orderSchema>;

export const taskStatusSchema = z.object({
  task: z.string(),
  /** The node that runs it now. */
  runningOn: z.string().optional(),
  /** From 0 to 1: how far it has got through the blocks, if it walks them. A pass may walk them more than once. */
  progress: z.number().optional(),
  /** When the last pass ended, as ISO 8601. */
  endedAt: z.string().optional(),
  tookMs: z.number().optional(),
  /** Of the pass under way, or else of the last. */
  counts: countsSchema,
  problem: z.string().optional(),
});
export type TaskStatus = z.output<typeof taskStatusSchema>;

/** `PUT` and `GET /_sherd/v1/nodes/NAME/drain`. It counts fragments. */
export const drainSchema = z.object({
  node: z.string(),
  state: z.string(),
  isPermanent: z.boolean(),
  /** Whether the Kubernetes operator began it. */
  isDeclared: z.boolean().optional(),
  deadline: z.string().optional(),
  /** Null until they have been counted. */
  pending: z.number().nullable(),
  inProgress: z.number(),
  completed: z.number(),
  /** Pending ones that no other node can take, or that cannot be read. */
  stuck: z.number(),
  isDone: z.boolean(),
  doneAt: z.string().optional(),
});
export type DrainStatus = z.output<typeof drainSchema>;
