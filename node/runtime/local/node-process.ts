import { fork, type ChildProcess } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { limitTime } from '../../base/deadline.js';
import { SherdError } from '../../base/errors.js';
import type { NodeConfig } from '../../schemas/node-config.js';

const START_TIMEOUT_MS = 120_000;
const STOP_TIMEOUT_MS = 25_000;
/** Node's default of four would let a few slow syncs hold up every read. */
const FILE_THREADS = '16';
/** Clients talk to the endpoint, so a node has no use for the large heap that makes a gateway fast. */
const HEAP_FLAGS = ['--max-semi-space-size=4', '--heap-growing-percent=50'];

/** Keys travel over the private channel between the two processes, and never in arguments or the environment. */
export type Order = { do: 'start'; config: NodeConfig; logFile: string } | { do: 'refresh' };
export interface Answer {
  failure?: string;
}

/** A node of a local pool, as the process that started it sees it. */
export class NodeProcess {
  /** Resolves to the signal or exit code that ended it. */
  readonly ended: Promise<string>;
  readonly #child: ChildProcess;

  constructor() {
    const program = fileURLToPath(new URL('node-main.js', import.meta.url));
    const env = { UV_THREADPOOL_SIZE: FILE_THREADS, ...process.env };
    const execArgv = [...process.execArgv, ...HEAP_FLAGS];
    this.#child = fork(program, { env, execArgv, stdio: ['ignore', 'ignore', 'inherit', 'ipc'] });
    this.ended = new Promise((resolve) => {
      this.#child.once('close', (code, signal) => resolve(signal ?? `exit code ${code}`));
      this.#child.on('error', (error) => resolve(error.message));
    });
  }

  get pid(): number | undefined {
    return this.#child.pid;
  }

  async order(order: Order): Promise<void> {
    const answered = new Promise<Answer>((resolve) => this.#child.once('message', resolve).send(order, () => {}));
    const died = this.ended.then((cause): Answer => ({ failure: `its process ended (${cause})` }));
    const { failure } = await limitTime('its process', START_TIMEOUT_MS, Promise.race([answered, died]));
    if (failure) throw new SherdError('Unavailable', failure);
  }

  async stop(): Promise<void> {
    this.#child.kill('SIGTERM');
    // A process that was paused would not hear of it otherwise.
    this.#child.kill('SIGCONT');
    const timer = setTimeout(() => this.#child.kill('SIGKILL'), STOP_TIMEOUT_MS);
    await this.ended;
    clearTimeout(timer);
  }
}
