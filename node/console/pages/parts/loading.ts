import { useEffect, useState } from 'preact/hooks';
import { asError } from '../../../base/errors.js';

export interface Loaded<T> {
  /** The last one that arrived, also while a later attempt fails. */
  value?: T;
  error?: Error;
  reload: () => void;
}

/** Loads now, when one of `inputs` changes, and every `everyMs` while the page can be seen. */
export function useLoaded<T>(
  load: (signal: AbortSignal) => Promise<T>,
  inputs: unknown[] = [],
  everyMs?: number,
): Loaded<T> {
  const [state, setState] = useState<{ value?: T; error?: Error }>({});
  const [round, setRound] = useState(0);
  useEffect(() => {
    const stopper = new AbortController();
    const { signal } = stopper;
    let timer: ReturnType<typeof setTimeout> | undefined;
    const later = (): void => void (timer = setTimeout(() => (document.hidden ? later() : void run()), everyMs));
    const run = async (): Promise<void> => {
      const outcome = await load(signal).then(
        (value) => ({ value, error: undefined }),
        (error: unknown) => ({ error: asError(error) }),
      );
      if (signal.aborted) return;
      setState((old) => ({ ...old, ...outcome }));
      if (everyMs) later();
    };
    void run();
    return () => {
      stopper.abort();
      clearTimeout(timer);
    };
  }, [...inputs, round]);
  return { ...state, reload: () => setRound((it) => it + 1) };
}

export interface Action {
  isBusy: boolean;
  error?: Error;
  /** Does nothing while earlier work is under way. */
  run: (work: () => Promise<unknown>) => void;
}

export function useAction(): Action {
  const [state, setState] = useState<Omit<Action, 'run'>>({ isBusy: false });
  const run = (work: () => Promise<unknown>): void => {
    if (state.isBusy) return;
    setState({ isBusy: true });
    work().then(
      () => setState({ isBusy: false }),
      (error: unknown) => setState({ isBusy: false, error: asError(error) }),
    );
  };
  return { ...state, run };
}
