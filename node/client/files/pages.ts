// Rows sorted by name, in a tree of pages. A change writes anew only the pages above it.
import { concatBytes, utf8ToBytes } from '@noble/hashes/utils.js';
import { z } from 'zod';
import type { BlockReader } from './block-reader.js';
import { damaged, type BlockRef } from './blocks.js';
import { deflate, inflate } from './deflate.js';
import { compareNames } from './names.js';
import type { Upload } from './upload.js';
import { readingAhead } from './waiting.js';

const FORMAT = 1;
const PAGE_ROWS = 64;
/** A page ends with the row that takes it past this. */
const PAGE_CHARACTERS = 64 * 1024;
const MAX_PAGE_BYTES = 1024 ** 2;
const MAX_DEPTH = 16;
const PAGES_AHEAD = 3;

/** In the order of a page's children. */
const ROLES = ['content', 'thumbnail', 'links'] as const;

export interface Row<Fields = object> {
  name: string;
  fields: Fields;
  refs: Partial<Record<(typeof ROLES)[number], BlockRef>>;
}

const pageSchema = z.union([
  z.object({ rows: z.array(z.tuple([z.string(), z.array(z.enum(ROLES)), z.looseObject({})])).min(1) }),
  z.object({ firsts: z.array(z.string()).min(1) }),
]);

/** A page, and what the pages above it say of the names in it: from `first`, and below `limit`. */
interface Part {
  ref: BlockRef;
  first: string;
  limit?: string;
  depth: number;
}

type Page = { rows: Row[]; parts?: undefined } | { parts: Part[] };

const top = (ref: BlockRef): Part => ({ ref, first: '', depth: 0 });

async function readPage(reader: BlockReader, part: Part, signal?: AbortSignal): Promise<Page> {
  const { payload, children } = await reader.read(part.ref, signal);
  if (payload[0] !== FORMAT) throw damaged(`a folder has format ${payload[0]}; was it written by a newer Sherd?`);
  const page = parsePage(await inflate(payload.subarray(1), MAX_PAGE_BYTES));
  const names = 'rows' in page ? page.rows.map(([name]) => name) : page.firsts;
  const childCount = 'rows' in page ? page.rows.reduce((sum, [, roles]) => sum + roles.length, 0) : names.length;
  const isBelow = (name: string, limit: string | undefined): boolean =>
    limit === undefined || compareNames(name, limit) < 0;
  if (compareNames(names[0]!, part.first) < 0 || !names.every((name, at) => isBelow(name, names[at + 1] ?? part.limit)))
    throw damaged("a folder's names are out of order, or one comes twice");
  if (childCount !== children.length || part.depth > MAX_DEPTH)
    throw damaged("a folder's page does not fit its children");
  if ('firsts' in page) {
    const depth = part.depth + 1;
    return {
      parts: children.map((ref, at) => ({ ref, first: names[at]!, limit: names[at + 1] ?? part.limit, depth })),
    };
  }
  const takeRefs = (roles: string[]): Row['refs'] => Object.fromEntries(roles.map((role) => [role, children.shift()]));
  return { rows: page.rows.map(([name, roles, fields]) => ({ name, fields, refs: takeRefs(roles) })) };
}

function parsePage(json: Uint8Array): z.infer<typeof pageSchema> {
  try {
    return pageSchema.parse(JSON.parse(new TextDecoder().decode(json)));
  } catch {
    throw damaged("a block is not a folder's page");
  }
}

async function writePage(upload: Upload, page: z.input<typeof pageSchema>, children: BlockRef[]): Promise<BlockRef> {
  return upload.add(concatBytes(Uint8Array.of(FORMAT), await deflate(utf8ToBytes(JSON.stringify(page)))), children);
}

export function writeRows(upload: Upload, rows: Row[]): Promise<BlockRef> {
  return writePage(
    upload,
    { rows: rows.map(({ name, fields, refs }) => [name, ROLES.filter((it) => refs[it]), { ...fields }]) },
    rows.flatMap(({ refs }) => ROLES.flatMap((it) => refs[it] ?? [])),
  );
}

/** `ref` is undefined for a tree with no rows, here and below. */
export async function* listRows(
  reader: BlockReader,
  ref: BlockRef | undefined,
  { after, signal }: { after?: string; signal?: AbortSignal } = {},
): AsyncGenerator<Row> {
  const isLater = (name?: string): boolean =>
    after === undefined || name === undefined || compareNames(name, after) > 0;
  async function* under(parts: Part[]): AsyncGenerator<Row> {
    for await (const page of readingAhead(parts, PAGES_AHEAD, (part) => readPage(reader, part, signal)))
      yield* page.parts
        ? under(page.parts.filter((it) => isLater(it.limit)))
        : page.rows.filter((it) => isLater(it.name));
  }
  if (ref) yield* under([top(ref)]);
}

export async function findRow(
  reader: BlockReader,
  ref: BlockRef | undefined,
  name: string,
  signal?: AbortSignal,
): Promise<Row | undefined> {
  for (let part = ref && top(ref); part;) {
    const page: Page = await readPage(reader, part, signal);
    if (!page.parts) return page.rows.find((it) => it.name === name);
    part = page.parts.findLast((it) => compareNames(it.first, name) <= 0);
  }
  return undefined;
}

/** By name, a row to put or undefined to delete. */
export type Changes<R = Row> = Map<string, R | undefined>;

function split<T>(items: T[], charactersOf: (item: T) => number = () => 0): T[][] {
  const evenCount = Math.ceil(items.length / Math.ceil(items.length / PAGE_ROWS));
  const groups: T[][] = [];
  let characters = Infinity;
  for (const item of items) {
    if (characters > PAGE_CHARACTERS || groups.at(-1)!.length === evenCount) {
      groups.push([]);
      characters = 0;
    }
    groups.at(-1)!.push(item);
    characters += charactersOf(item);
  }
  return groups;
}

export async function updateRows(
  reader: BlockReader,
  upload: Upload,
  ref: BlockRef | undefined,
  changes: Changes,
): Promise<BlockRef | undefined> {
  type Written = Pick<Part, 'ref' | 'first'>;
  const branch = async (parts: Written[]): Promise<Written[]> => {
    const written: Written[] = [];
    for (const group of split(parts)) {
      const [firsts, refs] = [group.map((it) => it.first), group.map((it) => it.ref)];
      written.push(
        group.length === 1 ? group[0]! : { first: firsts[0]!, ref: await writePage(upload, { firsts }, refs) },
      );
    }
    return written;
  };
  const leaves = async (rows: Row[], names: string[]): Promise<Written[]> => {
    const all = [...rows.filter((it) => !changes.has(it.name)), ...names.flatMap((it) => changes.get(it) ?? [])];
    all.sort((a, b) => compareNames(a.name, b.name));
    const written: Written[] = [];
    for (const group of split(all, (it) => JSON.stringify([it.name, it.fields]).length))
      written.push({ first: group[0]!.name, ref: await writeRows(upload, group) });
    return written;
  };
  const rewrite = async (part: Part, names: string[]): Promise<Written[]> => {
    if (names.length === 0) return [part];
    const page = await readPage(reader, part, upload.signal);
    if (!page.parts) return leaves(page.rows, names);
    const below: Written[][] = [];
    let start = 0;
    for (const child of page.parts) {
      let end = start;
      while (end < names.length && (child.limit === undefined || compareNames(names[end]!, child.limit) < 0)) end++;
      below.push(await rewrite(child, names.slice(start, end)));
      start = end;
    }
    return branch(below.flat());
  };
  const names = [...changes.keys()].sort(compareNames);
  let parts = await (ref ? rewrite(top(ref), names) : leaves([], names));
  while (parts.length > 1) parts = await branch(parts);
  return parts[0]?.ref;
}
