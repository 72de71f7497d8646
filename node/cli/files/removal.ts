import { SherdError } from '../../base/errors.js';
import { splitPath } from '../../client/files/names.js';
import type { BatchOptions } from '../transfer/batch.js';
import { printJson, printLines } from '../output.js';
import { connectFiles, parsePlace } from './place.js';

export type RemovalFlags = BatchOptions & { everyone?: boolean };

export async function removePlace(
  text: string,
  { recursive, everyone, dryrun, quiet, json }: RemovalFlags,
): Promise<void> {
  const place = await parsePlace(text);
  const { capability, path, label } = place;
  if (everyone && splitPath(path).length > 0)
    throw new SherdError('Invalid', `${label} has no lease of its own. Leave out --everyone`);
  const client = await connectFiles(place);
  if (dryrun || !recursive) {
    const names = splitPath(path);
    const name = names.pop();
    const holder =
      name || capability.access !== 'verify' ? await client.open(capability, { path: names.join('/') }) : undefined;
    const found = name ? holder?.type === 'folder' && (await holder.entry(name)) : holder;
    if (name && !found) throw new SherdError('NotFound', `There is no ${label}`);
    if (!recursive && (found ? found.type === 'folder' : capability.isMutable))
      throw new SherdError(
        'Invalid',
        `Cannot remove ${label}: it is a folder. Add -r to remove it with all that is in it`,
      );
  }
  const { isGone } = dryrun ? { isGone: false } : await client.remove(capability, { path, everyone });
  const line = dryrun
    ? `(dryrun) Would remove ${label}`
    : isGone
      ? `Removed ${path ? label : text === label ? `what ${label} named` : 'it'}`
      : `This access key has no lease on ${label} now, and another key's still keeps it`;
  if (json) await printJson({ isGone });
  else if (!quiet) await printLines([line]);
}
