// An OTLP collector that keeps only what ties spans together. It is a process, so that it can run in another network.
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { eventually, launch } from '../local-pool.js';

const PROGRAM = fileURLToPath(import.meta.url);

/** The values of one length-delimited field of a protobuf message. */
function field(message, wanted) {
  const values = [];
  let at = 0;
  const varint = () => {
    let value = 0;
    for (let scale = 1; ; scale *= 128) {
      value += (message[at] & 127) * scale;
      if (!(message[at++] & 128)) return value;
    }
  };
  while (at < message.length) {
    const tag = varint();
    const length = { 0: () => 0 * varint(), 1: () => 8, 2: varint, 5: () => 4 }[tag & 7]();
    if (tag >> 3 === wanted) values.push(message.subarray(at, at + length));
    at += length;
  }
  return values;
}

const fieldsAt = (message, ...path) =>
  path.reduce((found, number) => found.flatMap((it) => field(it, number)), [message]);

function spansOf(request) {
  return field(request, 1).flatMap((resourceSpans) => {
    const instance = fieldsAt(resourceSpans, 1, 1).find((it) => String(field(it, 1)) === 'service.instance.id');
    const node = String(fieldsAt(instance, 2, 1));
    return fieldsAt(resourceSpans, 2, 2).map((span) => {
      const [traceId, id, parent] = [1, 2, 4].map((it) => field(span, it)[0]?.toString('hex'));
      return { node, traceId, id, parent, name: String(field(span, 5)) };
    });
  });
}

export async function startCollector({ host = '127.0.0.1', enter = [] } = {}) {
  const { child, output, ended } = launch([...enter, process.execPath, PROGRAM, host]);
  const port = await eventually('the collector', () => /^(\d+)\n/.exec(output.stdout)?.[1]);
  return {
    endpoint: `http://${host}:${port}`,
    spans: () =>
      output.stdout
        .split('\n')
        .slice(1, -1)
        .flatMap((it) => JSON.parse(it)),
    close: () => (child.kill('SIGKILL'), ended),
  };
}

if (process.argv[1] === PROGRAM) {
  const server = createServer((request, response) =>
    buffer(request).then(
      (body) => (console.log(JSON.stringify(spansOf(body))), response.end()),
      () => response.destroy(),
    ),
  );
  server.listen(0, process.argv[2], () => console.log(String(server.address().port)));
}
