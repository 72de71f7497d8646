import assert from 'node:assert/strict';
import { existsSync, readFileSync } from 'node:fs';

const PAGE = new URL('../../docs/security.md', import.meta.url);

/** Whether a file has a test of this name. What a name's template leaves open must stand in the file too. */
function hasTest(source, name) {
  return [...source.matchAll(/\bit\(\s*(['"`])((?:\\.|(?!\1).)*)\1/g)].some(([, , title]) => {
    const parts = title.replace(/\\(.)/g, '$1').split(/\$\{.*?\}/);
    const found = new RegExp(`^${parts.map((it) => it.replace(/[^\w ]/g, '\\$&')).join('(.*)')}$`).exec(name);
    return parts.join('') !== '' && found?.slice(1).every((it) => source.includes(it));
  });
}

/** The rows of every table that starts with the column Promise. A row with no promise adds a test to the one above. */
function promisesOf(page) {
  return (page.match(/^\| Promise .*\n.*\n(\|.*\n)+/gm) ?? []).flatMap((table) =>
    table
      .trim()
      .split('\n')
      .slice(2)
      .map((row) =>
        row
          .split('|')
          .slice(1, -1)
          .map((it) => it.trim()),
      ),
  );
}

describe('the threat model', () => {
  it('names, for each of its promises, a test that exists', () => {
    const rows = promisesOf(readFileSync(PAGE, 'utf8'));
    assert.ok(rows.length > 0);
    const wrong = rows.filter(([, link, name]) => {
      const file = new URL(/\]\((.+)\)$/.exec(link)?.[1] ?? 'none', PAGE);
      return !existsSync(file) || !hasTest(readFileSync(file, 'utf8'), name.replace(/^`|`$/g, ''));
    });
    assert.deepEqual(wrong, []);
  });

  it('would be found out if a test were renamed, skipped or given another case', () => {
    const source = "it('holds (always)', f); it.skip('rests', f); for (const a of ['keys']) it(`hides ${a}`, f);";
    const names = ['holds (always)', 'hides keys', 'holds', 'rests', 'hides names', ''];
    assert.deepEqual(
      names.filter((it) => hasTest(source, it)),
      ['holds (always)', 'hides keys'],
    );
  });
});
