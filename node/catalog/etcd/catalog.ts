import { SherdError } from '../../base/errors.js';
import type { EtcdCatalogConfig } from '../../schemas/node-config.js';
import type { CatalogHealth } from '../../schemas/status.js';
import type { Catalog, Change, Condition, Entry, KeyRange, Usage } from '../catalog.js';
import { CatalogError, OVERLOADED } from '../failure.js';
import { checkKey, checkScan, checkTransaction, isEmptyRange, MAX_QUEUED, MAX_QUEUED_BYTES } from '../limits.js';
import { Cluster, DEFAULT_TIMING, readTls, type Timing } from './cluster.js';
import { Committer } from './committer.js';
import { Examiner } from './examiner.js';
import { compactHistory, readStatus } from './maintenance.js';
import { Messages, type Read } from './messages.js';
import { EtcdQuota } from './quota.js';

const MAX_GETS_IN_BATCH = 64;

interface Batch {
  reads: Read[];
  found: Promise<Entry[][]>;
}

/** A catalog under one prefix of an etcd cluster. */
export class EtcdCatalog implements Catalog {
  readonly quota?: EtcdQuota;
  private readonly messages: Messages;
  private readonly cluster: Cluster;
  private readonly committer: Committer;
  readonly #examiner: Examiner;
  private batch?: Batch;
  private running = 0;
  private runningBytes = 0;

  /** Checks the settings, and does not wait for etcd to answer. With `keepsRoom`, it has a `quota` and tends it. */
  static async open(
    config: EtcdCatalogConfig,
    timing: Partial<Timing> = {},
    { keepsRoom = false } = {},
  ): Promise<EtcdCatalog> {
    const plain = config.endpoints.find((endpoint) => new URL(endpoint).protocol === 'http:');
    if (config.tls && plain) {
      throw new SherdError('Invalid', `catalog.etcd.tls is set, but ${plain} would not use it. Write https://`);
    }
    if (!config.tls?.certFile !== !config.tls?.keyFile) {
      throw new SherdError('Invalid', 'catalog.etcd.tls needs both certFile and keyFile, or neither');
    }
    await readTls(config);
    return new EtcdCatalog(config, { ...DEFAULT_TIMING, ...timing }, keepsRoom);
  }

  private constructor(
    private readonly config: EtcdCatalogConfig,
    timing: Timing,
    keepsRoom: boolean,
  ) {
    this.messages = new Messages(Buffer.from(config.prefix));
    const probe = this.messages.encodeReads([{ key: Buffer.alloc(0) }]);
    this.cluster = new Cluster(config, probe, timing);
    this.#examiner = new Examiner(config, probe, timing.examinationMs);
    if (keepsRoom) this.quota = new EtcdQuota(config, this.cluster, this.#examiner);
    this.committer = new Committer(this.cluster, this.messages, this.quota?.relieve);
  }

  /** The gets of one turn of the event loop share a request. It is sent after they began, so each is linearizable. */
  async get(key: Buffer): Promise<Entry | undefined> {
    checkKey(key);
    const { reads, found } = (this.batch ??= this.startBatch());
    const index = reads.push({ key }) - 1;
    if (reads.length === MAX_GETS_IN_BATCH) this.batch = undefined;
    return (await found)[index]![0];
  }

  async scan(range: KeyRange, limit: number): Promise<Entry[]> {
    checkScan(range, limit);
    if (isEmptyRange(range)) return [];
    return (await this.read([{ start: range.start, end: range.end, limit }]))[0]!;
  }

  async transact(conditions: Condition[], changes: Change[]): Promise<number | undefined> {
    const sizeBytes = checkTransaction(conditions, changes);
    this.quota?.noteWritten(sizeBytes);
    return this.admit(sizeBytes, () => this.committer.commit(conditions, changes));
  }

  examine(): Promise<CatalogHealth> {
    return this.#examiner.examine();
  }

  async usage(): Promise<Usage> {
    const { fileBytes, quotaBytes } = await readStatus(this.cluster, this.config.quota);
    return { usedBytes: fileBytes, quotaBytes };
  }

  async compact(revision: number): Promise<void> {
    if (this.config.compact !== false) await compactHistory(this.cluster, revision);
  }

  async close(): Promise<void> {
    this.cluster.close();
  }

  private startBatch(): Batch {
    const reads: Read[] = [];
    const found = new Promise(setImmediate).then(() => {
      if (this.batch?.reads === reads) this.batch = undefined;
      return this.read(reads);
    });
    return { reads, found };
  }

  private async read(reads: Read[]): Promise<Entry[][]> {
    const request = this.messages.encodeReads(reads);
    return this.messages.decodeReads(await this.admit(request.length, () => this.cluster.send(request, 'read')));
  }

  private async admit<T>(sizeBytes: number, call: () => Promise<T>): Promise<T> {
    if (this.running >= MAX_QUEUED || this.runningBytes + sizeBytes > MAX_QUEUED_BYTES) {
      throw new CatalogError('Busy', this.cluster.description, OVERLOADED);
    }
    this.running++;
    this.runningBytes += sizeBytes;
    try {
      return await call();
    } finally {
      this.running--;
      this.runningBytes -= sizeBytes;
    }
  }
}
