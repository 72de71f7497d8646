import { parseCapability, type Capability } from '../capability.js';
import { FileClient as PortableClient, type FileClientOptions as PortableOptions } from '../client.js';
import type { Draft } from '../drafts.js';
import { backUp, type BackupOptions, type Snapshot } from './backup.js';
import { sendByNode, type NodeConnection } from './connect.js';
import { LocalTree } from './local-tree.js';
import { save, type GetOptions, type Saved } from './save.js';
import { watchFolder, type WatchOptions } from './watch.js';

export type FileClientOptions = PortableOptions & NodeConnection;

/** Encrypts before it uploads, and checks and decrypts what it downloads. No key or name reaches the pool. */
export class FileClient extends PortableClient {
  constructor(options: FileClientOptions) {
    super(options, sendByNode(options));
  }

  /** Saves a file as `target`, or a folder's contents in it. It writes nothing outside `target`. */
  async get(capability: Capability | string, target: string, options: GetOptions = {}): Promise<Saved> {
    return save(await this.open(capability, options), target, options);
  }

  /** Adds a dated snapshot of a local folder to a mutable one. It sends only what has changed since the last. */
  async backup(localFolder: string, folder: Capability | string, options: BackupOptions = {}): Promise<Snapshot> {
    return backUp(this, localFolder, parseCapability(folder), options);
  }

  /** Keeps a mutable folder up with a local one. It resolves when `signal` is aborted, after one last round. */
  async watch(localFolder: string, folder: Capability | string, options: WatchOptions): Promise<void> {
    return watchFolder(this, localFolder, parseCapability(folder), options);
  }

  /** @internal */
  protected override readPath(path: string): Promise<Draft> {
    return new LocalTree().top(path);
  }
}
