import { createReadStream } from 'node:fs';
import type { Command } from 'commander';
import { SherdError, hasCode, messageOf } from '../base/errors.js';
import { formatSize } from '../base/sizes.js';
import type { Threshold } from '../format/quorum/voting.js';
import { printJson, printLines } from './output.js';
import { asAnyone, connectQuorum, memberKeyOf, moment, threshold, type MemberFlags } from './quorum/common.js';

interface Flags extends MemberFlags {
  members?: string;
  threshold?: Threshold;
  expires?: number;
  label?: string;
}

export function register(program: Command): void {
  program
    .command('seal')
    .description('encrypt a file so that only enough members together can open it, and print its id')
    .argument('<file>', 'or - for standard input')
    .option('--members <names>', 'who holds it, with commas between (default: all)')
    .option('--threshold <count-or-percentage>', "how many of them it takes (default: the quorum's)", threshold)
    .option('--expires <when>', 'when the nodes erase its shares: a day, a time or a duration', moment)
    .option('--label <text>', 'a name for it in lists, which is not secret')
    .addOption(asAnyone('to sign as that member'))
    .option('--json', 'print JSON')
    .action(async (path: string, flags: Flags) => {
      const quorum = await connectQuorum(flags);
      const subset = flags.members?.split(',').map((it) => memberKeyOf(quorum.state, it));
      const terms = { subset, threshold: flags.threshold, expiresMs: flags.expires, label: flags.label };
      const id = await quorum.seal(await readWhole(path), terms);
      await (flags.json ? printJson({ id }) : printLines([id]));
    });
}

async function readWhole(path: string): Promise<Buffer> {
  const { MAX_DOCUMENT_BYTES } = await import('../format/quorum/entries.js');
  const chunks: Buffer[] = [];
  let sizeBytes = 0;
  try {
    for await (const chunk of (path === '-' ? process.stdin : createReadStream(path)) as AsyncIterable<Buffer>) {
      chunks.push(chunk);
      if ((sizeBytes += chunk.length) > MAX_DOCUMENT_BYTES) break;
    }
  } catch (cause) {
    const reason = hasCode(cause, 'ENOENT')
      ? 'it does not exist'
      : hasCode(cause, 'EISDIR')
        ? 'it is a folder'
        : messageOf(cause);
    throw new SherdError('Invalid', `cannot read ${path}: ${reason}`, { cause });
  }
  if (sizeBytes <= MAX_DOCUMENT_BYTES) return Buffer.concat(chunks);
  const limit = formatSize(MAX_DOCUMENT_BYTES);
  throw new SherdError(
    'Invalid',
    `a sealed document has at most ${limit}; store it with "sherd put", and seal its link`,
  );
}
