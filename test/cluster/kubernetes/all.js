// `npm run test:cluster` runs two files at once. This folder's tests share one cluster, so they go as one file.
import { readdirSync } from 'node:fs';

for (const name of readdirSync(new URL('.', import.meta.url)).sort()) {
  if (name.endsWith('.test.js')) await import(`./${name}`);
}
