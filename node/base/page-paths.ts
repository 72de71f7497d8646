export const CONSOLE_PATH = '/_sherd/console/';
/** A capability follows as the URL's fragment, which a browser never sends. */
export const SHARE_PATH = '/_sherd/share';
/** The share page's service worker. Its address must outlast upgrades, so it has no hash in it. */
export const WORKER_FILE = 'stream-worker.js';
