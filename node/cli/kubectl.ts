import { execFile, spawn } from 'node:child_process';
import { promisify } from 'node:util';
import { SherdError, hasCode, messageOf } from '../base/errors.js';

const TIMEOUT_MS = 60_000;

/** The user's own kubectl, which knows every way to sign in to a cluster. */
export class Kubectl {
  readonly #flags: string[];

  constructor(flags: Record<string, string>) {
    this.#flags = Object.entries(flags).map(([name, value]) => `--${name}=${value}`);
  }

  async run(args: string[]): Promise<string> {
    try {
      return (await promisify(execFile)('kubectl', [...this.#flags, ...args], { timeout: TIMEOUT_MS })).stdout;
    } catch (cause) {
      const said = (cause as { stderr?: string }).stderr?.trim().split('\n').at(-1);
      throw new SherdError('Invalid', hasCode(cause, 'ENOENT') ? 'kubectl is not on PATH' : said || messageOf(cause));
    }
  }

  async readSecret(name: string): Promise<Record<string, string>> {
    const { data = {} } = JSON.parse(await this.run(['get', `secret/${name}`, '--output=json'])) as {
      data?: Record<string, string>;
    };
    return Object.fromEntries(Object.entries(data).map(([key, it]) => [key, Buffer.from(it, 'base64').toString()]));
  }

  /** Resolves when a port on loopback leads to `target`. */
  forward(target: string, port: string): Promise<{ port: number; close: () => void }> {
    const args = [...this.#flags, 'port-forward', '--address=127.0.0.1', target, `:${port}`];
    // In a group of its own, so that Ctrl-C does not end it before the command.
    const child = spawn('kubectl', args, { stdio: ['ignore', 'pipe', 'pipe'], detached: true });
    const close = (): void => void child.kill();
    process.once('exit', close).once('SIGHUP', () => process.exit(1));
    return new Promise((resolve, reject) => {
      let [output, complaint] = ['', ''];
      const timer = setTimeout(close, TIMEOUT_MS).unref();
      child.stderr.on('data', (text: Buffer) => (complaint = text.toString()));
      child.stdout.on('data', (text: Buffer) => {
        output = (output + text.toString()).slice(-1000);
        const local = /127\.0\.0\.1:(\d+) ->/.exec(output)?.[1];
        if (!local) return;
        clearTimeout(timer);
        resolve({ port: Number(local), close });
      });
      child.on('error', reject);
      child.on('close', () =>
        reject(new SherdError('Unavailable', `Cannot reach ${target}: ${complaint || 'no answer'}`)),
      );
    });
  }
}
