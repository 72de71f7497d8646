export interface BlobInfo {
  name: string;
  sizeBytes: number;
}

/** A blob that grows. Only one `append` runs at a time, and none after one has failed. */
export interface Appender {
  /** Resolves when the bytes, and the blob's name, would survive a power cut. */
  append(parts: Buffer[]): Promise<void>;
  close(): Promise<void>;
}

/** What a versioned bucket or container keeps of a blob that was deleted or replaced. */
export interface OldVersion {
  name: string;
  id: string;
  /** It is the delete marker that makes the blob seem gone. */
  hidesBlob?: boolean;
}

export interface Versions {
  /** Whether a reply has shown that the place keeps old versions. */
  areKept(): boolean;
  /** One page of the old versions of the blobs whose names start so, in the order of the names. */
  list(start: string, cursor?: string, signal?: AbortSignal): Promise<{ versions: OldVersion[]; next?: string }>;
  /** Deleting what is not there succeeds. */
  delete(version: OldVersion, signal?: AbortSignal): Promise<void>;
}

/**
 * A flat space of named blobs. It knows nothing of fragments, and holds no retry logic: `GuardedStore` adds deadlines,
 * retries and the capacity. A name is one or more segments of `[a-z0-9.-]` joined by `/`, and is put once.
 *
 * Failures are `SherdError`s: `NotFound` for a missing blob (never for a missing bucket), `Full`, `Invalid` for what
 * trying again cannot mend, such as refused credentials, and `Unavailable` for the rest, of which `Throttled` is one.
 */
export interface Store {
  /** Names this store in messages. It holds no secret. */
  readonly description: string;
  /** Equal for stores that fail together whatever their hosts, because they share a bucket or container. */
  readonly backend?: string;
  /** Absent where a delete always frees the space. */
  readonly versions?: Versions;
  /**
   * Resolves when the blob would survive a power cut. After a failure, a part of it may exist. A blob that `isCold` is
   * unlikely to be read, and so not worth caching.
   */
  put(name: string, parts: Buffer[], signal?: AbortSignal, isCold?: boolean): Promise<void>;
  /**
   * For a small note that changes: whatever fails, and at whatever step, the blob is either as it was or as given.
   * Resolves when the new one would survive a power cut.
   */
  replace(name: string, parts: Buffer[], signal?: AbortSignal): Promise<void>;
  /** Fills `into` from `offset` on, and resolves to the count of bytes read: fewer only where the blob ends. */
  read(name: string, offset: number, into: Buffer, signal?: AbortSignal): Promise<number>;
  /** Deleting what is not there succeeds. */
  delete(name: string, signal?: AbortSignal): Promise<void>;
  /** One page of the blobs, in any order. Pass `next` back for the following page. */
  list(cursor?: string, signal?: AbortSignal): Promise<{ blobs: BlobInfo[]; next?: string }>;
  /** Starts a new blob. Absent where blobs cannot grow. */
  openAppender?(name: string): Promise<Appender>;
  /** The room on the medium itself. Absent where only the configured capacity limits it. */
  space?(): Promise<{ totalBytes: number; freeBytes: number }>;
  close(): Promise<void>;
}
