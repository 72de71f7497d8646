import js from '@eslint/js';
import globals from 'globals';
import typescript from 'typescript-eslint';

// Imports point one way. Each folder of node/ may import only the folders listed beside it.
const ground = ['base', 'format', 'schemas', 'signing'];
const parts = [...ground, 'kernels', 'stores', 'catalog', 'peers'];
const layers = {
  base: [],
  format: ['base'],
  signing: ['base'],
  schemas: ['base', 'format'],
  kernels: ground,
  stores: ground,
  catalog: ground,
  client: ground,
  peers: [...ground, 'kernels', 'stores', 'catalog'],
  pool: parts,
  s3: [...parts, 'pool'],
  upkeep: [...parts, 'pool'],
  quorum: [...parts, 'pool'],
  db: [...ground, 'client'],
  console: [...ground, 'client'],
  public: [...parts, 'pool', 'client'],
  api: [...parts, 'pool', 'upkeep', 'quorum'],
  runtime: [...parts, 'pool', 'upkeep', 'quorum', 's3', 'api', 'public', 'console', 'client'],
};

const restrict = (files, regex, message) => ({
  files: [files],
  rules: { 'no-restricted-imports': ['error', { patterns: [{ regex, message }] }] },
});

function layerRule([layer, allowed]) {
  const forbidden = [...Object.keys(layers), 'cli', 'operator'].filter((it) => it !== layer && !allowed.includes(it));
  const message = `node/${layer} may import only from: ${allowed.join(', ') || 'itself'}.`;
  return restrict(`node/${layer}/**`, `^(\\.\\./)+(${forbidden.join('|')})/`, message);
}

export default typescript.config(
  { ignores: ['dist/', 'native/build/'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  { files: ['test/**'], languageOptions: { globals: globals.mocha } },
  {
    files: ['**/*.{ts,tsx}'],
    extends: [typescript.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/require-await': 'off',
    },
  },
  ...Object.entries(layers).map(layerRule),
  restrict(
    'operator/**',
    '^(\\.\\./)+node/(?!(base|schemas|client)/)',
    'The operator knows nodes only through the client library and the shared schemas.',
  ),
);
