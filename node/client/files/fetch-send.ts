import type { Send } from './api.js';

/** `fetch` does not tell whether a request is moving, so this covers a whole parcel on a slow line. */
const TIMEOUT_MS = 600_000;

export const sendByFetch: Send = async (url, { headers, body, signal }) => {
  const timeout = AbortSignal.timeout(TIMEOUT_MS);
  try {
    const response = await fetch(url, {
      method: 'POST',
      headers,
      body: body as Uint8Array<ArrayBuffer>,
      redirect: 'error',
      signal: signal ? AbortSignal.any([signal, timeout]) : timeout,
    });
    return { status: response.status, body: new Uint8Array(await response.arrayBuffer()) };
  } catch (error) {
    if (!timeout.aborted) throw error;
    throw Object.assign(new Error(`none within ${TIMEOUT_MS / 1000} s`), { code: 'ETIMEDOUT' });
  }
};
