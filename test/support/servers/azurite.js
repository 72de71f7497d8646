import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { createRequire } from 'node:module';
import {
  AccountSASPermissions,
  generateAccountSASQueryParameters,
  StorageSharedKeyCredential,
} from '@azure/storage-blob';
import { freePorts } from '../ports.js';
import { LOOPBACK, startServer, statusOf } from './server.js';

const require = createRequire(import.meta.url);
const { version, bin } = require('azurite/package.json');

/**
 * Starts Azurite on `host`, through the command `enter` if given. `config` is what an Azure store needs to reach it.
 * Azurite saves its index only every few seconds, so `stop` lets it end in order.
 */
export async function startAzurite({ host = LOOPBACK, enter = [] } = {}) {
  const [port] = await freePorts(1);
  const account = 'sherdtest';
  const accountKey = randomBytes(32).toString('base64');
  const endpoint = `http://${host}:${port}/${account}`;
  const server = await startServer({
    name: 'Azurite',
    host,
    enter,
    stopSignal: 'SIGTERM',
    container: { image: `mcr.microsoft.com/azure-storage/azurite:${version}`, entrypoint: ['azurite-blob'], port },
    program: () => [process.execPath, require.resolve(`azurite/${bin['azurite-blob']}`)],
    args: ({ dir, host }) => [
      ...['--blobHost', host, '--blobPort', `${port}`, '--location', dir],
      ...['--silent', '--disableTelemetry', '--skipApiVersionCheck'],
    ],
    env: { AZURITE_ACCOUNTS: `${account}:${accountKey}` },
    isReady: () => statusOf('GET', endpoint, enter),
  });

  /** A token for the whole account, with permissions such as `rwdlc`. */
  function sasToken(permissions) {
    const grant = { permissions: AccountSASPermissions.parse(permissions), services: 'b', resourceTypes: 'sco' };
    const expiresOn = new Date(Date.now() + 24 * 3600_000);
    const credential = new StorageSharedKeyCredential(account, accountKey);
    return generateAccountSASQueryParameters({ ...grant, expiresOn }, credential).toString();
  }

  async function createContainer(name) {
    assert.equal(await statusOf('PUT', `${endpoint}/${name}?restype=container&${sasToken('wc')}`, enter), 201);
  }

  return { ...server, config: { account, accountKey, endpoint }, sasToken, createContainer };
}
