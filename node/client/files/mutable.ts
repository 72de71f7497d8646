// Changes mutable folders. Each change is a compare-and-swap of the signed version, made again if another came first.
import { randomBytes } from '@noble/hashes/utils.js';
import { SherdError } from '../../base/errors.js';
import type { FileApi } from './api.js';
import { Capability } from './capability.js';
import { KEY_BYTES } from './crypto.js';
import type { Item } from './items.js';
import { leaseLeftMs, releaseRoots } from './leases.js';
import { capabilityOfChild, consentOf, isOwnEntry, linkFields, linkName, linkRow } from './links.js';
import { quoted } from './names.js';
import { updateRows, writeRows, type Changes } from './pages.js';
import { signVersion, type Roots } from './roots.js';
import { openRoot, type Entry, type StoredFolder } from './stored.js';
import type { Upload } from './upload.js';
import { pause, type Turns } from './waiting.js';

const ATTEMPTS = 200;
const MAX_BACKOFF_MS = 1000;

/** The changes to a folder's entries, or to its own description, given its present version. */
export type Edit = (folder: StoredFolder) => Promise<{ entries?: Changes<Item>; self?: Item } | undefined>;

export class FolderEditor {
  constructor(
    private readonly api: FileApi,
    private readonly roots: Roots,
    private readonly upload: Upload,
    /** So that one client's changes do not race each other. */
    private readonly turns: Turns,
  ) {}

  async open(capability: Capability): Promise<StoredFolder> {
    capability.keyFor('write');
    return (await openRoot(this.roots, capability, {
      upload: this.upload.id,
      signal: this.upload.signal,
    })) as StoredFolder;
  }

  async create(self: Item, keepMs: number | null): Promise<Capability> {
    const capability = Capability.ofSlot(randomBytes(KEY_BYTES));
    await this.upload.flush();
    const root = await writeRows(this.upload, [self]);
    await this.upload.commit({ ...(await signVersion(capability, 1, root)), keepMs }, root);
    return capability;
  }

  /** `edit` may run again on a version that already has its changes, if the pool's answer was lost. */
  async edit(capability: Capability, edit: Edit): Promise<void> {
    // A commit that comes second stores nothing, so only the pages may travel with it.
    await this.upload.flush();
    await this.turns.take(capability.name, () => this.#swap(capability, edit), this.upload.signal);
  }

  async #swap(capability: Capability, edit: Edit): Promise<void> {
    const { upload } = this;
    for (let attempt = 1; attempt <= ATTEMPTS; attempt++) {
      const folder = await this.open(capability);
      const edited = await edit(folder);
      if (!edited) return;
      const { entries = new Map<string, Item>(), self = folder.item } = edited;
      const links: Changes = new Map();
      for (const [name, item] of entries) {
        if (item?.fields.type === 'mutable') links.set(linkName(capability, name), linkRow(capability, item));
        else if (folder.item.refs.links) links.set(linkName(capability, name), undefined);
      }
      const {
        reader,
        root: { sequence },
      } = folder.origin;
      const refs = {
        thumbnail: self.refs.thumbnail,
        content: await updateRows(reader, upload, folder.item.refs.content, entries),
        links: await updateRows(reader, upload, folder.item.refs.links, links),
      };
      const root = await writeRows(upload, [{ ...self, refs }]);
      const { outcome } = await upload.commit(await signVersion(capability, sequence + 1, root, refs.links), root);
      if (outcome === 'done') return this.roots.saw(capability, sequence + 1);
      await pause(Math.random() * Math.min(10 * 2 ** attempt, MAX_BACKOFF_MS), upload.signal);
    }
    throw new SherdError('Busy', `Other writers changed the folder first, ${ATTEMPTS} times in a row. Try again`);
  }

  /** The mutable folder at a path. With `create`, those that are missing are made, with their parents' leases. */
  async folderAt(capability: Capability, names: string[], { create = false } = {}): Promise<Capability> {
    for (const [at, name] of names.entries()) {
      const path = quoted(names.slice(0, at + 1).join('/'));
      const folder = await this.open(capability);
      const entry = await folder.entry(name, { signal: this.upload.signal });
      if (!entry && !create) throw new SherdError('NotFound', `There is no ${path} under the capability`);
      const item = entry?.item ?? (await this.#makeChild(capability, name, leaseLeftMs(folder.expiresMs)));
      if (item.fields.type !== 'mutable') {
        const kind =
          item.fields.type === 'folder' ? 'an archive, which never changes. Put all of it again' : 'no folder';
        throw new SherdError('Invalid', `${path} is ${kind}`);
      }
      capability = await capabilityOfChild(capability, item);
    }
    capability.keyFor('write');
    return capability;
  }

  /** Returns the entry that got the name, which may be another writer's. */
  async #makeChild(parent: Capability, name: string, keepMs: number | null): Promise<Item> {
    const child = await this.create({ name: '', fields: { type: 'folder' }, refs: {} }, keepMs);
    const fields = { ...(await linkFields(parent, child)), consent: consentOf(parent, child), modified: Date.now() };
    let winner: Item | undefined;
    await this.edit(parent, async (folder) => {
      winner = (await folder.entry(name))?.item;
      return winner ? undefined : { entries: new Map([[name, { name, fields, refs: {} }]]) };
    });
    if (winner && winner.fields.read !== fields.read) await this.api.call('remove', child.address);
    return winner ?? { name, fields, refs: {} };
  }

  /** Replaces what has the same name, unless that is a folder that was made here. */
  async put(capability: Capability, items: Item[], { replace = true } = {}): Promise<void> {
    await this.edit(capability, async (folder) => {
      const entries: Changes<Item> = new Map();
      for (const item of items) {
        const present = (await folder.entry(item.name))?.item;
        if (present && isSame(present, item)) continue;
        if (present && !replace) throw new SherdError('Conflict', `${quoted(item.name)} exists already`);
        if (present && isOwnEntry(capability, present))
          throw new SherdError('Conflict', `${quoted(item.name)} is a mutable folder. Remove it first, or put into it`);
        entries.set(item.name, item);
      }
      return entries.size > 0 ? { entries } : undefined;
    });
  }

  /** Passes over names that are not there. The leases of the folders that were made below them end too. */
  async remove(capability: Capability, names: string[]): Promise<void> {
    const removed = new Map<string, Entry>();
    await this.edit(capability, async (folder) => {
      const entries: Changes<Item> = new Map();
      for (const name of names) {
        const entry = await folder.entry(name);
        if (entry) entries.set(name, undefined);
        if (entry && isOwnEntry(capability, entry.item)) removed.set(entry.item.fields.read!, entry);
      }
      return entries.size > 0 ? { entries } : undefined;
    });
    for (const { item } of removed.values())
      await releaseRoots(this.api, this.roots, await capabilityOfChild(capability, item), {
        signal: this.upload.signal,
        mayBeGone: true,
      });
  }
}

function isSame(a: Item, b: Item): boolean {
  const digest = ({ fields, refs }: Item): string => {
    const given = Object.entries(fields).filter(([, value]) => value !== undefined);
    return JSON.stringify([given.sort(([x], [y]) => (x < y ? -1 : 1)), refs.content?.id, refs.thumbnail?.id]);
  };
  return digest(a) === digest(b);
}
