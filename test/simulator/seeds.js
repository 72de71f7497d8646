import assert from 'node:assert/strict';
import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';
import { launch } from '../support/local-pool.js';

const MAIN = fileURLToPath(new URL('main.js', import.meta.url));

/** Runs some seeds in a process of their own, up to the first that fails. */
export function runSeeds(first, count, env) {
  return launch([process.execPath, '--max-semi-space-size=64', MAIN, String(first), String(count)], { env }).ended;
}

/** Runs `count` seeds on all cores, and asserts that they pass, and did real work. */
export async function assertSeedsPass(count, start = 1) {
  const share = Math.ceil(count / Math.min(availableParallelism(), 8));
  const runs = [];
  for (let first = start; first < start + count; first += share)
    runs.push(runSeeds(first, Math.min(share, start + count - first)));
  const results = await Promise.all(runs);
  assert.equal(results.flatMap(({ code, stderr }) => (code === 0 ? [] : [stderr || `exit code ${code}`])).join(''), '');
  const totals = results.map(({ stdout }) => JSON.parse(stdout));
  const sum = (name) => totals.reduce((total, it) => total + it[name], 0);
  assert.equal(sum('seeds'), count);
  assert.ok(sum('acknowledged') > 10 * count, `only ${sum('acknowledged')} writes were acknowledged`);
}
