import { randomBytes } from 'node:crypto';
import { SherdError } from '../base/errors.js';
import { changeInBatches } from '../catalog/batched.js';
import { putRecord } from '../catalog/records.js';
import { catalogKeys } from '../format/catalog-keys.js';
import type { PoolContext } from '../pool/context.js';
import { NODE_JOBS, type JobName, type OrderOptions, type OrderStatus } from '../schemas/upkeep.js';
import { Board, type JobRecord, type OrderRecord } from './board.js';

/** Every node reads them all each second. Finished ones count until they are removed, after ten minutes. */
const MAX_TASKS = 2048;

/** Asks for one whole pass of a job, now. */
export async function placeOrder(context: PoolContext, job: JobName, options: OrderOptions): Promise<OrderStatus> {
  const { catalog, members } = context;
  await members.refresh();
  const nodes = members.withStores.filter((it) => it.isOnline || !it.drain?.isDone);
  if (!nodes.some((it) => it.isOnline)) throw new SherdError('Unavailable', 'no node with a store is online');
  if ((await Board.read(catalog)).orders.length >= MAX_TASKS)
    throw new SherdError('Busy', `upkeep has had ${MAX_TASKS} orders of late; try again in ten minutes`);
  const id = randomBytes(8).toString('hex');
  const tasks: OrderRecord[] = (NODE_JOBS as readonly string[]).includes(job)
    ? nodes.map(({ name, isOnline, isSound }) => ({
        task: `${job}/${name}`,
        options,
        outcome: (job === 'sweep' ? isSound : isOnline)
          ? undefined
          : { counts: {}, notice: `${name} is offline, and was left out` },
      }))
    : [{ task: job, options }];
  const records = tasks.map((it) => putRecord(catalogKeys.order(`${id}/${it.task}`), it));
  await changeInBatches(catalog, records);
  return readOrder(context, id);
}

export async function readOrder({ catalog, members }: PoolContext, id: string): Promise<OrderStatus> {
  const board = await Board.read(catalog);
  const orders = board.orders.filter(({ key, fields }) => key.equals(catalogKeys.order(`${id}/${fields.task}`)));
  if (orders.length === 0)
    throw new SherdError('NotFound', 'there is no such order; an outcome is kept for ten minutes');
  const tasks = orders.map(({ key, fields: { task, outcome } }) => {
    if (outcome) return { task, isDone: true, ...outcome };
    const running = board.get<JobRecord>(catalogKeys.job(task))?.fields.running;
    const counts = running?.order === key.toString() ? running.counts : {};
    const node = task.split('/')[1];
    const able = members.all.filter((it) => it.isOnline && (node === undefined || it.name === node));
    if (able.length > 0) return { task, isDone: false, counts };
    return { task, isDone: true, counts, problem: 'its node went offline; it will go on when that returns' };
  });
  return { id, tasks };
}
