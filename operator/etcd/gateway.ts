import { once } from 'node:events';
import type { IncomingMessage } from 'node:http';
import { request } from 'node:https';
import { text } from 'node:stream/consumers';
import { withDeadline } from '../../node/base/deadline.js';
import { messageOf, SherdError } from '../../node/base/errors.js';
import type { ControlTls } from '../../node/client/control.js';

export interface EtcdMember {
  url: string;
  /** The name in its certificate, if the URL has an address in its place. */
  servername?: string;
  tls: ControlTls;
}

/** One call to etcd's JSON gateway. That spells 64-bit numbers as text, and leaves out whatever is zero or empty. */
export function callEtcd<Reply>(
  { url, servername, tls }: EtcdMember,
  path: string,
  body: object = {},
  timeoutMs = 5000,
): Promise<Reply> {
  const member = `etcd at ${servername ?? url}`;
  return withDeadline(member, timeoutMs, async (signal) => {
    try {
      const outgoing = request(new URL(`/v3/${path}`, url), {
        ...tls,
        servername,
        signal,
        method: 'POST',
        agent: false,
      });
      outgoing.on('error', () => {}).end(JSON.stringify(body));
      const [response] = (await once(outgoing, 'response')) as [IncomingMessage];
      const reply = JSON.parse(await text(response)) as Reply & { message?: string };
      if (response.statusCode !== 200) throw new Error(reply.message ?? `it answered ${response.statusCode}`);
      return reply;
    } catch (cause) {
      throw new SherdError('Unavailable', `${member} failed: ${messageOf(cause)}`, { cause });
    }
  });
}
