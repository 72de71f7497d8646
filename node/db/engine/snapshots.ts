// A snapshot is one more root block, which shares the database's tree.
import { fail } from '../errors.js';
import { END } from '../query/keys.js';
import { show } from '../query/values.js';
import type { Entry } from '../tree/node.js';
import { rewrite } from '../tree/rewrite.js';
import type { Commit } from './draft.js';
import type { Access, Engine } from './engine.js';
import { EMPTY_STATE, KEYS, keyText, rootOf, stateOf, textKey, type State } from './state.js';
import { View } from './view.js';

const MAX_NAME_BYTES = 255;

export interface SnapshotInfo {
  name: string;
  createdAt: Date;
}

function keyFor(name: unknown): string {
  if (typeof name === 'string' && name && Buffer.byteLength(name) <= MAX_NAME_BYTES) return textKey(name);
  return fail('BadValue', `A snapshot's name has from 1 to ${MAX_NAME_BYTES} bytes, unlike ${show(name)}`);
}

/** The tree of snapshots. */
const listIn = ({ blocks, state }: View): View => new View(blocks, { ...EMPTY_STATE, top: state.snapshots });

async function entryFor(view: View, name: string): Promise<Entry> {
  return (await listIn(view).find(keyFor(name))) ?? fail('NamespaceNotFound', `There is no snapshot ${show(name)}`);
}

export async function createSnapshot(commit: Commit, name: string): Promise<SnapshotInfo> {
  const key = keyFor(name);
  if (await listIn(commit).find(key)) fail('NamespaceExists', `There is a snapshot ${show(name)} already`);
  const { state } = commit;
  // It keeps neither the change log nor other snapshots alive.
  await commit.flush({ from: KEYS.event(0), to: KEYS.event(state.facts.log.end) });
  const root = await commit.save(rootOf({ ...EMPTY_STATE, top: commit.state.top }));
  const createdAt = new Date();
  const change = { key, data: Buffer.from(createdAt.toISOString()), refs: [root] };
  commit.state = { ...state, snapshots: await rewrite(commit.blocks, commit.save, state.snapshots, [change]) };
  return { name, createdAt };
}

export async function dropSnapshot(commit: Commit, name: string): Promise<void> {
  const { key } = await entryFor(commit, name);
  const snapshots = await rewrite(commit.blocks, commit.save, commit.state.snapshots, [{ key, data: undefined }]);
  commit.state = { ...commit.state, snapshots };
}

export async function listSnapshots(view: View): Promise<SnapshotInfo[]> {
  const found: SnapshotInfo[] = [];
  for await (const entries of listIn(view).scan({ from: '', to: END })) {
    found.push(...entries.map(({ key, data }) => ({ name: keyText(key), createdAt: new Date(data.toString()) })));
  }
  return found;
}

export async function openSnapshot(engine: Engine, name: string): Promise<Access> {
  const { refs } = await entryFor(await engine.read(), name);
  const state = stateOf(await engine.blocks.load(refs[0]!));
  const gone = (): Promise<State> => fail('SnapshotTooOld', `The snapshot ${show(name)} was dropped`);
  const readOnly = (): never => fail('IllegalOperation', `The snapshot ${show(name)} is read-only`);
  return { read: async () => new View(engine.blocks, state, gone), write: readOnly, administer: readOnly };
}
