import assert from 'node:assert/strict';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { asWritten, loadNodeConfig } from '#node/runtime/config.js';
import { scratchFolders } from '../../support/scratch.js';

const KEY = '1234'.repeat(16);
const YAML = `name: node-0 # the first
pool:
  erasure: {data: 2, parity: 1}
  dedup: false
catalog: {lmdb: {path: catalog}}
store: {disk: {path: störe, capacity: 1Gi}}
masterKey: ${KEY}
admin: {accessKeyId: admin, secretAccessKey: top-secret}
peers: {secret: 0123456789abcdef}
`;
const withPostgres = (fields) => YAML.replace('lmdb: {path: catalog}', `postgres: {${fields}}`);

describe("a node's settings", () => {
  const scratch = scratchFolders();
  const load = async (content, environment = {}) => {
    const path = join(scratch(), 'node.yaml');
    await writeFile(path, content);
    return loadNodeConfig(path, environment);
  };

  it('come from YAML, where a key of digits stays text', async () => {
    const { masterKey, pool, store, roles } = await load(YAML);
    assert.deepEqual([masterKey, pool.erasure, pool.dedup], [KEY, { data: 2, parity: 1 }, false]);
    assert.deepEqual([store.disk, roles], [{ path: 'störe', capacity: 2 ** 30 }, ['store', 'gateway']]);
  });

  it('are the same however an editor saved them', async () => {
    const clean = await load(YAML);
    for (const content of [
      `\ufeff${YAML}`,
      YAML.replaceAll('\n', '\r\n'),
      Buffer.from(`\ufeff${YAML}`, 'utf16le'),
      JSON.stringify(clean, asWritten),
    ]) {
      assert.deepEqual(await load(content), clean);
    }
  });

  it('take variables over the file, and need no file', async () => {
    assert.equal((await load(YAML, { SHERD_NODE_POOL_ERASURE_DATA: '3', SHERD_NODE_NAME: '' })).pool.erasure.data, 3);
    const config = await loadNodeConfig(undefined, {
      SHERD_NODE_NAME: 'n',
      SHERD_NODE_ROLES: 'store',
      SHERD_NODE_CATALOG_ETCD_ENDPOINTS: 'http://127.0.0.1:1, http://127.0.0.1:2',
      SHERD_NODE_STORE_S3_BUCKET: 'b',
      SHERD_NODE_STORE_S3_CAPACITY: '1Ti',
      SHERD_NODE_STORE_S3_FORCE_PATH_STYLE: 'true',
      SHERD_NODE_PEERS_SECRET: '0123456789abcdef',
    });
    assert.deepEqual([config.catalog.etcd.endpoints.length, config.store.s3.forcePathStyle], [2, true]);
  });

  for (const [fault, content, cause, environment] of [
    ['an empty file', '', /is empty/],
    ['a list', '- a', /must hold a mapping/],
    ['a misspelt field', YAML.replace('dedup', 'dedupe'), /pool: has no setting named "dedupe"/],
    ['a missing field', YAML.replace(/^name.*/, ''), /name: is missing/],
    ['a field given twice', `${YAML}masterKey: ${KEY}`, /line 10: this setting is given twice/],
    ['a colon with no space', YAML.replace(': top', ':top'), /admin: has an entry that is no setting/],
    ['a comma in a secret', YAML.replace('top-', 'a,top-'), /admin: has an entry that is no setting/],
    ['a secret that reads as a tag', YAML.replace('top-', '!top-'), /line 8: a value starts with !/],
    ['a secret that reads as an alias', YAML.replace('top-', '*top-'), /line 8: a value starts with \*/],
    ['a key that reads as a block', YAML.replace(KEY, `|${KEY}`), /line 7: this is not valid YAML/],
    ["a key in place of its file's path", YAML.replace('masterKey', 'masterKeyFile'), /masterKeyFile: holds a key/],
    ['a slash in the password of a URL', withPostgres('url: "postgres://me:1/top-secret@db/pool"'), /url: must be/],
    [
      'a password in the query of a URL',
      withPostgres('url: "postgres://me@db/pool?password=top-secret"'),
      /url: must be/,
    ],
    [
      'an sslmode that checks nothing',
      withPostgres('url: "postgres://me@db/pool?sslmode=require"'),
      /verify-full\|verify-ca/,
    ],
    ['two passwords', withPostgres('url: "postgres://me:top-secret@db/pool", password: other'), /takes one password/],
    [
      'a schema that is no plain name',
      withPostgres('url: "postgres://me@db/pool", schema: my-pool'),
      /schema: must be/,
    ],
    ['a word for a switch', YAML.replace(/dedup: \w+/, 'dedup: maybe'), /pool.dedup: must be true or false$/],
    ['a word for a mapping', `${YAML}door: open`, /door: must be a mapping of names to values$/],
    ['an unknown choice', `${YAML}logLevel: loud`, /logLevel: must be one of .*info/],
    ['a number out of range', `${YAML}door: { lingerSeconds: 601 }`, /lingerSeconds: must be at most 600$/],
    ['brackets without end', `${YAML}door: ${'['.repeat(20_000)}`, /line 10: the settings are nested too deeply/],
    ['an alias that holds itself', `${YAML}door: &a { tls: *a }`, /door.tls/],
    ['a wrong size', YAML.replace('1Gi', 'lots'), /store.disk.capacity: must be a size/],
    ['a short key', YAML.replace(KEY, KEY.slice(1)), /masterKey: must be 64 hex digits/],
    ['a key on a node that is no gateway', `${YAML}roles: [store]`, /only a node with the gateway role/],
    ['a no-break space', YAML.replace('dedup: ', 'dedup:\u00a0'), /line 4.*U\+00A0/],
    ['another encoding', Buffer.from(YAML, 'latin1'), /not UTF-8/],
    ['a misspelt variable', YAML, /SHERD_NODE_NAEM names no setting/, { SHERD_NODE_NAEM: 'x' }],
  ]) {
    it(`refuse ${fault}, naming it and no secret`, async () => {
      const { code, message } = await load(content, environment).then(assert.fail, (error) => error);
      assert.equal(code, 'Invalid');
      assert.match(message, cause);
      assert.doesNotMatch(message, /12341234|top-secret/);
    });
  }
});
