import { closeSync, existsSync, fstatSync, openSync, renameSync, writeSync } from 'node:fs';
import { SherdError, messageOf } from '../base/errors.js';
import type { Log } from '../base/log.js';
import type { AuditConfig } from '../schemas/node-config.js';
import type { Exchange } from './exchange.js';

const FLUSH_MS = 100;
const FLUSH_LENGTH = 64 * 1024;
const FILE_BYTES = 64 * 1024 ** 2;
const OLD_FILES = 4;
const READS = ['GET', 'HEAD', 'OPTIONS'];

export interface Outcome {
  id: string;
  status: number;
  error?: string;
  /** Of the version that the reply names. */
  versionId?: string;
  sentBytes: number;
}

/** Who did what: a line of JSON for each request. It names keys by their names, and holds no signature or header. */
export class AuditLog {
  #lines = '';
  #timer: NodeJS.Timeout | undefined;
  #file: number | undefined;
  #isFailing = false;

  constructor(
    private readonly config: AuditConfig,
    private readonly node: string,
    private readonly log: Log,
  ) {
    try {
      if (config.file && config.level !== 'off') this.#file = openSync(config.file, 'a', 0o600);
    } catch (cause) {
      throw new SherdError('Invalid', `cannot open the audit log: ${messageOf(cause)}`, { cause });
    }
  }

  record({ operation, request, call, name: named, receivedBytes, isConcealed }: Exchange, outcome: Outcome): void {
    const { level } = this.config;
    const isRead = READS.includes(request?.method ?? '');
    if (level === 'off' || (level === 'changes' && isRead && outcome.status !== 403)) return;
    const name = call?.name ?? named;
    const entry = {
      audit: operation,
      time: new Date().toISOString(),
      who: isConcealed ? '(published)' : call?.caller.name,
      from: isConcealed ? undefined : request?.sourceIp,
      bucket: name?.bucket || undefined,
      key: name?.key || undefined,
      versionId: outcome.versionId ?? name?.versionId,
      route: operation === 'SherdApi' ? `${request!.method} ${request!.path}` : undefined,
      options: operation === 'SherdApi' ? optionsOf(request!.queryPairs) : undefined,
      ...call?.details,
      status: outcome.status,
      error: outcome.error,
      receivedBytes,
      sentBytes: outcome.sentBytes,
      request: outcome.id,
      node: this.node,
    };
    this.#lines += `${JSON.stringify(entry)}\n`;
    if (this.#lines.length >= FLUSH_LENGTH) this.#flush();
    else this.#timer ??= setTimeout(() => this.#flush(), FLUSH_MS);
  }

  close(): void {
    this.#flush();
    if (this.#file !== undefined) closeSync(this.#file);
    this.#file = undefined;
  }

  #flush(): void {
    clearTimeout(this.#timer);
    const lines = this.#lines;
    [this.#lines, this.#timer] = ['', undefined];
    if (!lines) return;
    if (!this.config.file) return void process.stdout.write(lines);
    try {
      this.#file ??= openSync(this.config.file, 'a', 0o600);
      writeSync(this.#file, lines);
      if (fstatSync(this.#file).size >= FILE_BYTES) this.#rotate(this.config.file);
      this.#isFailing = false;
    } catch (error) {
      if (!this.#isFailing) this.log.error({ cause: messageOf(error) }, 'cannot write the audit log');
      this.#isFailing = true;
    }
  }

  #rotate(path: string): void {
    this.close();
    for (let age = OLD_FILES; age > 0; age--) {
      const younger = age > 1 ? `${path}.${age - 1}` : path;
      if (existsSync(younger)) renameSync(younger, `${path}.${age}`);
    }
  }
}

function optionsOf(pairs: [string, string][]): Record<string, string> {
  return Object.fromEntries(pairs.filter(([name]) => !/^(x-amz-|AWSAccessKeyId$|Signature$)/i.test(name)));
}
