import { text as readText } from 'node:stream/consumers';
import type { Command } from 'commander';
import { SherdError } from '../base/errors.js';
import { keep, leaseMsOf, PLACE, withDetails, type DetailFlags, type Keep } from './files/flags.js';
import { formatTable, printJson, printLines } from './output.js';

type Flags = DetailFlags & { keep?: Keep; capabilities?: boolean; force?: boolean; json?: boolean };

const home = (): Promise<typeof import('./files/home.js')> => import('./files/home.js');
const places = (): Promise<typeof import('./files/place.js')> => import('./files/place.js');

export function register(program: Command): void {
  const alias = program
    .command('alias')
    .description('give capabilities short names on this machine, for use as NAME:PATH');
  const command = (name: string, description: string): Command =>
    alias.command(name).description(description).option('--json', 'print JSON');
  const report = (name: string, line: string, { json }: Flags): Promise<void> =>
    json ? printJson({ name }) : printLines([line]);

  withDetails(command('create', 'make an empty mutable folder, and an alias for its write capability'))
    .argument('<name>', "the alias's name")
    .option('--keep <duration>', 'for how long the pool keeps it, such as 30d (default: forever)', keep)
    .action(async (text: string, flags: Flags) => {
      const { addAlias, aliasName, aliasTaken, findAlias, homePath } = await home();
      const name = aliasName(text);
      if (await findAlias(name)) throw aliasTaken(name);
      const details = await (await import('./files/details.js')).detailsOf(flags);
      const client = await (await places()).connectFiles();
      const folder = await client.createFolder({ ...details, leaseMs: leaseMsOf(flags.keep) });
      await addAlias(name, folder).catch(async (error: unknown) => {
        await client.remove(folder).catch(() => undefined);
        throw error;
      });
      await report(name, `Made ${name}: whose only key is ${homePath('aliases', name)}. Keep a copy elsewhere.`, flags);
    });

  command('add', 'name a capability that you have')
    .argument('<name>', "the alias's name")
    .argument('<capability>', `${PLACE}; or - to read it from standard input`)
    .action(async (text: string, link: string, flags: Flags) => {
      const [{ addAlias, aliasName }, { connectFiles, parsePlace }] = [await home(), await places()];
      const name = aliasName(text);
      const place = await parsePlace(link === '-' ? (await readText(process.stdin)).trim() : link);
      const found = place.path ? await (await connectFiles(place)).open(place.capability, place) : undefined;
      const capability = found ? found.type === 'folder' && found.capability : place.capability;
      if (!capability)
        throw new SherdError('Invalid', `${place.label} has no capability of its own. "sherd share" makes one`);
      await addAlias(name, capability);
      await report(name, `Added ${name}: for a ${capability.access} capability.`, flags);
    });

  command('list', 'list the aliases')
    .option('--capabilities', 'print their capabilities too, which are secrets')
    .action(async ({ capabilities, json }: Flags) => {
      const { aliasNames, readAlias } = await home();
      const aliases = [];
      for (const name of await aliasNames()) {
        const found = await readAlias(name);
        const capability = capabilities ? found.toString() : undefined;
        aliases.push({ name, access: found.access, isMutable: found.isMutable, capability });
      }
      const rows = aliases.map((it) => [
        it.name,
        it.access,
        it.isMutable ? 'mutable' : 'immutable',
        it.capability ?? '',
      ]);
      const head = ['NAME', 'ACCESS', 'KIND', capabilities ? 'CAPABILITY' : ''];
      await (json ? printJson({ aliases }) : printLines(formatTable([head, ...rows])));
    });

  command('remove', 'forget an alias; its files stay in the pool')
    .argument('<name>', "the alias's name")
    .option('--force', 'forget a write capability too, of which there may be no other copy')
    .action(async (text: string, flags: Flags) => {
      const { aliasName, readAlias, removeAlias } = await home();
      if (!flags.force && (await readAlias(text)).access === 'write')
        throw new SherdError(
          'Invalid',
          'Without a copy of this write capability, its folder is lost. If you have one, add --force',
        );
      await removeAlias(text);
      await report(aliasName(text), `Forgot ${aliasName(text)}:`, flags);
    });
}
