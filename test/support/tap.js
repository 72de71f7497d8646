// Stands between a client and a pool's door: it records every request, and can change or drop what passes.
import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { buffer } from 'node:stream/consumers';

class Tap {
  /** Each has `operation`, `head` (the request line and headers), `body`, and once answered `replyBytes`. */
  requests = [];
  /** `hook(request, proceed)` gives the reply, `{status, body}`, or nothing to cut the connection. */
  hook;

  constructor(door) {
    this.server = createServer((incoming, outgoing) =>
      this.#pass(door, incoming, outgoing).catch(() => outgoing.destroy()),
    );
  }

  get endpoint() {
    return `http://127.0.0.1:${this.server.address().port}`;
  }

  /** What `work` returns, and all that the door received and sent meanwhile. */
  async during(work) {
    this.requests = [];
    const result = await work();
    const received = Buffer.concat(this.requests.flatMap((it) => [Buffer.from(it.head), it.body]));
    return {
      result,
      received,
      requests: this.requests,
      replyBytes: this.requests.reduce((sum, it) => sum + (it.replyBytes ?? 0), 0),
    };
  }

  async #pass(door, incoming, outgoing) {
    const { method, url, headers, rawHeaders } = incoming;
    const head = `${method} ${url} HTTP/1.1\r\n${rawHeaders.join('\r\n')}\r\n\r\n`;
    const seen = { operation: url.split('/').at(-1), head, body: await buffer(incoming) };
    this.requests.push(seen);
    const proceed = async (body = seen.body) => {
      const options = { method, headers: { ...headers, 'content-length': body.length } };
      const [response] = await once(request(door + url, options).end(body), 'response');
      return { status: response.statusCode, body: await buffer(response) };
    };
    const reply = await (this.hook ? this.hook(seen, proceed) : proceed());
    if (!reply) return outgoing.destroy();
    seen.replyBytes = reply.body.length;
    outgoing.writeHead(reply.status).end(reply.body);
  }

  close() {
    this.server.close();
    this.server.closeAllConnections();
  }
}

export async function startTap(door) {
  const tap = new Tap(door);
  await once(tap.server.listen(0, '127.0.0.1'), 'listening');
  return tap;
}
