import { createInterface } from 'node:readline/promises';
import { Writable } from 'node:stream';
import { SherdError } from '../../base/errors.js';

/** Reads a line from the terminal, and shows nothing of it. `otherwise` says what to do without a terminal. */
export async function askSecret(question: string, otherwise: string): Promise<string> {
  if (!process.stdin.isTTY) throw new SherdError('Invalid', otherwise);
  const output = new Writable({ write: (_chunk, _encoding, done) => done() });
  const lines = createInterface({ input: process.stdin, output, terminal: true, historySize: 0 });
  process.stderr.write(`${question}: `);
  try {
    return await lines.question('');
  } finally {
    lines.close();
    process.stderr.write('\n');
  }
}
