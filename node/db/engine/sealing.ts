// A sealed collection stores, of each document, only `_id`, the fields that it names as clear, and `_sealed`: the id
// under which the quorum guards the whole document. The database's key does not open that.
import { createHash } from 'node:crypto';
import { fail } from '../errors.js';
import { isFields, isList, show, type Fields } from '../query/values.js';
import type { Table } from './definition.js';

export interface Quorum {
  seal(bytes: Uint8Array, options: { label?: string }): Promise<string>;
  proposeOpen(id: string, reason: string): Promise<string>;
  unseal(proposalId: string): Promise<Uint8Array>;
}

/** From the option `sealed`: true, or `{clear: [names]}`. */
export function clearNamesOf(sealed: unknown): string[] {
  if (sealed === true) return [];
  const { clear = [], ...others } = isFields(sealed) ? sealed : { sealed };
  const isName = (it: unknown): it is string => typeof it === 'string' && /^[^.$]+$/.test(it) && it !== '_sealed';
  if (isList(clear) && clear.every(isName) && Object.keys(others).length === 0) return clear;
  return fail('BadValue', `sealed must be true, or {clear: [...]} with names of top-level fields, not ${show(sealed)}`);
}

/** Undefined unless the collection is sealed. */
export function clearFieldsOf({ options: { sealed } }: Table, document: Fields): Fields | undefined {
  if (!sealed) return undefined;
  const names = ['_id', ...clearNamesOf(sealed)];
  return Object.fromEntries(Object.entries(document).filter(([name]) => names.includes(name)));
}

/** Seals for one operation. When that is run again, the same document is not sealed again. */
export class Sealer {
  private readonly ids = new Map<string, string>();

  constructor(private readonly open: () => Promise<Quorum>) {}

  async seal(bytes: Buffer): Promise<string> {
    const digest = createHash('sha256').update(bytes).digest('hex');
    const id = this.ids.get(digest) ?? (await (await this.open()).seal(bytes, {}));
    this.ids.set(digest, id);
    return id;
  }
}
