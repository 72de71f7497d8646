import assert from 'node:assert/strict';
import { fileURLToPath } from 'node:url';
import { inspect } from 'node:util';
import { build } from 'esbuild';
import { Capability, parseCapability } from 'sherd/client';
import { toBase64Url } from '#node/format/file-block.js';
import { seededBytes } from '../../../support/seeded.js';

describe('a capability', () => {
  const folder = Capability.ofSlot(seededBytes(1, 32));
  const id = toBase64Url(Buffer.concat([Buffer.of(1), seededBytes(2, 32)]));
  const file = Capability.ofRoot({ id, key: seededBytes(3, 32) });

  it('is a magnet link, and is read back from that or its URN', () => {
    for (const capability of [folder, folder.readOnly(), folder.verifyOnly(), file, file.verifyOnly()]) {
      const link = new URL(capability.toString());
      assert.deepEqual([link.protocol, link.searchParams.get('xt')], ['magnet:', capability.urn]);
      for (const text of [` ${capability}\r\n`, capability.urn])
        assert.equal(`${parseCapability(text)}`, `${capability}`);
    }
  });

  it('is called mistyped whichever character is changed, dropped or doubled, and is not repeated', () => {
    const link = file.toString();
    for (let at = 0; at < link.length; at++) {
      for (const typed of [link[at] === 'a' ? 'b' : 'a', '', link[at].repeat(2)]) {
        const text = link.slice(0, at) + typed + link.slice(at + 1);
        assert.throws(() => parseCapability(text), {
          code: 'Invalid',
          message: /^The capability is mistyped[ :.a-zA-Z]+$/,
        });
      }
    }
  });

  it('yields read from write and verify from read, and nothing the other way', () => {
    const read = parseCapability(`${folder.readOnly()}`);
    const verify = parseCapability(`${read.verifyOnly()}`);
    assert.deepEqual([folder.access, read.access, verify.access], ['write', 'read', 'verify']);
    assert.equal(`${verify}`, `${folder.verifyOnly()}`);
    assert.equal(new Set([folder, read, verify].map((it) => it.urn.split(':')[6])).size, 3);
    assert.throws(() => read.keyFor('write'), { code: 'Forbidden' });
    assert.throws(() => verify.readOnly(), { code: 'Forbidden' });
    assert.deepEqual(file.verifyOnly().address, file.address);
  });

  it('shows no key when it is logged', () => {
    assert.equal(JSON.stringify(folder), '{"isMutable":true,"access":"write"}');
    assert.doesNotMatch(inspect(folder), /[\w-]{20}|Uint8Array|Buffer/);
  });

  it('is parsed by the bundle for browsers, which holds nothing of Node', async () => {
    const stdin = {
      contents: "export * from 'sherd/client';",
      resolveDir: fileURLToPath(new URL('.', import.meta.url)),
    };
    const { outputFiles } = await build({ stdin, bundle: true, platform: 'browser', format: 'esm', write: false });
    const bundle = await import(
      `data:text/javascript;base64,${Buffer.from(outputFiles[0].contents).toString('base64')}`
    );
    assert.equal(`${bundle.parseCapability(`${folder}`).readOnly()}`, `${folder.readOnly()}`);
    assert.equal(bundle.FileClient.prototype.backup, undefined);
  });
});
