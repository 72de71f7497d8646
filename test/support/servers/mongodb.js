import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { MongoClient } from 'mongodb';
import { CACHE, run } from '../../cluster/testbed/tools.js';
import { eventually } from '../local-pool.js';
import { freePorts } from '../ports.js';
import { LOOPBACK, startServer } from './server.js';

const onPath = (name) =>
  process.env.PATH.split(':')
    .map((folder) => join(folder, name))
    .find(existsSync);

/** One that is on the PATH, or else conda-forge's. Nothing if there is no `micromamba` to install that. */
export async function findMongod() {
  const installed = join(CACHE, 'mongodb', 'bin', 'mongod');
  if (!onPath('mongod') && !existsSync(installed) && onPath('micromamba')) {
    await run('micromamba', ['create', '-y', '-p', join(CACHE, 'mongodb'), '-c', 'conda-forge', 'mongodb=8.0']);
  }
  return onPath('mongod') ?? (existsSync(installed) ? installed : undefined);
}

/** A replica set of one, since transactions and change streams need a set. */
export async function startMongod(program) {
  const [port] = await freePorts(1);
  const connect = () => MongoClient.connect(`mongodb://${LOOPBACK}:${port}/?directConnection=true`);
  const server = await startServer({
    name: 'MongoDB',
    program: async () => [program],
    args: ({ dir, host }) => [
      '--dbpath',
      dir,
      '--bind_ip',
      host,
      '--port',
      `${port}`,
      '--replSet',
      'one',
      '--nounixsocket',
    ],
    isReady: () =>
      connect().then(
        (client) => client.close().then(() => true),
        () => false,
      ),
  });
  const client = await connect();
  await client
    .db('admin')
    .command({ replSetInitiate: { _id: 'one', members: [{ _id: 0, host: `${LOOPBACK}:${port}` }] } });
  await eventually('a primary', async () => (await client.db('admin').command({ hello: 1 })).isWritablePrimary);
  await client.close();
  return { ...server, connect };
}
