import { hasCode } from '../../base/errors.js';
import { FileRefusal, Unreachable } from './api.js';
import { BlockReader } from './block-reader.js';
import type { Capability } from './capability.js';
import { isOwn, linksOf } from './links.js';
import type { Root, Roots } from './roots.js';

export type Visit =
  { capability: Capability; root: Root; error?: undefined } | { capability: Capability; error: Error };

interface WalkOptions {
  ownOnly?: boolean;
  /** Called for a root that does not open, and so may have lapsed, before it is tried once more. */
  revive?: (capability: Capability) => Promise<unknown>;
  signal?: AbortSignal;
}

/**
 * A root, and once each the mutable folders below it, with no more than a verify capability. One that cannot be opened
 * or listed comes as an error, and the walk goes on; only the first must open.
 */
export async function* walkRoots(
  roots: Roots,
  top: Capability,
  { ownOnly, revive, signal }: WalkOptions,
): AsyncGenerator<Visit> {
  const open = async (capability: Capability): Promise<Root> => {
    try {
      return await roots.open(capability, { signal });
    } catch (error) {
      if (!revive || !hasCode(error, 'NotFound')) throw error;
      await revive(capability);
      return roots.open(capability, { signal });
    }
  };
  const reader = new BlockReader(roots.source);
  const seen = new Set([top.name]);
  const waiting = [top];
  for (let capability = waiting.pop(); capability; capability = waiting.pop()) {
    let root: Root | undefined;
    try {
      root = await open(capability);
      yield { capability, root };
      for await (const child of linksOf(reader, root, signal)) {
        if (seen.has(child.capability.name) || (ownOnly && !isOwn(capability, child.capability, child.consent)))
          continue;
        seen.add(child.capability.name);
        waiting.push(child.capability);
      }
    } catch (error) {
      if (!isOfOnePart(error) || (capability === top && !root)) throw error;
      yield { capability, error };
    }
  }
}

/** The failure is that of some blocks or one folder, so the rest is worth trying. */
export function isOfOnePart(error: unknown): error is Error {
  if (error instanceof Unreachable) return false;
  return error instanceof FileRefusal || ['Damaged', 'NotFound', 'Invalid'].some((code) => hasCode(error, code));
}
