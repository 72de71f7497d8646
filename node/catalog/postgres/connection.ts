import pg, { type ClientConfig, type QueryConfig, type QueryResultRow } from 'pg';
import { limitTime } from '../../base/deadline.js';
import { Refusal, UNCONFIRMED } from './reasons.js';

const KEEP_ALIVE_MS = 5000;
const GOODBYE_MS = 1000;
const SUCCESS = '00000';

/** One connection, for one statement at a time. It never reconnects or sends again, and any failure ends it. */
export class Connection {
  usable = true;
  private readonly client: pg.Client;
  #wasWaitCutShort = false;

  constructor(
    login: ClientConfig,
    private readonly timeoutMs: number,
  ) {
    this.client = new pg.Client({
      ...login,
      application_name: 'sherd',
      keepAlive: true,
      keepAliveInitialDelayMillis: KEEP_ALIVE_MS,
    });
    // A statement under way reports the failure too.
    this.client.on('error', () => this.destroy());
    // A commit whose wait for a synchronous standby is cancelled succeeds with a warning. Its text is translated and its
    // code is that of any warning, so it is known by where it was raised. A server that hides that gets no benefit of doubt.
    this.client.on('notice', ({ code, routine }) => {
      if (routine ? routine.startsWith('SyncRep') : code !== SUCCESS) this.#wasWaitCutShort = true;
    });
  }

  async connect(timeoutMs: number): Promise<void> {
    await this.guard(this.client.connect(), timeoutMs);
  }

  async query<Row extends QueryResultRow>(statement: QueryConfig): Promise<Row[]> {
    this.#wasWaitCutShort = false;
    const { rows } = await this.guard(this.client.query<Row>(statement), this.timeoutMs);
    if (this.#wasWaitCutShort) throw new Refusal('Unavailable', UNCONFIRMED, 'the wait for it was cancelled');
    return rows;
  }

  async close(): Promise<void> {
    if (this.usable) await limitTime('the server', GOODBYE_MS, this.client.end()).catch(() => {});
    this.destroy();
  }

  destroy(): void {
    this.usable = false;
    this.client.connection.stream.destroy();
  }

  private async guard<T>(work: Promise<T>, timeoutMs: number): Promise<T> {
    try {
      return await limitTime('the server', timeoutMs, work);
    } catch (error) {
      this.destroy();
      throw error;
    }
  }
}
