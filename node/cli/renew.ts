import type { Command } from 'commander';
import { asError, SherdError } from '../base/errors.js';
import type { Renewal } from '../client/files/index.js';
import { durationMs, keep, leaseMsOf, PLACE, type Keep } from './files/flags.js';
import { countOf, localTime, printJson, printLines, write } from './output.js';
import { stopSignal } from './stop-signal.js';

const DEFAULT_KEEP_MS = 30 * 86_400_000;
/** Each wait is off by up to this share, so that many machines do not all renew at once. */
const JITTER = 0.2;
const RETRY_MS = 60_000;
const MAX_TIMER_MS = 2 ** 31 - 1;

interface Flags {
  keep?: Keep;
  within?: number;
  every?: number;
  json?: boolean;
}

type Outcome = Renewal & { name: string };

export function register(program: Command): void {
  program
    .command('renew')
    .description('extend the leases below a root that are close to their end; a verify capability is enough')
    .argument('[capabilities...]', `${PLACE} (default: every alias)`)
    .option('--keep <duration>', 'for how long from now, or forever (default: 30d)', keep)
    .option('--within <duration>', 'renew only what would lapse within this time (default: half of --keep)', durationMs)
    .option('--every <duration>', 'go on until Ctrl-C, and renew again after this time, give or take 20%', durationMs)
    .option('--json', 'print JSON; with --every, a line for each pass')
    .action(async (texts: string[], flags: Flags) => {
      const { every, keep = DEFAULT_KEEP_MS, within = keep === 'forever' ? undefined : Math.ceil(keep / 2) } = flags;
      if (every) return renewAgainAndAgain(texts, { ...flags, keep, within }, every);
      const outcomes = await renewAll(texts, { keep, within });
      await (flags.json ? printJson({ renewals: outcomes }) : printLines(outcomes.flatMap(linesOf)));
      const failed = outcomes.find((it) => it.problems.length > 0);
      if (failed) throw new SherdError('Invalid', `Not all of ${failed.name} was renewed: ${failed.problems[0]}`);
    });
}

/** One that fails does not keep the others from being renewed. */
async function renewAll(texts: string[], { keep, within }: Flags, signal?: AbortSignal): Promise<Outcome[]> {
  const { connectFiles, parsePlace } = await import('./files/place.js');
  if (texts.length === 0) texts = (await (await import('./files/home.js')).aliasNames()).map((it) => `${it}:`);
  if (texts.length === 0) throw new SherdError('Invalid', 'There is no alias to renew. Name a capability');
  const outcomes: Outcome[] = [];
  for (const [at, text] of texts.entries()) {
    let name = `number ${at + 1}`;
    try {
      const place = await parsePlace(text);
      if (texts.length === 1 || text === place.label) name = place.label;
      const client = await connectFiles(place);
      const root = place.path ? (await client.open(place.capability, place)).origin.capability : place.capability;
      outcomes.push({
        name,
        ...(await client.renew(root, { leaseMs: leaseMsOf(keep) ?? null, withinMs: within, signal })),
      });
    } catch (error) {
      if (texts.length === 1 || signal?.aborted) throw error;
      outcomes.push({ name, roots: 0, renewed: 0, expiresMs: null, problems: [asError(error).message] });
    }
  }
  return outcomes;
}

function linesOf({ name, roots, renewed, expiresMs, problems }: Outcome): string[] {
  const until = expiresMs === null ? 'until it is removed' : `until ${localTime(expiresMs)}`;
  const summary = `Renewed ${renewed} of ${countOf(roots, 'lease')}; ${name} is kept ${until}.`;
  return [...problems.map((it) => `Cannot renew all of ${name}: ${it}`), ...(roots > 0 ? [summary] : [])];
}

async function renewAgainAndAgain(texts: string[], flags: Flags, everyMs: number): Promise<void> {
  const { keep, within = Infinity } = flags;
  if (everyMs * (1 + JITTER) >= Math.min(within, keep === 'forever' ? Infinity : keep!))
    throw new SherdError(
      'Invalid',
      '--every must be well below --within and --keep, or a lease could lapse between two passes',
    );
  const { pause } = await import('../client/files/waiting.js');
  const { warn } = await import('./files/transfer.js');
  const { parsePlace } = await import('./files/place.js');
  for (const text of texts) await parsePlace(text);
  const { signal } = stopSignal();
  while (!signal.aborted) {
    const outcomes = await renewAll(texts, flags, signal).catch(
      (error: unknown) => void (signal.aborted || warn(asError(error))),
    );
    if (outcomes)
      await (flags.json ? write(`${JSON.stringify({ renewals: outcomes })}\n`) : printLines(outcomes.flatMap(linesOf)));
    const waitMs = outcomes?.every((it) => it.roots > 0)
      ? everyMs
      : Math.min(everyMs, Math.max(everyMs / 10, RETRY_MS));
    await pause(Math.min(waitMs * (1 + JITTER * (2 * Math.random() - 1)), MAX_TIMER_MS), signal).catch(() => undefined);
  }
}
