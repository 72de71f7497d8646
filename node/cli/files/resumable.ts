// Lets a command that was interrupted go on where it stopped, when it is run again.
import { createHash } from 'node:crypto';
import { readdir, readFile, rename, rm, stat, writeFile } from 'node:fs/promises';
import { makeDurableFolder } from '../../base/durable-folders.js';
import { hasCode } from '../../base/errors.js';
import { isToken, type UploadOptions } from '../../client/files/upload.js';
import { homePath } from './home.js';

const FORGET_AFTER_MS = 30 * 86_400_000;

function isRunning(pid: number): boolean {
  try {
    return pid !== process.pid && process.kill(pid, 0);
  } catch (error) {
    return hasCode(error, 'EPERM');
  }
}

/** Takes over the token of a run that has ended. Two that run at once must not share an upload. */
async function claim(task: string, own: string): Promise<string | undefined> {
  for (const name of await readdir(homePath('uploads'))) {
    const [path, [itsTask, pid]] = [homePath('uploads', name), name.split('.')];
    if (isRunning(Number(pid))) continue;
    if (itsTask === task) return rename(path, own).then(() => readFile(own, 'utf8'));
    if (Date.now() - (await stat(path)).mtimeMs > FORGET_AFTER_MS) await rm(path);
  }
  return undefined;
}

/** `task` tells this command from others. Where nothing can be noted, the work runs all the same. */
export async function resumably<T>(
  task: unknown[],
  work: (options: Pick<UploadOptions, 'resume' | 'onResumable'>) => Promise<T>,
): Promise<T> {
  const name = createHash('sha256').update(JSON.stringify(task)).digest('hex').slice(0, 32);
  const own = homePath('uploads', `${name}.${process.pid}`);
  const canNote = await makeDurableFolder(homePath('uploads')).then(
    () => true,
    () => false,
  );
  if (!canNote) return work({});
  const noted = await claim(name, own).catch(() => undefined);
  const result = await work({
    resume: noted && isToken(noted) ? noted : undefined,
    onResumable: (token) => writeFile(own, token, { mode: 0o600 }).catch(() => undefined),
  });
  await rm(own, { force: true }).catch(() => undefined);
  return result;
}
