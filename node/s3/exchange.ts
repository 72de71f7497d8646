import type { IncomingMessage, ServerResponse } from 'node:http';
import type { ApiCaller } from '../base/api-caller.js';
import { asError, sealedError } from '../base/errors.js';
import { CONSOLE_PATH } from '../base/page-paths.js';
import { MEMBER_HEADER } from '../format/quorum/member-proof.js';
import type { PoolContext } from '../pool/context.js';
import type { VersionName } from '../pool/names/objects.js';
import type { Pool } from '../pool/pool.js';
import { checkExpectedOwner } from './access/gate.js';
import { Rights } from './access/rights.js';
import { SIGNED } from './access/rules.js';
import { Call, type Reply } from './call.js';
import { refuseUnsupported } from './features.js';
import { inflow } from './inflow.js';
import { nameOf } from './names.js';
import { corsHeaders, preflight } from './operations/cors.js';
import { readDocument, unframedBody, type Incoming } from './payload.js';
import { isApiRequest, parseRequest, type S3Request } from './request.js';
import { route, type Route } from './routes.js';
import { anonymous, type Authenticator } from './signatures/authenticator.js';

export interface Services {
  context: PoolContext;
  /** Absent while the gateway is sealed. */
  pool: Pool | undefined;
  authenticator: Authenticator;
  /** Under each of these, a bucket has a host name of its own. */
  domains: string[];
  /** Answers a request to the Sherd API, or rejects. */
  api: (message: IncomingMessage, response: ServerResponse, caller: ApiCaller) => Promise<void>;
}

/** Takes one request from its head to its reply. Its fields say how far it got. */
export class Exchange {
  /** Amazon's name for it, `SherdApi`, `Preflight`, or `Refused` if it never got that far. */
  operation = 'Refused';
  request: S3Request | undefined;
  name: VersionName | undefined;
  call: Call | undefined;
  /** For the reply, also if that is an error. */
  corsHeaders: Record<string, string> | undefined;
  receivedBytes = 0;
  /** It publishes a file, whose author only the quorum may learn. */
  isConcealed = false;

  constructor(
    private readonly message: IncomingMessage,
    private readonly response: ServerResponse,
    /** The client waits for `100 Continue`. */
    private readonly isAsking: boolean,
  ) {}

  /** Resolves to nothing if the request has been answered already. */
  async run(services: Services): Promise<Reply | undefined> {
    const { pool, authenticator } = services;
    const request = (this.request = parseRequest(this.message, services.domains));
    if (isVisitor(request)) {
      this.operation = 'SherdApi';
      return { status: 302, headers: { Location: CONSOLE_PATH } };
    }
    const isApi = isApiRequest(request);
    const name = isApi ? { bucket: '', key: '' } : (this.name = nameOf(request));
    if (!pool) return this.#whileSealed(services, request, isApi);
    if (request.method === 'OPTIONS' || request.headers.has('origin')) {
      const bucket = name.bucket ? await pool.buckets.find(name.bucket) : undefined;
      this.corsHeaders = bucket && corsHeaders(request, bucket);
      if (request.method === 'OPTIONS') {
        this.operation = 'Preflight';
        return preflight(request, bucket);
      }
    }
    const call = (this.call = new Call(
      pool,
      authenticator,
      request,
      await authenticator.authenticate(request),
      name,
      this.#body,
    ));
    return isApi ? this.#callApi(services, call) : this.#operate(call);
  }

  /** No access key but the admin's can be read then, so a member is known by the proof that the quorum's routes check. */
  async #whileSealed(services: Services, request: S3Request, isApi: boolean): Promise<undefined> {
    if (!isApi) throw sealedError();
    const caller = await services.authenticator.authenticate(request).catch((error: unknown) => {
      if (!request.headers.has(MEMBER_HEADER)) throw error;
      return anonymous(request);
    });
    return this.#callApi(services, { request, caller, body: this.#body, pool: services });
  }

  async #callApi({ api }: Services, call: Incoming): Promise<undefined> {
    const { id, name, rights } = call.caller;
    this.operation = 'SherdApi';
    await api(this.message, this.response, {
      id,
      name,
      isAdmin: rights === Rights.ADMIN,
      conceal: () => void (this.isConcealed = true),
      body: () => unframedBody(call),
      document: (mostBytes) => readDocument(call, mostBytes),
    });
    return undefined;
  }

  async #operate(call: Call): Promise<Reply> {
    const { pool, request, name } = call;
    let found: Route;
    try {
      found = route(request, name);
    } catch (error) {
      SIGNED.check(call);
      throw error;
    }
    this.operation = call.operation = found.name;
    // Asked for together, these cost one trip to the catalog.
    const lookup = found.rule.isOnObject ? pool.objects.require(name).catch(asError) : undefined;
    if (name.bucket) call.foundBucket = await pool.buckets.find(name.bucket);
    call.lookup = lookup && (await lookup);
    found.rule.check(call);
    if (call.foundBucket) checkExpectedOwner(request.headers.get('x-amz-expected-bucket-owner'), call.foundBucket);
    refuseUnsupported(request);
    return found.operation(call);
  }

  readonly #body = (): AsyncIterable<Buffer> =>
    inflow(
      this.message,
      () => (this.isAsking ? this.response.writeContinue() : undefined),
      (count) => (this.receivedBytes += count),
    );
}

/** Somebody has typed the door's bare address into a browser. */
function isVisitor({ method, path, hostBucket, queryPairs, headers }: S3Request): boolean {
  if (path !== '/' || method !== 'GET' || hostBucket || queryPairs.length > 0) return false;
  return !headers.has('authorization') && !!headers.get('accept')?.startsWith('text/html,application/xhtml+xml');
}
