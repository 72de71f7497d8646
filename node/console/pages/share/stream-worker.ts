// Lets a player or a download fetch a file that the share page decrypts. It keeps nothing, and caches nothing.
import { STREAM_PATH, type Head, type Piece, type Question, type Wish } from './stream-protocol.js';

/** A tab that the browser has frozen never answers. */
const PATIENCE_MS = 10_000;

// TypeScript's declarations for workers cannot be loaded beside those for pages.
interface WorkerEvent extends Event {
  request: Request;
  waitUntil(work: Promise<unknown>): void;
  respondWith(response: Promise<Response>): void;
}
interface Page {
  postMessage(question: Question, ports: MessagePort[]): void;
}
declare const self: {
  addEventListener(name: string, listener: (event: WorkerEvent) => void): void;
  skipWaiting(): Promise<void>;
  clients: { claim(): Promise<void>; matchAll(): Promise<Page[]> };
};

self.addEventListener('install', (event) => event.waitUntil(self.skipWaiting()));
// A page that has just been opened for the first time, or reloaded by force, has no worker until it asks.
self.addEventListener('message', (event) => event.waitUntil(self.clients.claim()));
self.addEventListener('fetch', (event) => {
  const { pathname } = new URL(event.request.url);
  if (!pathname.startsWith(STREAM_PATH)) return;
  event.respondWith(answer({ id: pathname.slice(STREAM_PATH.length), range: event.request.headers.get('range') }));
});

function nextMessage<T>(port: MessagePort): Promise<T> {
  return new Promise((resolve) => (port.onmessage = ({ data }) => resolve(data as T)));
}

async function answer(question: Question): Promise<Response> {
  const answers = (await self.clients.matchAll()).map((page) => ask(page, question));
  return Promise.any(answers).catch(() => new Response(null, { status: 404 }));
}

async function ask(page: Page, question: Question): Promise<Response> {
  const { port1: port, port2 } = new MessageChannel();
  page.postMessage(question, [port2]);
  const silence = new Promise<null>((resolve) => setTimeout(resolve, PATIENCE_MS, null));
  const head = await Promise.race([nextMessage<Head>(port), silence]);
  if (!head) throw new Error('another page has this file');
  const body = new ReadableStream<Uint8Array>({
    async pull(controller) {
      port.postMessage('more' satisfies Wish);
      const piece = await nextMessage<Piece>(port);
      if (piece === 'failed') throw new Error('the file could not be read');
      if (piece === 'end') controller.close();
      else controller.enqueue(piece);
    },
    cancel: () => port.postMessage('stop' satisfies Wish),
  });
  return new Response(body, head);
}
