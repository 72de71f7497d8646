import type { IncomingMessage, ServerResponse } from 'node:http';
import https from 'node:https';
import type { TLSSocket } from 'node:tls';
import type { Api, Audience } from '../api/api.js';
import type { ApiServices } from '../api/services.js';
import { hasCode, messageOf } from '../base/errors.js';
import { answer, bounded } from '../base/probes.js';
import { keepRenewed, type RenewedTls } from '../base/renewed-tls.js';
import type { PoolContext } from '../pool/context.js';
import { limitOf } from '../schemas/limited-roles.js';
import { OPERATOR_COMMON_NAME } from '../schemas/status.js';

/** Loads Express with the first request, so that a node that is never asked does not pay for it. */
export function lazyApi(context: PoolContext, audience: Audience, services: ApiServices): Api {
  let api: Promise<Api> | undefined;
  const load = async (): Promise<Api> => {
    const pages = audience === 'admin' ? (await import('../console/serve.js')).consoleRoutes() : undefined;
    return (await import('../api/api.js')).createApi(context, audience, services, pages);
  };
  return async (message, response, caller) => {
    api ??= load();
    return (await api)(message, response, caller);
  };
}

/** The control port's API, as far as the client's certificate allows. */
export function controlApi(context: PoolContext, services: ApiServices): Api {
  const [operator, monitor] = [lazyApi(context, 'operator', services), lazyApi(context, 'monitor', services)];
  return (message, response) => (clientName(message) === OPERATOR_COMMON_NAME ? operator : monitor)(message, response);
}

function clientName({ socket }: IncomingMessage): unknown {
  return (socket as TLSSocket).getPeerCertificate().subject?.CN;
}

/**
 * The pool's health, for whoever has a certificate of the peers' authority that names no limited role. `currentApi` has
 * none until the node has joined.
 */
export function controlServer(tls: RenewedTls, currentApi: () => Api | undefined): https.Server {
  const handle = (message: IncomingMessage, response: ServerResponse): void => {
    const limit = limitOf((message.socket as TLSSocket).getPeerX509Certificate()?.subjectAltName);
    if (limit) return answer(response, 403, `A certificate of the role ${limit.role} may not use the control port.`);
    const api = currentApi();
    if (!api) return answer(response, 503, 'This node is still joining its pool.');
    api(message, response).catch((error: unknown) =>
      answer(response, hasCode(error, 'NotFound') ? 404 : hasCode(error, 'Invalid') ? 400 : 503, messageOf(error)),
    );
  };
  return bounded(keepRenewed(https.createServer({ requestCert: true }, handle), tls, 'TLSv1.3'));
}
