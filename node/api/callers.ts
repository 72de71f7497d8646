import type { RequestHandler, Response } from 'express';
import type { z } from 'zod';
import type { ApiCaller } from '../base/api-caller.js';
import { SherdError } from '../base/errors.js';
import { checkInput, describeJsonError, problemsOf } from '../base/input-errors.js';

/** For routes behind the door. The control port's callers have a certificate instead. */
export function callerOf(response: Response): ApiCaller {
  return response.locals.caller as ApiCaller;
}

export const adminOnly: RequestHandler = (_request, response, next) => {
  if (!callerOf(response).isAdmin) throw new SherdError('Forbidden', "The Sherd API takes the admin's key.");
  next();
};

export async function parseBody<T>(schema: z.ZodType<T>, response: Response, mostBytes: number): Promise<T> {
  const text = (await callerOf(response).document(mostBytes)).toString();
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (cause) {
    throw new SherdError('Invalid', `The body ${describeJsonError(text, cause)}.`, { cause });
  }
  return parseFields(schema, value);
}

export function parseFields<T>(schema: z.ZodType<T>, value: unknown): T {
  const result = checkInput(schema, value);
  if (result.success) return result.data;
  throw new SherdError('Invalid', problemsOf(result.error, 'The body')[0]!);
}
