// The calls by which a process with no catalog connection has a full node act for it.
// Their arguments are JSON, and the body of their reply is a record.
import { z } from 'zod';
import { SherdError } from '../base/errors.js';
import type { Change, Condition, Entry, KeyRange } from '../catalog/catalog.js';
import { encodeRecord } from '../format/record.js';
import type { Limit } from '../schemas/limited-roles.js';
import { Op, nameOfOp } from './frames.js';

/** Each method refuses what `caller` has no need of. */
export interface CatalogService {
  get(caller: Limit, key: Buffer): Promise<Entry | undefined>;
  scan(caller: Limit, range: KeyRange, limit: number): Promise<Entry[]>;
  transact(caller: Limit, conditions: Condition[], changes: Change[]): Promise<number | undefined>;
  register(caller: Limit, record: unknown): Promise<void>;
}

/** As `JSON.stringify` writes a Buffer. */
const bytes = z.object({ data: z.array(z.int()) }).transform((it) => Buffer.from(it.data));
const key = { key: bytes };
const range = { start: bytes, end: bytes };
const conditionSchema = z.discriminatedUnion('if', [
  z.object({ if: z.literal('revision'), ...key, revision: z.int() }),
  z.object({ if: z.literal('present'), ...key }),
  z.object({ if: z.literal('empty'), ...range }),
]);
const changeSchema = z.discriminatedUnion('do', [
  z.object({ do: z.literal('put'), ...key, value: bytes }),
  z.object({ do: z.literal('delete'), ...key }),
  z.object({ do: z.literal('deleteRange'), ...range }),
]);
const getSchema = z.object(key);
const scanSchema = z.object({ ...range, limit: z.int() });
const transactSchema = z.object({ conditions: z.array(conditionSchema), changes: z.array(changeSchema) });
const registerSchema = z.object({ record: z.unknown() });

export const CATALOG_OPS: number[] = [Op.get, Op.scan, Op.transact, Op.register];

function parse<T>(schema: z.ZodType<T>, op: number, args: Buffer): T {
  try {
    return schema.parse(JSON.parse(args.toString()));
  } catch (cause) {
    throw new SherdError('Invalid', `the arguments of the call ${nameOfOp(op)} are malformed`, { cause });
  }
}

async function resultOf(service: CatalogService, caller: Limit, op: number, args: Buffer): Promise<unknown> {
  if (op === Op.get) return service.get(caller, parse(getSchema, op, args).key);
  if (op === Op.register) return service.register(caller, parse(registerSchema, op, args).record);
  if (op === Op.scan) {
    const { start, end, limit } = parse(scanSchema, op, args);
    return service.scan(caller, { start, end }, limit);
  }
  const { conditions, changes } = parse(transactSchema, op, args);
  return service.transact(caller, conditions, changes);
}

/** Resolves to the body of the reply to one of `CATALOG_OPS`. */
export async function answerCatalogCall(
  service: CatalogService,
  caller: Limit,
  op: number,
  args: Buffer,
): Promise<Buffer> {
  return encodeRecord({ result: await resultOf(service, caller, op, args) });
}
