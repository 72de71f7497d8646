import type { SecureContextOptions } from 'node:tls';
import { asError } from '../../base/errors.js';
import { sharedCall } from '../../base/shared-call.js';
import { Channel } from './channel.js';
import { decodeTerm, TRANSACTION_METHOD } from './messages.js';

/** A channel to a member, which tells a write that is slow from one that will never be answered. */
export class Link extends Channel {
  private term?: number;

  /** `probe` is a linearizable read. */
  constructor(
    endpoint: string,
    tls: SecureContextOptions,
    private readonly probe: Uint8Array,
    private readonly patienceMs: number,
  ) {
    super(endpoint, tls);
  }

  /** Resolves if the member has a quorum. */
  async greet(): Promise<this> {
    this.term = await this.askTerm(2 * this.patienceMs);
    return this;
  }

  /** etcd does not say when it drops a write, so while one waits, the member is examined. */
  async write(method: string, message: Uint8Array, timeoutMs: number): Promise<Buffer> {
    const watch = setInterval(() => void this.examine(), this.patienceMs);
    try {
      return await this.call(method, message, timeoutMs);
    } finally {
      clearInterval(watch);
    }
  }

  private readonly examine = sharedCall(async () => {
    const { answered } = this;
    try {
      if ((await this.askTerm(this.patienceMs)) !== this.term) this.destroy(new Error('its leader has changed'));
    } catch (error) {
      // A member that answers other calls is only busy.
      if (this.answered === answered) this.destroy(asError(error));
    }
  });

  private async askTerm(timeoutMs: number): Promise<number> {
    return decodeTerm(await this.call(TRANSACTION_METHOD, this.probe, timeoutMs));
  }
}
