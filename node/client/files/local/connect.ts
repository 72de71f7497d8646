import * as http from 'node:http';
import * as https from 'node:https';
import { MAX_PARCEL_BYTES } from '../../../format/file-block.js';
import { FileApi, type FileConnection, type Send } from '../api.js';

const IDLE_TIMEOUT_MS = 60_000;
const MAX_REPLY_BYTES = 2 * MAX_PARCEL_BYTES;

export interface NodeConnection extends FileConnection {
  /** The authorities to trust for `https://`, as PEM, in place of the system's. */
  ca?: string;
  /** The name in the door's certificate, if that is not the endpoint's host. */
  servername?: string;
}

/** Node's `fetch` takes no authorities and has no idle timeout. Idle connections do not keep the process alive. */
export function sendByNode({ endpoint, ca, servername }: NodeConnection): Send {
  const protocol = /^https:/i.test(endpoint) ? https : http;
  const agent = new protocol.Agent({ keepAlive: true, ...(ca && { ca }), ...(servername && { servername }) });
  return (url, { headers, body, signal }) =>
    new Promise((resolve, reject) => {
      const options = { method: 'POST', headers, signal, agent, timeout: IDLE_TIMEOUT_MS };
      const request = protocol.request(url, options, (response) => {
        readBody(response).then((body) => resolve({ status: response.statusCode!, body }), reject);
      });
      request.on('error', reject).on('timeout', () => {
        request.destroy(Object.assign(new Error(`silent for ${IDLE_TIMEOUT_MS / 1000} s`), { code: 'ETIMEDOUT' }));
      });
      request.end(body);
    });
}

async function readBody(response: AsyncIterable<Buffer>): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let sizeBytes = 0;
  for await (const chunk of response) {
    sizeBytes += chunk.length;
    if (sizeBytes > MAX_REPLY_BYTES) throw new Error(`the reply is longer than ${MAX_REPLY_BYTES} bytes`);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

export function connectFileApi(connection: NodeConnection): FileApi {
  return new FileApi(connection, sendByNode(connection));
}
