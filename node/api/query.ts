import type { Request } from 'express';
import { z } from 'zod';
import { DURATION_EXAMPLE, parseDuration } from '../base/durations.js';
import { SherdError } from '../base/errors.js';
import { checkInput } from '../base/input-errors.js';

export const flag = z
  .stringbool({ truthy: ['true'], falsy: ['false'], error: 'must be true or false' })
  .optional()
  .describe('`true` or `false`');
export const duration = z
  .string()
  .transform(parseDuration)
  .pipe(z.number(`must be ${DURATION_EXAMPLE}`))
  .optional()
  .describe(DURATION_EXAMPLE);

/** Options are in the query, which the request's signature covers. */
export function parseQuery<Schema extends z.ZodObject>(schema: Schema, { query }: Request): z.output<Schema> {
  const unknown = Object.keys(query).find((name) => !Object.hasOwn(schema.shape, name) && !/^x-amz-/i.test(name));
  if (unknown) throw new SherdError('Invalid', `this route takes only ${Object.keys(schema.shape).join(', ')}`);
  const result = checkInput(schema, query);
  if (result.success) return result.data;
  const { path, message } = result.error.issues[0]!;
  if (Array.isArray(query[String(path[0])]))
    throw new SherdError('Invalid', `${String(path[0])} is given more than once`);
  throw new SherdError('Invalid', `${path.join('.')} ${message}`);
}
