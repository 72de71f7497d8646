// Gives a decrypted file a URL, for players and downloads.
import { asError } from '../../../base/errors.js';
import type { StoredFile } from '../../../client/files/browser.js';
import { CONSOLE_PATH, SHARE_PATH, WORKER_FILE } from '../../../base/page-paths.js';
import { formatSize, t } from '../parts/language.js';
import { OPAQUE_TYPE } from '../parts/media-types.js';
import { Explained } from '../parts/notices.js';
import { attachment, save } from '../parts/saving.js';
import { STREAM_PATH, type Head, type Piece, type Question, type Wish } from './stream-protocol.js';

/** With no service worker, a file is decrypted whole, into memory. */
const MAX_WHOLE_BYTES = 256 * 1024 ** 2;
const WORKER_PATIENCE_MS = 10_000;
/** A browser stops a worker that has had no event for 30 s, whatever its ports carry. */
const WAKE_MS = 10_000;
const BLOB_SAVE_MS = 60_000;

export interface Offer {
  file: StoredFile;
  /** It must be one that cannot hold script. */
  type: string;
  /** Hears why a read broke off, which a player or a download would not say. */
  onError: (error: Error) => void;
  disposition?: string;
}

const offers = new Map<string, Offer>();
let worker: Promise<boolean> | undefined;
let wokenMs = 0;

/** The URL works until `signal` is aborted. */
export async function addressOf(offer: Offer, signal: AbortSignal): Promise<string> {
  if (!(await (worker ??= startWorker()))) return wholeAddressOf(offer, signal);
  const id = crypto.randomUUID();
  offers.set(id, offer);
  signal.addEventListener('abort', () => offers.delete(id));
  return STREAM_PATH + id;
}

export async function wholeAddressOf(
  { file, type }: Pick<Offer, 'file' | 'type'>,
  signal: AbortSignal,
): Promise<string> {
  if (file.sizeBytes > MAX_WHOLE_BYTES) throw new Explained(t('share.tooLarge', { size: formatSize(MAX_WHOLE_BYTES) }));
  const parts: Blob[] = [];
  for await (const bytes of file.read({ signal })) parts.push(new Blob([bytes as Uint8Array<ArrayBuffer>]));
  signal.throwIfAborted();
  const url = URL.createObjectURL(new Blob(parts, { type }));
  signal.addEventListener('abort', () => URL.revokeObjectURL(url));
  return url;
}

export async function download(file: StoredFile, name: string, onError: Offer['onError']): Promise<void> {
  const stopper = new AbortController();
  const url = await addressOf({ file, type: OPAQUE_TYPE, disposition: attachment(name), onError }, stopper.signal);
  setTimeout(() => stopper.abort(), BLOB_SAVE_MS);
  if (url.startsWith('blob:')) return save(url, name);
  // A link with `download` would go round the worker.
  document.head.append(Object.assign(document.createElement('iframe'), { src: url, hidden: true }));
}

/** Browsers allow workers only over TLS or on loopback, and some not in private windows. */
async function startWorker(): Promise<boolean> {
  const control = async (workers: ServiceWorkerContainer): Promise<boolean> => {
    workers.onmessage = ({ data, ports }: MessageEvent<Question>) => serve(data, ports[0]!);
    await workers.register(CONSOLE_PATH + WORKER_FILE, { scope: SHARE_PATH });
    const { active } = await workers.ready;
    if (workers.controller) return true;
    active!.postMessage('claim');
    return new Promise((resolve) => (workers.oncontrollerchange = () => resolve(true)));
  };
  const timeout = new Promise<boolean>((resolve) => setTimeout(resolve, WORKER_PATIENCE_MS, false));
  return 'serviceWorker' in navigator && Promise.race([control(navigator.serviceWorker).catch(() => false), timeout]);
}

function serve({ id, range }: Question, port: MessagePort): void {
  const offer = offers.get(id);
  if (!offer) return port.postMessage(null satisfies Head);
  const { file, type, disposition, onError } = offer;
  const { sizeBytes } = file;
  // Players ask for nothing else than a start, and perhaps an end.
  const [, first, last] = /^bytes=(\d+)-(\d*)$/.exec(range ?? '') ?? [];
  const end = last ? Math.min(Number(last) + 1, sizeBytes) : sizeBytes;
  const start = Math.min(Number(first ?? 0), end);
  const status = !first ? 200 : start < end ? 206 : 416;
  const headers = {
    'Content-Type': type,
    'Content-Length': String(end - start),
    'Accept-Ranges': 'bytes',
    'X-Content-Type-Options': 'nosniff',
    ...(first && { 'Content-Range': `bytes ${status === 206 ? `${start}-${end - 1}` : '*'}/${sizeBytes}` }),
    ...(disposition && { 'Content-Disposition': disposition }),
  };
  port.postMessage({ status, headers } satisfies Head);

  const stopper = new AbortController();
  const pieces = file.read({ start, end, signal: stopper.signal });
  port.onmessage = async ({ data }: MessageEvent<Wish>) => {
    if (data === 'stop') return stopper.abort();
    keepWorkerAwake();
    try {
      const piece = await pieces.next();
      port.postMessage((piece.done ? 'end' : piece.value) satisfies Piece);
    } catch (error) {
      if (stopper.signal.aborted) return;
      port.postMessage('failed' satisfies Piece);
      onError(asError(error));
    }
  };
}

function keepWorkerAwake(): void {
  if (performance.now() - wokenMs < WAKE_MS) return;
  wokenMs = performance.now();
  navigator.serviceWorker.controller?.postMessage('wake');
}
