import type { ServerResponse } from 'node:http';
import type { Reply } from './call.js';

/** Sends a reply. A stream's first bytes are read before the status, so that a failed read can still say why. */
export async function sendReply(
  response: ServerResponse,
  reply: Reply,
  commonHeaders: Record<string, string>,
): Promise<void> {
  const { status = 200, body } = reply;
  const headers = Object.assign(reply.headers ?? {}, commonHeaders);
  const sizeBytes = Buffer.isBuffer(body) ? body.length : (reply.sizeBytes ?? (body ? Infinity : 0));
  // Node garbles a Content-Disposition beyond ASCII that comes after the length.
  if (status !== 204 && status !== 304 && sizeBytes !== Infinity) headers['Content-Length'] = String(sizeBytes);
  if (!body || Buffer.isBuffer(body)) return void response.writeHead(status, headers).end(body);

  let remainingBytes = sizeBytes;
  for await (const bytes of body) {
    if (!response.headersSent) response.writeHead(status, headers);
    remainingBytes -= bytes.length;
    if (!(await write(response, bytes, remainingBytes === 0))) return;
  }
  if (sizeBytes === Infinity) response.end();
  else if (remainingBytes !== 0) throw new Error(`content ended ${remainingBytes} bytes before its length`);
}

/** Resolves to true when the socket has let go of the bytes, and to false if the client has gone. */
function write(response: ServerResponse, bytes: Buffer, isLast: boolean): Promise<boolean> {
  const { socket } = response.req;
  if (socket.destroyed) return Promise.resolve(false);
  return new Promise((resolve) => {
    // A write to a connection that is closing may never call back.
    const settle = (): void => {
      socket.off('close', settle);
      resolve(!socket.destroyed);
    };
    socket.on('close', settle);
    if (isLast) response.end(bytes, settle);
    else response.write(bytes, settle);
  });
}
