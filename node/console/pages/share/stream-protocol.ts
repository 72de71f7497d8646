// What the share page and its service worker say to each other. The keys stay in the page, which does the decrypting.
import { SHARE_PATH } from '../../../base/page-paths.js';

/** A random id follows. These URLs never reach the network while the worker is there. */
export const STREAM_PATH = `${SHARE_PATH}/stream/`;

/** Goes to every share page, with a port. */
export interface Question {
  id: string;
  range: string | null;
}

/** The first message on that port. It is null from a page that does not know the id. */
export type Head = { status: number; headers: Record<string, string> } | null;

/** The worker then asks for one piece at a time, so that no more is decrypted than the browser takes. */
export type Wish = 'more' | 'stop';
export type Piece = Uint8Array | 'end' | 'failed';
