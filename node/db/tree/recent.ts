// The changes that have not gone into the tree yet: a treap that is never changed in place, so that a cursor keeps
// its state and a failed write is undone by dropping a pointer.
import type { Key } from '../query/keys.js';
import type { Ref } from '../storage/storage.js';

export interface Change {
  key: Key;
  /** Undefined for a key that was deleted. */
  data: Buffer | undefined;
  /** Only on its way into the tree. */
  refs?: Ref[];
}

interface Branch extends Change {
  priority: number;
  left: Recent;
  right: Recent;
  /** Of this change and all below it. */
  sizeBytes: number;
}

export type Recent = Branch | undefined;

function branch({ key, data, priority }: Change & { priority: number }, left: Recent, right: Recent): Branch {
  const sizeBytes = 8 + key.length + (data?.length ?? 0) + (left?.sizeBytes ?? 0) + (right?.sizeBytes ?? 0);
  return { key, data, priority, left, right, sizeBytes };
}

export function withChange(top: Recent, key: Key, data: Buffer | undefined): Branch {
  if (!top) return branch({ key, data, priority: (Math.random() * 2 ** 30) | 0 }, undefined, undefined);
  if (key === top.key) return branch({ key, data, priority: top.priority }, top.left, top.right);
  if (key < top.key) {
    const left = withChange(top.left, key, data);
    if (left.priority <= top.priority) return branch(top, left, top.right);
    return branch(left, left.left, branch(top, left.right, top.right));
  }
  const right = withChange(top.right, key, data);
  if (right.priority <= top.priority) return branch(top, top.left, right);
  return branch(right, branch(top, top.left, right.left), right.right);
}

export function changeOf(top: Recent, key: Key): Change | undefined {
  while (top && top.key !== key) top = key < top.key ? top.left : top.right;
  return top;
}

/** In order, from `from` and below `to`. */
export function changesIn(top: Recent, from: Key, to: Key, found: Change[] = []): Change[] {
  if (!top) return found;
  if (from < top.key) changesIn(top.left, from, to, found);
  if (from <= top.key && top.key < to) found.push(top);
  if (top.key < to) changesIn(top.right, from, to, found);
  return found;
}

/** `changes` are in order. The priorities fall with depth, as they would have by chance. */
export function recentOf(changes: Change[], from = 0, to = changes.length): Recent {
  if (from === to) return undefined;
  const middle = (from + to) >>> 1;
  const priority = Math.floor(2 ** 30 * (1 - 1 / (to - from + 1)));
  return branch({ ...changes[middle]!, priority }, recentOf(changes, from, middle), recentOf(changes, middle + 1, to));
}
