import http, { type ServerResponse } from 'node:http';
import type { Registry } from 'prom-client';

const MAX_CONNECTIONS = 256;
const TIMEOUT_MS = 15_000;

export function answer(response: ServerResponse, status: number, text: string): void {
  response.writeHead(status, { 'Content-Type': 'text/plain; charset=utf-8' }).end(`${text}\n`);
}

export function bounded<Server extends http.Server>(server: Server): Server {
  return Object.assign(server, { maxConnections: MAX_CONNECTIONS, timeout: TIMEOUT_MS });
}

export interface Vitals {
  /** Why the process cannot do its work now, if it cannot. */
  problem(): string | undefined;
  metrics?: Registry;
}

/** `/livez`, `/readyz` and `/metrics`. Anyone may ask, so they say nothing of the data. */
export function probeServer(vitals: Vitals): http.Server {
  const handle = async (path: string | undefined, response: ServerResponse): Promise<void> => {
    const { metrics } = vitals;
    const problem = vitals.problem();
    if (path === '/livez') answer(response, 200, 'live');
    else if (path !== '/readyz' && path !== '/metrics') answer(response, 404, 'not found');
    else if (path === '/metrics' && metrics)
      response.setHeader('Content-Type', metrics.contentType).end(await metrics.metrics());
    else answer(response, problem ? 503 : 200, problem ? `not ready: ${problem}` : 'ready');
  };
  return bounded(
    http.createServer(({ url }, response) => void handle(url?.split('?')[0], response).catch(() => response.destroy())),
  );
}
