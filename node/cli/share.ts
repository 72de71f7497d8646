import { InvalidArgumentError, Option, type Command } from 'commander';
import { SherdError } from '../base/errors.js';
import { keep, leaseMsOf, PLACE, type Keep } from './files/flags.js';
import { printJson, printLines } from './output.js';

interface Flags {
  write?: boolean;
  verify?: boolean;
  capability?: boolean;
  public?: string;
  keep?: Keep;
  json?: boolean;
}

export function register(program: Command): void {
  program
    .command('share')
    .description('print a read-only link to a file or folder, which a browser opens and decrypts')
    .argument('<capability>', PLACE)
    .option('--capability', 'print the capability alone')
    .addOption(
      new Option('--verify', 'print the verify capability, which checks and renews, and cannot read').conflicts(
        'write',
      ),
    )
    .option('--write', "print a mutable folder's write capability")
    .addOption(
      new Option('--public <url>', 'print a link through the public door at this URL, which sees the plaintext')
        .argParser(parseDoor)
        .conflicts(['write', 'verify', 'capability']),
    )
    .option(
      '--keep <duration>',
      'for how long a file within a folder stays shared (default: as the folder is kept)',
      keep,
    )
    .option('--json', 'print JSON')
    .action(async (text: string, flags: Flags) => {
      const { connectToWrite, findConnection, parsePlace, SHARE_PATH } = await import('./files/place.js');
      const place = await parsePlace(text);
      let { capability } = place;
      if (flags.write) capability.keyFor('write');
      const client = place.path ? await connectToWrite(place) : undefined;
      const found = await client?.open(capability, place);
      const own = found ? found.type === 'folder' && found.capability : capability;
      if (own && flags.keep !== undefined)
        throw new SherdError('Invalid', 'It has a lease already, which "sherd renew" extends. Leave out --keep');
      if (!own && flags.write) throw new SherdError('Invalid', `${place.label} is no mutable folder`);
      capability = own || (await client!.share(capability, { path: place.path, leaseMs: leaseMsOf(flags.keep) }));
      if (flags.write) capability.keyFor('write');
      else capability = flags.verify ? capability.verifyOnly() : capability.readOnly();
      const isBare = flags.write || flags.verify || flags.capability;
      const link = isBare
        ? undefined
        : flags.public
          ? `${flags.public}/${capability.urn}`
          : `${new URL((await findConnection(place)).endpoint).origin}${SHARE_PATH}#${capability.toString()}`;
      await (flags.json
        ? printJson({ capability: capability.toString(), link })
        : printLines([link ?? capability.toString()]));
    });
}

function parseDoor(text: string): string {
  if (!/^https?:\/\/[^?#\s]+$/i.test(text) || !URL.canParse(text))
    throw new InvalidArgumentError('It must be a URL, such as https://files.example.org.');
  return text.replace(/\/+$/, '');
}
