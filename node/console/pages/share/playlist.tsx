import type { HlsConfig, Loader, LoaderCallbacks, LoaderConfiguration, LoaderContext } from 'hls.js';
import type { VNode } from 'preact';
import { useRef, useState } from 'preact/hooks';
import { messageOf } from '../../../base/errors.js';
import type { StoredFile, StoredFolder } from '../../../client/files/browser.js';
import { t } from '../parts/language.js';
import { useLoaded } from '../parts/loading.js';
import { Empty, Problem } from '../parts/notices.js';

/** It stands for the shared folder in the player's URLs, which are never fetched. */
const ROOT = 'https://folder.invalid/';
const MAX_SEGMENT_BYTES = 256 * 1024 ** 2;

/** Opens a path under the link, in the folder as it is now. */
export type Opener = (path: string, signal: AbortSignal) => Promise<StoredFile | StoredFolder>;

async function readPart(
  open: Opener,
  { url, rangeStart, rangeEnd }: LoaderContext,
  signal: AbortSignal,
): Promise<Uint8Array> {
  if (!url.startsWith(ROOT)) throw new Error('The playlist names a file outside its folder');
  const file = await open(decodeURIComponent(new URL(url).pathname.slice(1)), signal);
  const [start, end] = [rangeStart ?? 0, rangeEnd || Infinity];
  if (file.type !== 'file' || Math.min(end, file.sizeBytes) - start > MAX_SEGMENT_BYTES)
    throw new Error('The playlist names a folder, or a segment of over 256 MiB');
  return file.bytes({ start, end, signal });
}

function decryptingLoader(open: Opener, newStats: () => Loader<LoaderContext>['stats']): HlsConfig['loader'] {
  return class {
    context: LoaderContext | null = null;
    readonly stats = newStats();
    readonly #stopper = new AbortController();

    load(context: LoaderContext, _: LoaderConfiguration, { onSuccess, onError }: LoaderCallbacks<LoaderContext>): void {
      const [{ stats }, { signal }] = [this, this.#stopper];
      this.context = context;
      stats.loading.start = performance.now();
      readPart(open, context, signal).then(
        (bytes) => {
          if (signal.aborted) return;
          stats.loading.first = stats.loading.end = performance.now();
          stats.loaded = stats.total = bytes.length;
          const data = context.responseType === 'text' ? new TextDecoder().decode(bytes) : bytes.slice().buffer;
          onSuccess({ url: context.url, data }, stats, context, null);
        },
        // The player tries again after a 503, as it should while a live folder is being changed.
        (error: unknown) => signal.aborted || onError({ code: 503, text: messageOf(error) }, context, null, stats),
      );
    }

    abort(): void {
      this.#stopper.abort();
    }

    destroy(): void {
      this.abort();
    }
  };
}

/** Plays an HLS playlist that lies in a shared folder, also while an encoder adds to it. */
export function Playlist({ path, open }: { path: string[]; open: Opener }): VNode {
  const video = useRef<HTMLVideoElement>(null);
  const [hasFailed, setFailed] = useState(false);
  const { error } = useLoaded(async (signal) => {
    const { default: Hls, LoadStats } = await import('hls.js');
    if (signal.aborted) return;
    if (!Hls.isSupported()) return setFailed(true);
    const player = new Hls({ enableWorker: false, loader: decryptingLoader(open, () => new LoadStats()) });
    signal.addEventListener('abort', () => player.destroy());
    player.on(Hls.Events.ERROR, (_, { fatal }) => fatal && setFailed(true));
    player.loadSource(ROOT + path.map(encodeURIComponent).join('/'));
    player.attachMedia(video.current!);
  });
  return (
    <section class="card preview" aria-label={t('preview')}>
      <Problem error={error} />
      {hasFailed ? <Empty icon="warning">{t('preview.failed')}</Empty> : <video ref={video} controls playsInline />}
    </section>
  );
}
