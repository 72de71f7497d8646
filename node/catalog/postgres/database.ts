import { messageOf } from '../../base/errors.js';
import type { PostgresCatalogConfig } from '../../schemas/node-config.js';
import { CatalogError, CLOSED } from '../failure.js';
import { Connection } from './connection.js';
import { readLogin } from './login.js';
import { AWAITS_STANDBY, classify, Refusal, STALLED } from './reasons.js';
import { sqlFor, type Greeting, type Sql } from './sql.js';

export const DEFAULT_TIMING = {
  /** The deadline of a call, with its wait in the queue and all its attempts. */
  timeoutMs: 8000,
  /** How long one attempt to log in may take. */
  connectMs: 4000,
  /** How long the server has to show that it can commit. */
  examinationMs: 3000,
};
export type Timing = typeof DEFAULT_TIMING;

/** Makes connections that are fit for a catalog: to a primary that syncs, and has the tables. */
export class Database {
  readonly description: string;
  readonly sql: Sql;
  /** Whether commits wait for a synchronous standby, as of the last login or read. */
  hasStandby = false;
  private readonly connecting = new Set<Connection>();
  private hadTables = false;
  private closed = false;

  constructor(
    private readonly config: PostgresCatalogConfig,
    readonly timing: Timing,
  ) {
    const { host, pathname } = new URL(config.url);
    this.description = `The catalog in PostgreSQL at ${host}${pathname}`;
    this.sql = sqlFor(config.schema);
  }

  async connect(): Promise<Connection> {
    const login = await readLogin(this.config);
    if (this.closed) throw new Refusal('Unavailable', CLOSED);
    const connection = new Connection(login, this.timing.timeoutMs);
    this.connecting.add(connection);
    try {
      await connection.connect(this.timing.connectMs);
      await this.prepare(connection);
      return connection;
    } catch (error) {
      await connection.close();
      throw error;
    } finally {
      this.connecting.delete(connection);
    }
  }

  /** The server's error is not kept as the cause, since its details can quote a statement's parameters. */
  explain(error: unknown): CatalogError {
    if (error instanceof Refusal) return new CatalogError(error.code, this.description, error.reason, error.message);
    const [code, reason] = classify(error);
    const isStandbys = reason === STALLED && this.hasStandby;
    return new CatalogError(code, this.description, isStandbys ? AWAITS_STANDBY : reason, messageOf(error));
  }

  /** Ends the attempts to connect. Connections that were handed out are their holders' to close. */
  close(): void {
    this.closed = true;
    for (const connection of this.connecting) connection.destroy();
  }

  private async prepare(connection: Connection): Promise<void> {
    // Noted first, since another connection may make the tables while this one is told that there are none.
    const expectsTables = this.hadTables;
    const [greeting] = await connection.query<Greeting>({ text: this.sql.greet, values: [this.timing.timeoutMs] });
    const { isStandby, hasStandby, syncs, hasTables } = greeting!;
    this.hasStandby = hasStandby;
    // A standby's answers may be old, so it serves no reads either.
    if (isStandby) {
      throw new Refusal('Unavailable', {
        what: 'is on a read-only standby',
        advice: 'Promote it, or name the primary',
      });
    }
    if (!syncs) {
      throw new Refusal('Invalid', { what: 'has fsync off, so a power cut would lose data', advice: 'Turn it on' });
    }
    // To a running node, new and empty tables would say that nothing in its store is needed.
    if (!hasTables && expectsTables) {
      const reason = { what: 'is lost', advice: 'Restore its tables, or recover the pool from its stores' };
      throw new Refusal('Unavailable', reason, `the tables in the schema ${this.config.schema} are gone`);
    }
    if (!hasTables) await connection.query({ text: this.sql.create });
    this.hadTables = true;
  }
}
