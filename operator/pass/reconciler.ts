import type { V1Secret } from '@kubernetes/client-node';
import { hasCode, messageOf } from '../../node/base/errors.js';
import type { Log } from '../../node/base/log.js';
import { planBudget, type BudgetPlan } from '../decide/budget.js';
import { findHold } from '../decide/holds.js';
import { desiredObjects, retiredObjects } from '../decide/objects.js';
import type { HealthReport, Observation } from '../decide/observation.js';
import { erasingStatus, poolStatus, type Outcome } from '../decide/pool-status.js';
import { quorumNodeStatus, statusWithoutPool } from '../decide/quorum-status.js';
import { quorumFinding } from '../decide/quorum.js';
import { podsToReplace } from '../decide/rollout.js';
import { planScaling, type ScalePlan } from '../decide/scaling.js';
import { Defragmenter } from '../etcd/defragmenter.js';
import type { Kind, KubeApi } from '../kube/api.js';
import { Applier, identify } from '../kube/applier.js';
import type { OperatorSettings } from '../objects/inputs.js';
import type { Condition } from '../resources/fields.js';
import { quorumNodeSchema, type QuorumNode } from '../resources/quorum-node.js';
import { storagePoolSchema, type StoragePool } from '../resources/storage-pool.js';
import { isRotating } from '../secrets/authorities.js';
import { provision } from '../secrets/provision.js';
import { eraseStep, rememberPoolId, stopErasing } from './erase.js';
import { hasFinalizer, setFinalizer } from './finalizers.js';
import { changeMembers, declare, type Tell } from './membership.js';
import { observe, type Observed } from './observe.js';
import { contactGateway, etcdMembers, haveTakenIn, readRecoveryProgress } from './pods-client.js';
import { declareQuorum, guardMembers, handOverKey } from './quorum.js';
import { Reporter } from './reporter.js';
import { correctClaims, growVolumes, markFounded } from './volumes.js';
import { labelZones } from './zones.js';

/** Kubernetes sends no event when a node's store fails or a user's Secret appears, so the operator looks again. */
const UNSETTLED_POLL_MS = 4000;
const SETTLED_POLL_MS = 15_000;
/** The reasons of conditions that change by themselves, also in a pool that is Ready. */
const HEALING = ['Degraded', 'CatalogDegraded', 'BlocksDegraded', 'BlocksUncounted'];

/** Brings one pool and its QuorumNodes a step closer to their specs: it observes, decides and applies. */
export class Reconciler {
  /** The pool's, after the last pass. */
  conditions: Condition[] = [];
  readonly #applier: Applier;
  readonly #reporter: Reporter;
  readonly #defragmenter = new Defragmenter();

  constructor(
    private readonly api: KubeApi,
    private readonly settings: OperatorSettings,
    readonly namespace: string,
    readonly name: string,
    private readonly log: Log,
  ) {
    this.#applier = new Applier(api);
    this.#reporter = new Reporter(api, log);
  }

  /** Returns how long until the next pass, or undefined when nothing of the pool is left. */
  async reconcile(): Promise<number | undefined> {
    const { pool, quorumNodes } = await this.#readResources();
    if (!pool || pool.metadata.deletionTimestamp) return this.#windUp(pool, quorumNodes);

    const seen = await observe(this.api, { pool, quorumNodes }, this.settings);
    if (!pool.status) await stopErasing(this.api, pool);
    await setFinalizer(this.api, 'StoragePool', pool, pool.spec.deletionPolicy === 'Delete');
    const hold = findHold(seen, new Date());
    if (hold || pool.spec.paused) {
      const { report } = await contactGateway(seen);
      return this.#report(seen, report, { hold, erasure: report.health?.erasure });
    }
    try {
      return await this.#change(seen);
    } catch (error) {
      // A refusal by a quota or a policy needs the user. Anything else is only tried again.
      if (hasCode(error, 'Invalid')) {
        const { report } = await contactGateway(seen);
        await this.#report(seen, report, { hold: { reason: 'ApplyRefused', message: messageOf(error) } });
      }
      throw error;
    }
  }

  async #readResources(): Promise<{ pool?: StoragePool; quorumNodes: QuorumNode[] }> {
    const [pool, { items }] = await Promise.all([
      this.api.get('StoragePool', this.namespace, this.name),
      this.api.list('QuorumNode', this.namespace),
    ]);
    const quorumNodes = items
      .map((it) => quorumNodeSchema.parse(it))
      .filter((it) => it.spec.pool === this.name && (!it.metadata.deletionTimestamp || hasFinalizer('QuorumNode', it)));
    return { pool: pool && storagePoolSchema.parse(pool), quorumNodes };
  }

  async #windUp(pool: StoragePool | undefined, quorumNodes: QuorumNode[]): Promise<number | undefined> {
    this.conditions = [];
    for (const node of quorumNodes) {
      await setFinalizer(this.api, 'QuorumNode', node, false);
      if (!node.metadata.deletionTimestamp)
        await this.#reporter.status('QuorumNode', node, statusWithoutPool(node, new Date()));
    }
    if (!pool || !hasFinalizer('StoragePool', pool)) return quorumNodes.length > 0 ? SETTLED_POLL_MS : undefined;
    const seen = await observe(this.api, { pool, quorumNodes }, this.settings);
    const awaited = await eraseStep(this.api, seen, this.settings);
    if (awaited) await this.#reporter.status('StoragePool', pool, erasingStatus(seen, awaited, new Date()));
    return UNSETTLED_POLL_MS;
  }

  async #change(before: Observed): Promise<number> {
    const tell: Tell = (reason, message) => this.#reporter.event('StoragePool', before.pool, reason, message);
    await rememberPoolId(this.api, before);
    let seen = await this.#provision(before);
    if (await markFounded(this.api, seen)) seen = await observe(this.api, seen, this.settings);
    if (await correctClaims(this.api, seen, tell).catch((error: unknown) => this.#putOff(error)))
      seen = await observe(this.api, seen, this.settings);
    const zoneless = await labelZones(this.api, seen).catch((error: unknown) => this.#putOff(error));
    const first = await contactGateway(seen);
    const budget = planBudget(seen, first.report, new Date());
    seen = await guardMembers(this.api, seen, first.report);
    seen = await this.#applyObjects(seen, planScaling(seen, first.report, new Date()), budget, first.report);

    const [contact, undeclared] = await declare(seen, first, planScaling(seen, first.report, new Date()));
    const quorumProblems = await declareQuorum(seen, contact).catch((error: unknown) => this.#putOff(error));
    await handOverKey(this.api, seen, contact.report, tell);
    const plan = planScaling(seen, contact.report, new Date());
    const refusal = await changeMembers(contact, plan, tell).catch((error: unknown) => this.#putOff(error));
    const growth = await growVolumes(this.api, seen);
    const pods = plan.drain.length > 0 ? [] : podsToReplace(seen, contact.report, new Date());
    const deleted = pods.map((it) => it.metadata!.name!);

    const awaited = quorumFinding(seen, contact.report, quorumProblems ?? {});
    const pending = [undeclared, refusal, plan.finding, growth, awaited].filter((it) => it !== undefined);
    const outcome = { pending, erasure: plan.erasure, quorumProblems, deleted, budget, zoneless };
    // The status names the pods before they go, so that the next operator knows why they are away.
    const delayMs = await this.#report(seen, contact.report, outcome);
    for (const pod of pods) await this.api.delete('Pod', pod);
    if (pods.length > 0) await tell('Replacing', `Replacing ${deleted.join(', ')}.`);
    const members = pods.length > 0 ? [] : etcdMembers(seen);
    const done =
      members.length > 0 && (await this.#defragmenter.step(members).catch((error: unknown) => this.#putOff(error)));
    if (done) await tell('CatalogMaintained', done);
    return delayMs;
  }

  /** For a step that the next pass repeats, and that must not keep this one from writing the status. */
  #putOff(error: unknown): undefined {
    this.log.info({ cause: messageOf(error) }, 'A step is left to the next pass');
  }

  /** These two return what is there afterwards. */
  async #provision(seen: Observed): Promise<Observed> {
    const isTakenIn = isRotating(seen) && (await haveTakenIn(seen));
    const { create, replace, apply } = await provision(seen, isTakenIn, new Date());
    for (const secret of create) await this.api.create(secret);
    for (const secret of replace) {
      const live: V1Secret = seen.live.find((it) => identify(it) === identify(secret))!;
      const cleared = Object.fromEntries(Object.keys(live.data ?? {}).map((key) => [key, null]));
      await this.api.patch('Secret', live, { data: { ...cleared, ...secret.data } });
    }
    for (const secret of apply) await this.api.apply(secret);
    return this.#observeAfter(seen, [...create, ...replace, ...apply].map(identify));
  }

  async #applyObjects(
    seen: Observed,
    plan: ScalePlan,
    { limit }: BudgetPlan,
    { health }: HealthReport,
  ): Promise<Observed> {
    const desired = desiredObjects(seen, this.settings, { ...plan, storeLimit: limit }, health);
    const retired = retiredObjects(seen, seen.live, desired, plan);
    for (const object of retired) await this.api.delete(object.kind as Kind, object);
    // One that went meanwhile would come back with the claim template that it was deleted for.
    const going = seen.sets.filter((it) => it.metadata?.deletionTimestamp).map(identify);
    const staying = desired.filter((it) => !going.includes(identify(it)));
    return this.#observeAfter(seen, [...retired.map(identify), ...(await this.#applier.apply(staying, seen.live))]);
  }

  async #observeAfter(seen: Observed, written: string[]): Promise<Observed> {
    if (written.length === 0) return seen;
    this.log.info({ objects: written }, 'Wrote objects');
    return observe(this.api, seen, this.settings);
  }

  /** Returns how long until the next pass. */
  async #report(seen: Observation, report: HealthReport, outcome: Outcome): Promise<number> {
    const now = new Date();
    for (const node of seen.quorumNodes) {
      await this.#reporter.status('QuorumNode', node, quorumNodeStatus(node, seen, report, outcome, now));
    }
    const status = poolStatus(seen, report, { ...outcome, progress: await readRecoveryProgress(seen) }, now);
    await this.#reporter.status('StoragePool', seen.pool, status);
    const restoredTo = status.recovery?.restoredTo;
    if (restoredTo && restoredTo !== seen.pool.status?.recovery?.restoredTo) {
      const message = `The catalog was restored as it was saved at ${restoredTo}. Any later change is lost.`;
      await this.#reporter.event('StoragePool', seen.pool, 'Recovered', message);
    }
    this.conditions = status.conditions ?? [];
    const isUnsettled = this.conditions.some(
      (it) => HEALING.includes(it.reason) || (['Ready', 'UpToDate'].includes(it.type) && it.status !== 'True'),
    );
    const isVoting = seen.quorumNodes.some((it) =>
      it.status?.conditions?.some(({ reason }) => !['Joined', 'Member', 'NotFounded'].includes(reason)),
    );
    return isUnsettled || isVoting ? UNSETTLED_POLL_MS : SETTLED_POLL_MS;
  }
}
