// Ports below those that the system hands to outgoing connections, so that none is taken while its server is stopped.
import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:net';

/** Two test files run at once. One worker has the even hundreds, and the other the odd ones. */
const LANE = Number(process.env.MOCHA_WORKER_ID ?? 0) % 2;

const randomHundred = (first, end) => first + 200 * randomInt((end - first) / 200) + 100 * LANE;

/** The first of 100 ports. */
export function randomPortRange() {
  return randomHundred(11_000, 24_000);
}

export async function freePorts(count) {
  const ports = new Set();
  while (ports.size < count) {
    const port = randomHundred(24_000, 30_000) + randomInt(100);
    const probe = createServer().listen(port, '127.0.0.1');
    if (await once(probe, 'listening').catch(() => false)) ports.add(port);
    await new Promise((resolve) => probe.close(resolve));
  }
  return [...ports];
}
