import { bytesToHex, concatBytes, utf8ToBytes } from '@noble/hashes/utils.js';
import { hasCode, SherdError, type ErrorCode } from '../../base/errors.js';
import { decodeParcel, encodeParcel } from '../../format/file-block.js';
import {
  FILE_OPERATIONS,
  PUBLISH_HEADER,
  type FileOperation,
  type FileReply,
  type FileRequest,
  type FileSource,
  type RootState,
} from '../../schemas/files.js';
import { describeNoAnswer } from '../no-answer.js';
import { sha256Of } from './crypto.js';
import { signHeaders, type Credentials } from './signed-fetch.js';
import { pause } from './waiting.js';

const PATH = '/_sherd/v1/files/';
const ATTEMPTS = 5;
const BACKOFF_MS = 100;

/** One POST. It rejects if no whole answer came, with the code `ETIMEDOUT` if it waited long for one. */
export type Send = (
  url: URL,
  request: { headers: Record<string, string>; body: Uint8Array; signal?: AbortSignal },
) => Promise<{ status: number; body: Uint8Array }>;

/** With no access key, a client can only read, check and repair. */
export interface FileConnection extends Partial<Credentials> {
  /** An `http://` or `https://` URL with no path. */
  endpoint: string;
  /** Makes `put` publish: the pool records no owner, and seals who it was to its quorum until then, in ms since 1970. */
  publishUntilMs?: number;
}

const ACTIONS: Record<FileOperation, string> = {
  open: 'open the capability',
  read: 'read',
  check: 'check',
  begin: 'upload',
  write: 'upload',
  find: 'resume the upload',
  end: 'end the upload',
  commit: 'upload',
  renew: 'renew the lease',
  remove: 'end the lease',
  list: 'list the leases',
  usage: 'read the usage',
};

const CODES: Record<string, ErrorCode | undefined> = {
  QuotaExceeded: 'Full',
  StaleTicket: 'Conflict',
  OperationAborted: 'Conflict',
  SlowDown: 'Busy',
  RequestTimeout: 'Unavailable',
  403: 'Forbidden',
  404: 'NotFound',
  429: 'Busy',
  501: 'Invalid',
  507: 'Full',
};

/** The pool answered, and said no. */
export class FileRefusal extends SherdError {
  constructor(
    status: number,
    /** Such as `StaleTicket`. */
    readonly poolCode: string,
    message: string,
  ) {
    super(CODES[poolCode] ?? CODES[status] ?? (status >= 500 ? 'Unavailable' : 'Invalid'), message);
  }
}

/** Nothing answered, so the next request would fare no better. */
export class Unreachable extends SherdError {}

/** The file protocol over HTTP. */
export class FileApi implements FileSource {
  readonly #origin: string;
  readonly #credentials: Credentials | undefined;
  readonly #send: Send;
  readonly #publishUntilMs: number | undefined;

  constructor({ endpoint, accessKeyId, secretAccessKey, region, publishUntilMs }: FileConnection, send: Send) {
    if (!/^https?:\/\/[^/?#@]+\/?$/i.test(endpoint) || !URL.canParse(endpoint))
      throw new SherdError('Invalid', 'The endpoint must be a URL with no path, such as http://127.0.0.1:9000');
    this.#origin = new URL(endpoint).origin;
    this.#credentials = accessKeyId && secretAccessKey ? { accessKeyId, secretAccessKey, region } : undefined;
    this.#send = send;
    this.#publishUntilMs = publishUntilMs;
  }

  get isPublishing(): boolean {
    return this.#publishUntilMs !== undefined;
  }

  open(request: FileRequest<'open'>, signal?: AbortSignal): Promise<RootState> {
    return this.call('open', request, { signal });
  }

  read(request: FileRequest<'read'>, signal?: AbortSignal): ReturnType<FileSource['read']> {
    return this.call('read', request, { signal });
  }

  async call<Name extends FileOperation>(
    name: Name,
    request: FileRequest<Name>,
    { blocks = [], signal }: { blocks?: Uint8Array[]; signal?: AbortSignal } = {},
  ): Promise<FileReply<Name> & { blocks: Uint8Array[] }> {
    const operation = FILE_OPERATIONS[name];
    const parcel = 'parcel' in operation ? operation.parcel : undefined;
    const needsKey = operation.signed || 'upload' in request;
    if (needsKey && !this.#credentials)
      throw new SherdError('Forbidden', `Cannot ${ACTIONS[name]}: that takes an access key, and none was given`);
    const isParcel = parcel === 'request';
    const body = isParcel ? concatBytes(...encodeParcel(request, blocks)) : utf8ToBytes(JSON.stringify(request));
    const headers = {
      'content-type': isParcel ? 'application/octet-stream' : 'application/json',
      ...(needsKey && { 'x-amz-content-sha256': bytesToHex(await sha256Of(body)) }),
      ...(needsKey && this.#publishUntilMs !== undefined && { [PUBLISH_HEADER]: String(this.#publishUntilMs) }),
    };
    const answer = await this.#post(name, { headers, body, signal }, needsKey ? this.#credentials : undefined);
    try {
      const reply =
        parcel === 'reply'
          ? decodeParcel(answer)
          : { fields: JSON.parse(new TextDecoder().decode(answer)) as unknown, blocks: [] };
      return { blocks: reply.blocks, ...(operation.reply.parse(reply.fields) as FileReply<Name>) };
    } catch (cause) {
      throw this.#strange(name, 'sent something else', cause);
    }
  }

  async #post(name: FileOperation, request: Parameters<Send>[1], credentials?: Credentials): Promise<Uint8Array> {
    const url = new URL(PATH + name, this.#origin);
    for (let attempt = 1; ; attempt++) {
      try {
        request.signal?.throwIfAborted();
        const headers = credentials ? signHeaders(credentials, { ...request, method: 'POST', url }) : request.headers;
        const { status, body } = await this.#send(url, { ...request, headers });
        if (status < 300) return body;
        throw this.#refusal(name, status, new TextDecoder().decode(body.subarray(0, 4096)));
      } catch (cause) {
        request.signal?.throwIfAborted();
        const error = cause instanceof SherdError ? cause : this.#unreachable(name, cause);
        const isPassing = ['Unavailable', 'Busy'].includes(error.code) && !hasCode(cause, 'ETIMEDOUT');
        if (!isPassing || attempt === ATTEMPTS) throw error;
        await pause(BACKOFF_MS * 2 ** (attempt - 1) * (0.5 + Math.random()), request.signal);
      }
    }
  }

  #refusal(name: FileOperation, status: number, xml: string): SherdError {
    const code = /<Code>([A-Z]\w+)<\/Code>/.exec(xml)?.[1];
    if (!code) return this.#strange(name, `answered ${status}`, undefined, status >= 500 ? 'Unavailable' : 'Invalid');
    const entities: Record<string, string> = { lt: '<', gt: '>', amp: '&', quot: '"', apos: "'" };
    const reason = (/<Message>([^<]*)/.exec(xml)?.[1] ?? 'refused')
      .replace(/&(?:#(\d{2})|(lt|gt|amp|quot|apos));/g, (_, number: string, word: string) =>
        word ? entities[word]! : String.fromCharCode(Number(number)),
      )
      .replace(/[\s\p{Cc}]+/gu, ' ')
      .replace(/[. ]+$/, '');
    return new FileRefusal(status, code, `Cannot ${ACTIONS[name]}: ${reason} (${code})`);
  }

  #strange(name: FileOperation, what: string, cause: unknown, code: ErrorCode = 'Invalid'): SherdError {
    const message = `Cannot ${ACTIONS[name]}: ${this.#origin} ${what}. Check that it is a pool's endpoint`;
    return new Unreachable(code, message, { cause });
  }

  #unreachable(name: FileOperation, cause: unknown): SherdError {
    const reason = describeNoAnswer(this.#origin, cause);
    return new Unreachable('Unavailable', `Cannot ${ACTIONS[name]}: ${reason}`, { cause });
  }
}
