import { randomBytes } from 'node:crypto';
import { readdir } from 'node:fs/promises';
import pg from 'pg';
import { ensureDebianPackages, run } from '../../cluster/testbed/tools.js';
import { childrenOf } from '../processes.js';
import { freePorts } from '../ports.js';
import { LOOPBACK, startServer } from './server.js';

const VERSIONS = '/usr/lib/postgresql';

/** Runs in the server's own folder. PostgreSQL refuses to run as root. */
const LAUNCH = `
  if [ "$(id -u)" = 0 ]; then as_user='setpriv --reuid=postgres --regid=postgres --clear-groups'; fi
  if [ ! -d data ]; then
    echo "$POSTGRES_PASSWORD" > password
    if [ -n "$TLS_KEY" ]; then install -m 600 "$TLS_CA" ca; install -m 600 "$TLS_CERT" cert; install -m 600 "$TLS_KEY" key; fi
    if [ -n "$as_user" ]; then chown -R postgres .; fi
    if [ -n "$PRIMARY" ]; then $as_user "$PROGRAMS/pg_basebackup" -D data -d "$PRIMARY" -R -c fast --no-sync
    else $as_user "$PROGRAMS/initdb" -D data -U postgres --pwfile=password --auth=scram-sha-256 --no-locale -E UTF8 --no-sync
    fi
    echo "$ACCESS" > data/pg_hba.conf
    if [ -n "$STANDBY" ]; then $as_user touch data/standby.signal; fi
  fi
  exec $as_user "$PROGRAMS/postgres" -D data -c unix_socket_directories= -c dynamic_shared_memory_type=mmap "$@"`;

async function ensurePostgres() {
  await ensureDebianPackages(['postgresql']);
  return `${VERSIONS}/${Math.max(...(await readdir(VERSIONS)).map(Number))}/bin`;
}

/**
 * Starts PostgreSQL on `host`, through the command `enter` if given. `config` is what a catalog needs to reach it, and
 * `query` runs SQL as its superuser. With `tls`, the paths `{ caFile, certFile, keyFile }`, it demands a client
 * certificate of every other user. Only a server started with `isLocal` can be frozen. `stop` is a crash.
 * With `primary`, the `config` of such a server, it is a streaming standby of that.
 */
export async function startPostgres({
  host = LOOPBACK,
  enter = [],
  tls,
  isStandby,
  isLocal,
  primary,
  env,
  settings = {},
} = {}) {
  const [port] = await freePorts(1);
  const password = primary?.password ?? randomBytes(16).toString('hex');
  const tlsSettings = tls && { ssl: 'on', ssl_ca_file: '../ca', ssl_cert_file: '../cert', ssl_key_file: '../key' };
  const others = tls ? 'hostssl all all all scram-sha-256 clientcert=verify-ca' : 'host all all all scram-sha-256';
  let programs;

  async function query(text, values) {
    const client = new pg.Client({ host, port, user: 'postgres', database: 'postgres', password, ssl: false });
    client.on('error', () => {});
    try {
      await client.connect();
      return (await client.query(text, values)).rows;
    } finally {
      await client.end();
    }
  }

  const ask = () =>
    enter.length > 0
      ? run(enter[0], [...enter.slice(1), `${programs}/pg_isready`, '-h', host, '-p', `${port}`])
      : query('SELECT');
  const server = await startServer({
    name: 'PostgreSQL',
    host,
    enter,
    stopSignal: 'SIGQUIT',
    container: !tls &&
      !isStandby &&
      !isLocal &&
      !primary && { image: 'postgres:17', entrypoint: ['docker-entrypoint.sh'], port },
    program: async () => ['env', `PROGRAMS=${(programs = await ensurePostgres())}`, 'sh', '-ec', LAUNCH, 'sh'],
    args: ({ host }) =>
      Object.entries({ listen_addresses: host, port, ...tlsSettings, ...settings }).flatMap((it) => [
        '-c',
        it.join('='),
      ]),
    env: {
      ...env,
      POSTGRES_PASSWORD: password,
      ACCESS: `host all postgres all scram-sha-256\nhost replication postgres all scram-sha-256\n${others}`,
      PRIMARY: primary?.url.replace('@', `:${password}@`) ?? '',
      STANDBY: isStandby ? 'yes' : '',
      TLS_CA: tls?.caFile ?? '',
      TLS_CERT: tls?.certFile ?? '',
      TLS_KEY: tls?.keyFile ?? '',
    },
    isReady: () => ask().then(Boolean, () => false),
  });

  /** Stops the server and its process for each connection. Resolves to a function that lets them go on. */
  async function freeze() {
    const [{ text }] = await query(`SELECT pg_read_file('postmaster.pid') AS text`);
    await server.signal('SIGSTOP');
    const children = await childrenOf(parseInt(text));
    for (const pid of children) process.kill(pid, 'SIGSTOP');
    return () => {
      for (const pid of children) process.kill(pid, 'SIGCONT');
      return server.signal('SIGCONT');
    };
  }

  // SIGKILL alone would leave its shared memory behind.
  const close = () => server.stop().then(server.close);
  return { ...server, config: { url: `postgres://postgres@${host}:${port}/postgres`, password }, query, freeze, close };
}
