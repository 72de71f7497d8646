import { SherdError } from '../../base/errors.js';
import { postgresSchemaName } from '../../schemas/node-config.js';
import { MAX_KEY_BYTES } from '../catalog.js';

/** The names carry the format's version. */
const ENTRIES = 'entries_1';
const COUNTER = 'counter_1';
const TRANSACT = 'transact_1';

/** The key of the row that holds the confirmed revision. It lies past the end of every range, so no call can meet it. */
const CONFIRMED_KEY = `decode(repeat('ff', ${MAX_KEY_BYTES + 2}), 'hex')`;
const HAS_STANDBY = `current_setting('synchronous_standby_names') <> ''`;

/** The indexes of the rows that a read adds if commits wait for a standby. */
export const LATEST_ROW = -1;
export const CONFIRMED_ROW = -2;

export interface Sql {
  /** Takes the lock timeout, and returns a `Greeting`. */
  greet: string;
  create: string;
  /** Takes arrays of starts, ends and limits, and returns the entries of all those ranges as of one moment. */
  read: string;
  /** Takes the steps of many transactions as four arrays, and returns their revisions, with 0 for each that failed. */
  transact: string;
  /** Takes a revision that the standby is known to have, and notes it for all readers. */
  confirm: string;
  /** Writes a temporary file beside the tables, and so fails on a full disk. */
  tryDisk: string;
}

export interface Greeting {
  isStandby: boolean;
  hasStandby: boolean;
  syncs: boolean;
  hasTables: boolean;
}

/** The schema's name is the only text that is ever put into SQL. All else travels as parameters. */
export function sqlFor(schema: string): Sql {
  const problem = postgresSchemaName.safeParse(schema).error?.issues[0];
  if (problem) throw new SherdError('Invalid', `catalog.postgres.schema ${problem.message}`);
  const [entries, counter, transact] = [ENTRIES, COUNTER, TRANSACT].map((name) => `"${schema}".${name}`);
  const hasTables = `EXISTS (SELECT FROM pg_tables WHERE schemaname = '${schema}' AND tablename = '${ENTRIES}')`;

  // The counter's row is locked until the commit is visible, so revisions are in commit order. The procedure commits
  // by itself, so no client that stalls can hold that lock.
  const procedure = `
    DECLARE
      step record;
      first_revision bigint;
      next_revision bigint;
      holds boolean := true;
    BEGIN
      IF current_setting('synchronous_commit') <> 'remote_apply' THEN SET LOCAL synchronous_commit = on; END IF;
      SELECT revision + 1 INTO STRICT first_revision FROM ${counter} FOR UPDATE;
      next_revision := first_revision;
      FOR step IN SELECT * FROM unnest(kinds, keys, operands, revisions) AS steps (kind, key, operand, revision) LOOP
        IF step.kind = 'end' THEN
          outcomes := array_append(outcomes, CASE WHEN holds THEN next_revision ELSE 0 END);
          next_revision := next_revision + holds::int;
          holds := true;
          CONTINUE;
        END IF;
        CONTINUE WHEN NOT holds;
        CASE step.kind
          WHEN 'revision' THEN
            holds := step.revision = coalesce((SELECT revision FROM ${entries} WHERE key = step.key), 0);
          WHEN 'present' THEN
            holds := EXISTS (SELECT FROM ${entries} WHERE key = step.key);
          WHEN 'empty' THEN
            holds := NOT EXISTS (SELECT FROM ${entries} WHERE key >= step.key AND key < step.operand);
          WHEN 'put' THEN
            INSERT INTO ${entries} (revision, key, value) VALUES (next_revision, step.key, step.operand)
              ON CONFLICT (key) DO UPDATE SET revision = excluded.revision, value = excluded.value;
          WHEN 'delete' THEN
            DELETE FROM ${entries} WHERE key = step.key;
          WHEN 'deleteRange' THEN
            DELETE FROM ${entries} WHERE key >= step.key AND key < step.operand;
        END CASE;
      END LOOP;
      IF next_revision > first_revision THEN UPDATE ${counter} SET revision = next_revision - 1; END IF;
      COMMIT;
    END`;

  return {
    greet: `
      SELECT
        pg_is_in_recovery() AS "isStandby", current_setting('fsync')::boolean AS syncs, ${hasTables} AS "hasTables",
        ${HAS_STANDBY} AS "hasStandby",
        -- Conditions must see what was committed while their transaction waited for the lock.
        set_config('default_transaction_isolation', 'read committed', false),
        set_config('lock_timeout', $1, false),
        -- A commit that is cut short while it waits for a synchronous standby succeeds, with only a warning.
        set_config('statement_timeout', '0', false),
        set_config('client_min_messages', 'warning', false),
        -- Plans are kept, and one made while the table was small must still suit it when it is large.
        set_config('plan_cache_mode', 'force_generic_plan', false),
        set_config('enable_seqscan', 'off', false),
        set_config('enable_bitmapscan', 'off', false),
        set_config('jit', 'off', false)`,

    // IF NOT EXISTS alone fails when two sessions race, and demands rights even where there is nothing to make.
    create: `
      DO $create$ BEGIN
        PERFORM pg_advisory_xact_lock(hashtext('sherd'), hashtext('${schema}'));
        IF ${hasTables} THEN RETURN; END IF;
        IF NOT EXISTS (SELECT FROM pg_namespace WHERE nspname = '${schema}') THEN CREATE SCHEMA "${schema}"; END IF;
        CREATE TABLE ${entries} (revision bigint NOT NULL, key bytea PRIMARY KEY, value bytea NOT NULL);
        CREATE TABLE ${counter} (revision bigint NOT NULL);
        INSERT INTO ${counter} VALUES (0);
        CREATE PROCEDURE ${transact} (
          kinds text[], keys bytea[], operands bytea[], revisions bigint[], INOUT outcomes bigint[]
        ) LANGUAGE plpgsql AS $procedure$ ${procedure} $procedure$;
      END $create$`,

    read: `
      SELECT (place - 1)::int AS index, key, value, revision
      FROM unnest($1::bytea[], $2::bytea[], $3::int[]) WITH ORDINALITY AS ranges (low, high, most, place),
        LATERAL (SELECT * FROM ${entries} WHERE key >= low AND key < high ORDER BY key LIMIT most) AS found
      UNION ALL SELECT ${LATEST_ROW}, NULL, NULL, revision FROM ${counter} WHERE ${HAS_STANDBY}
      UNION ALL SELECT ${CONFIRMED_ROW}, NULL, NULL, revision FROM ${entries} WHERE ${HAS_STANDBY} AND key = ${CONFIRMED_KEY}
      ORDER BY index, key`,

    transact: `CALL ${transact} ($1, $2, $3, $4, '{}')`,

    // It waits for no disk and no standby. If it is lost, a reader only has to ask the standby again.
    confirm: `
      INSERT INTO ${entries} AS noted (revision, key, value)
      SELECT $1::bigint, ${CONFIRMED_KEY}, ''::bytea FROM set_config('synchronous_commit', 'off', true)
      ON CONFLICT (key) DO UPDATE SET revision = excluded.revision WHERE noted.revision < excluded.revision`,

    // A function's rows go to a file once they outgrow work_mem.
    tryDisk: `
      DO $try$ BEGIN
        SET LOCAL work_mem = '64kB';
        SET LOCAL temp_tablespaces = '';
        PERFORM count(*) FROM generate_series(1, 10000);
      END $try$`,
  };
}
