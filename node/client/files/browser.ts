// `sherd/client` for browsers. index.ts, for Node, adds what takes a file system.
export { SherdError, type ErrorCode } from '../../base/errors.js';
export { Capability, parseCapability, type Access } from './capability.js';
export type { CheckOptions, CheckReport } from './check.js';
export { FileClient, type AddOptions, type FileClientOptions, type LeasedRoot, type PutOptions } from './client.js';
export type { Details, Source } from './drafts.js';
export type { Metadata } from './items.js';
export type { Renewal, RenewOptions } from './leases.js';
export { presign, signedFetch, type Credentials } from './signed-fetch.js';
export type { Entry, OpenOptions, ReadOptions, StoredFile, StoredFolder } from './stored.js';
export type { Progress, UploadProgress } from './upload.js';
