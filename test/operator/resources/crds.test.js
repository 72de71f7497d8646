import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { parse } from 'yaml';
import { crdFiles } from '#operator/resources/crds.js';

const read = (path) => readFileSync(new URL(`../../../${path}`, import.meta.url), 'utf8');

/** Every field below a schema, as its name, its path and its own schema. */
function fieldsOf(schema, parent) {
  return Object.entries((schema.items ?? schema).properties ?? {}).flatMap(([name, field]) => [
    { name, path: `${parent}.${name}`, field },
    ...fieldsOf(field, `${parent}.${name}`),
  ]);
}

describe('the generated CRDs', () => {
  for (const [path, text] of Object.entries(crdFiles())) {
    it(`are in ${path} as the schemas say today`, () => {
      assert.ok(read(path) === text, `${path} is stale: run "npm run crds"`);
    });
    if (!path.startsWith('crds/')) continue;
    const { spec, status } = parse(text).spec.versions[0].schema.openAPIV3Schema.properties;

    it(`describe every field of ${path} for kubectl explain`, () => {
      const fields = [...fieldsOf(spec, 'spec'), ...fieldsOf(status, 'status')];
      assert.ok(fields.length > 10);
      assert.deepEqual(
        fields.filter((it) => !it.field.description).map((it) => it.path),
        [],
      );
    });

    it(`have no field in ${path} that docs/resources.md leaves out`, () => {
      const words = new Set(
        read('docs/resources.md')
          .match(/`[^`\n]+`/g)
          .flatMap((it) => it.split(/\W+/)),
      );
      const own = fieldsOf(spec, 'spec').filter(
        (it) => !/\.(tolerations|resources|affinity|topologySpreadConstraints)\./.test(it.path),
      );
      assert.deepEqual(
        own.filter((it) => !words.has(it.name)).map((it) => it.path),
        [],
      );
    });
  }
});
