import { randomBytes } from 'node:crypto';
import { SherdError } from '../base/errors.js';
import type { Catalog, Change } from '../catalog/catalog.js';
import { getRecord, unchanged, updateRecord } from '../catalog/records.js';
import { catalogKeys } from '../format/catalog-keys.js';
import { formatCoding, widthOf } from '../format/coding.js';
import { decodeRecord } from '../format/record.js';
import type { PoolContext } from '../pool/context.js';
import type { Member } from '../pool/member.js';
import { planBlock } from '../pool/placement.js';
import type { Drain, NodeRecord } from '../pool/registry.js';
import { NODE_JOBS, type DrainStatus } from '../schemas/upkeep.js';
import type { JobRecord } from './board.js';
import type { Pass } from './job.js';

type Figure = 'pending' | 'inProgress' | 'completed' | 'stuck';

/** A drain's figures lie among the counts of `repair`, which does its work. */
const countName = (drain: Drain, figure: Figure): string => `drain/${drain.id}/${figure}`;

function changeDrain(catalog: Catalog, name: string, change: (drain?: Drain) => Drain | undefined): Promise<void> {
  return updateRecord<NodeRecord>(catalog, catalogKeys.node(name), (it) => it && { ...it, drain: change(it.drain) });
}

async function requireStoreNode({ members }: PoolContext, name: string): Promise<Member> {
  await members.refresh();
  const member = members.named(name);
  if (member?.hasStore) return member;
  if (member) throw new SherdError('Invalid', `${name} has no store, so it can be stopped without a drain`);
  throw new SherdError('NotFound', `the pool has no node of that name; "sherd status" lists them`);
}

/** Asking again for the same kind of drain only sets its deadline. One for a restart that was done is checked anew. */
export async function startDrain(
  context: PoolContext,
  name: string,
  { isPermanent, withinMs, isDeclared }: { isPermanent: boolean; withinMs?: number; isDeclared?: boolean },
): Promise<void> {
  const member = await requireStoreNode(context, name);
  if (member.drain?.isPermanent && !isPermanent)
    throw new SherdError(
      'Invalid',
      `${name} is drained for good; add --permanent to follow that, or --cancel to end it`,
    );
  if (member.isOnline && !member.drain?.isPermanent) checkRest(context, member, { isPermanent, isDeclared });
  const deadlineMs = withinMs === undefined ? undefined : context.clock.wallMs() + withinMs;
  await changeDrain(context.catalog, name, (before) =>
    before?.isPermanent === isPermanent && (isPermanent || !before.isDone)
      ? { ...before, deadlineMs: deadlineMs ?? before.deadlineMs }
      : { id: randomBytes(6).toString('hex'), isPermanent, deadlineMs, isDeclared, isDone: false },
  );
}

function checkRest(
  { members, settings, random }: PoolContext,
  leaving: Member,
  { isPermanent, isDeclared }: Pick<Drain, 'isPermanent' | 'isDeclared'>,
): void {
  const { erasure: coding } = settings;
  const rest = members.withStores.filter((it) => it !== leaving && !it.drain?.isPermanent && !it.isGivenUp);
  if (isPermanent && rest.length < widthOf(coding)) {
    throw new SherdError(
      'Invalid',
      `without ${leaving.name} the pool has ${rest.length} nodes, and ${formatCoding(coding)} needs ` +
        `${widthOf(coding)}; add a node or choose a narrower coding first`,
    );
  }
  // A resource may ask for a pool that survives less than it does now, such as one that lies in a single bucket.
  const layout = isDeclared ? rest : members.laidOutFor(coding);
  const usable = rest.filter((it) => it.takesWrites);
  if (!planBlock({ coding, layout, usable, blockBytes: 0, random }))
    throw new SherdError('Invalid', `without ${leaving.name} too few nodes would be left to take writes`);
}

export async function cancelDrain(context: PoolContext, name: string): Promise<void> {
  await requireStoreNode(context, name);
  await changeDrain(context.catalog, name, () => undefined);
}

/** Takes a node off the pool's list. If it starts again, it joins as a new one. */
export async function forgetNode({ members, catalog }: PoolContext, name: string): Promise<void> {
  const key = catalogKeys.node(name);
  const entry = await catalog.get(key);
  if (!entry) return;
  const { roles, drain } = decodeRecord<NodeRecord>(entry.value);
  if (roles.includes('store') && !(drain?.isPermanent && drain.isDone))
    throw new SherdError('Invalid', `${name} may hold fragments; drain it for good first`);
  await members.refresh();
  if (members.named(name)?.isOnline) throw new SherdError('Invalid', `${name} still runs; stop it first`);
  const tasks = NODE_JOBS.flatMap((job) => [catalogKeys.job(`${job}/${name}`), catalogKeys.wake(`${job}/${name}`)]);
  const changes = [key, ...tasks].map((key): Change => ({ do: 'delete', key }));
  if (!(await catalog.transact([unchanged(key, entry)], changes)))
    throw new SherdError('Busy', `${name} changed meanwhile; try again`);
}

export function advanceDrain(catalog: Catalog, name: string, { id }: Drain, step: Partial<Drain>): Promise<void> {
  return changeDrain(catalog, name, (drain) => (drain?.id === id ? { ...drain, ...step } : drain));
}

export async function readDrain(context: PoolContext, name: string): Promise<DrainStatus> {
  const member = await requireStoreNode(context, name);
  const repair = await getRecord<JobRecord>(context.catalog, catalogKeys.job('repair'));
  const status = describeDrain(member, repair);
  if (!status) throw new SherdError('NotFound', `${name} is not being drained`);
  return status;
}

export function describeDrain({ name, state, drain }: Member, repair: JobRecord | undefined): DrainStatus | undefined {
  if (!drain) return undefined;
  const counts = repair?.running?.counts ?? repair?.last?.counts;
  const figure = (it: Figure): number | undefined => counts?.[countName(drain, it)];
  const { isPermanent, isDeclared, deadlineMs, isDone, doneWallMs } = drain;
  const asTime = (ms?: number): string | undefined => (ms === undefined ? undefined : new Date(ms).toISOString());
  return {
    node: name,
    state,
    isPermanent,
    isDeclared,
    deadline: asTime(deadlineMs),
    pending: isDone ? 0 : (figure('pending') ?? null),
    inProgress: figure('inProgress') ?? 0,
    completed: figure('completed') ?? 0,
    stuck: isDone || repair?.running ? 0 : (figure('stuck') ?? 0),
    isDone,
    doneAt: asTime(doneWallMs),
  };
}

/** Keeps the figures of the drains that stood when a pass of `repair` began. */
export class DrainTally {
  readonly #drains = new Map<string, Drain>();

  constructor(private readonly pass: Pass) {
    for (const { name, drain } of pass.context.members.all) {
      if (!drain) continue;
      this.#drains.set(name, drain);
      for (const key of [countName(drain, 'completed'), countName(drain, 'pending')])
        if (key in pass.lastCounts) pass.counts[key] = pass.lastCounts[key]!;
    }
  }

  /** Takes the count of fragments that must leave each node. */
  surveyed(leaving: Map<string, number>): void {
    for (const [name, drain] of this.#drains) this.pass.counts[countName(drain, 'pending')] = leaving.get(name) ?? 0;
  }

  beginRound(): void {
    for (const drain of this.#drains.values()) this.pass.counts[countName(drain, 'stuck')] = 0;
  }

  stuck(member: Member): void {
    this.#add([member], { stuck: 1 });
  }

  async moving(sources: Member[], move: () => Promise<'moved' | 'later' | 'never'>): Promise<void> {
    this.#add(sources, { pending: -1, inProgress: 1 });
    const outcome = await move();
    const isMoved = Number(outcome === 'moved');
    this.#add(sources, {
      inProgress: -1,
      completed: isMoved,
      pending: 1 - isMoved,
      stuck: Number(outcome === 'never'),
    });
  }

  /** The drains that are not done, and have nothing left to move. */
  emptied(): [string, Drain][] {
    return [...this.#drains].filter(([, it]) => !it.isDone && this.pass.counts[countName(it, 'pending')] === 0);
  }

  #add(members: Member[], amounts: Partial<Record<Figure, number>>): void {
    for (const drain of members.flatMap((it) => this.#drains.get(it.name) ?? [])) {
      for (const [figure, amount] of Object.entries(amounts))
        this.pass.count(countName(drain, figure as Figure), amount);
    }
  }
}
