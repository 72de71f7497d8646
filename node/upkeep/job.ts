import type { KeyObject } from 'node:crypto';
import type { PoolContext } from '../pool/context.js';
import type { Leases } from '../pool/leases.js';
import type { Pool } from '../pool/pool.js';
import type { Counts, JobName, OrderOptions } from '../schemas/upkeep.js';
import type { FragmentStore } from '../stores/fragment-store.js';
import type { Board } from './board.js';

export interface UpkeepContext extends PoolContext {
  node: string;
  poolId: string;
  leases: Leases;
  /** This node's own store. */
  fragments?: FragmentStore;
  /** Seals the saved catalog. Only a gateway has it. */
  savesKey?: KeyObject;
  /** Opens the records of buckets and objects, for their lifecycle rules. Only a gateway has it. */
  pool?: Pool;
}

/** One run of a job. */
export interface Pass {
  readonly context: UpkeepContext;
  /** Set if someone asked for this pass, and may be waiting. */
  readonly order: OrderOptions | undefined;
  /** What it has done so far. Others see it within seconds. */
  readonly counts: Counts;
  /** Those of the pass before. */
  readonly lastCounts: Counts;
  /** Where the next pass goes on, on any node, if this one ends or dies with it set. */
  cursor: Buffer | undefined;
  /** How far its latest walk through the blocks has got, from 0 to 1. */
  progress?: number;
  /** What it left undone, and why. */
  notice: string | undefined;
  /** Lifts the rate limit. */
  isHurried: boolean;
  /** For how long the pool has run. Unlike a wall clock, it never runs ahead of real time. */
  ageMs(): number;
  count(name: string, amount?: number): void;
  /** Waits until the rate limit allows this much work. Like `sleep`, it throws when the pass must stop. */
  spend(costBytes: number): Promise<void>;
  sleep(durationMs: number): Promise<void>;
}

/**
 * Background work. A claim in the catalog keeps two nodes from doing it twice, but two may overlap after a partition,
 * so no job's safety rests on running alone.
 */
export interface Job {
  readonly name: JobName;
  /** Whether it needs this node's store, and so runs on each node, or a key, or neither. */
  readonly needs?: 'store' | 'key';
  /** Whether a pass is due though nobody woke it. `sinceMs` counts from the end of the last. */
  isDue(context: UpkeepContext, sinceMs: number, board: Board): boolean | Promise<boolean>;
  /** Whether a pass could do anything now. Unless someone orders one, it waits for that. */
  isPossible?(context: UpkeepContext): boolean;
  /** Spares it the rest that otherwise follows each pass. */
  readonly isUrgent?: boolean;
  /** Whether data may be in danger that a pass would lessen. Its rest is then the shortest. */
  isPressing?(context: UpkeepContext, board: Board): boolean;
  run(pass: Pass): Promise<void>;
}
