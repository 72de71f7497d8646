// `sherd/client` for Node.
export * from './browser.js';
export { findPool } from '../find-pool.js';
export type { BackupOptions, Snapshot } from './local/backup.js';
export { FileClient, type FileClientOptions } from './local/client.js';
export type { GetOptions, Saved } from './local/save.js';
export type { WatchOptions } from './local/watch.js';
