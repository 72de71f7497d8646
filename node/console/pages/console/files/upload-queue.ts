import { asError, hasCode } from '../../../../base/errors.js';
import type { Connection } from '../connection.js';
import { upload, type Source } from './upload.js';

/** With two parts each, this leaves the page two of the six connections that a browser opens. */
const FILES_AT_ONCE = 2;

export interface Transfer extends Source {
  state: 'waiting' | 'sending' | 'done' | 'taken' | 'failed';
  sentBytes: number;
  mayReplace: boolean;
  error?: Error;
  stopper?: AbortController;
}

/** It belongs to the session, so uploads go on while other pages are looked at. It fires `change`. */
export class UploadQueue extends EventTarget {
  transfers: Transfer[] = [];
  /** How often it has run dry, which is when a listing is worth reading again. */
  rounds = 0;
  #sending = 0;

  constructor(private readonly pool: Connection) {
    super();
    addEventListener('beforeunload', (event) => void (this.#sending > 0 && event.preventDefault()));
  }

  add(sources: Source[]): void {
    if (this.#sending === 0) this.transfers = this.transfers.filter((it) => it.state !== 'done');
    for (const source of sources) this.transfers.push({ ...source, state: 'waiting', sentBytes: 0, mayReplace: false });
    this.#advance();
  }

  /** For those whose key was taken, this is the permission to replace what is there. */
  retry(transfers: Transfer[]): void {
    for (const it of transfers)
      Object.assign(it, { state: 'waiting', sentBytes: 0, mayReplace: it.mayReplace || it.state === 'taken' });
    this.#advance();
  }

  dismiss(transfer: Transfer): void {
    transfer.stopper?.abort();
    this.transfers = this.transfers.filter((it) => it !== transfer);
    this.#advance();
  }

  dismissAll(): void {
    for (const it of this.transfers.splice(0)) it.stopper?.abort();
    this.#advance();
  }

  #advance(): void {
    while (this.#sending < FILES_AT_ONCE) {
      const next = this.transfers.find((it) => it.state === 'waiting');
      if (!next) break;
      void this.#send(next);
    }
    this.dispatchEvent(new Event('change'));
  }

  async #send(transfer: Transfer): Promise<void> {
    this.#sending++;
    transfer.state = 'sending';
    const { signal } = (transfer.stopper = new AbortController());
    const onSent = (bytes: number): void => {
      transfer.sentBytes += bytes;
      this.#advance();
    };
    try {
      await upload(this.pool, transfer, { mayReplace: transfer.mayReplace, signal, onSent });
      transfer.state = 'done';
    } catch (error) {
      transfer.state = hasCode(error, 'PreconditionFailed') ? 'taken' : 'failed';
      transfer.error = asError(error);
    }
    if (--this.#sending === 0 && !this.transfers.some((it) => it.state === 'waiting')) this.rounds++;
    this.#advance();
  }
}
