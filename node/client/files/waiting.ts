/** Rejects with the signal's reason as soon as it is aborted, and leaves `work` to end unheard. */
export function unlessAborted<T>(work: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  if (!signal) return work;
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason as Error);
    if (signal.aborted) abort();
    signal.addEventListener('abort', abort);
    work.finally(() => signal.removeEventListener('abort', abort)).then(resolve, reject);
  });
}

export async function pause(delayMs: number, signal?: AbortSignal): Promise<void> {
  let timer: ReturnType<typeof setTimeout> | undefined;
  try {
    await unlessAborted(new Promise((resolve) => (timer = setTimeout(resolve, delayMs))), signal);
  } finally {
    clearTimeout(timer);
  }
}

/** The results of `work` in order, with up to `ahead` more under way than have been taken. */
export async function* readingAhead<T, R>(
  inputs: AsyncIterable<T> | Iterable<T>,
  ahead: number,
  work: (input: T) => Promise<R>,
): AsyncGenerator<R> {
  const begun: Promise<R>[] = [];
  for await (const input of inputs) {
    const result = work(input);
    // Its failure is thrown in its turn, if that comes.
    result.catch(() => undefined);
    if (begun.push(result) > ahead) yield await begun.shift()!;
  }
  while (begun.length > 0) yield await begun.shift()!;
}

/** Runs work of one name in turn. */
export class Turns {
  readonly #last = new Map<string, Promise<unknown>>();

  take<T>(name: string, work: () => Promise<T>, signal?: AbortSignal): Promise<T> {
    const before = this.#last.get(name) ?? Promise.resolve();
    const result = unlessAborted(before, signal).then(work);
    const last: Promise<unknown> = Promise.allSettled([before, result]).then(
      () => this.#last.get(name) === last && this.#last.delete(name),
    );
    this.#last.set(name, last);
    return result;
  }
}
