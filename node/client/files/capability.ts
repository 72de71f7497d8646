import { ed25519 } from '@noble/curves/ed25519.js';
import { sha256 } from '@noble/hashes/sha2.js';
import { bytesToHex, utf8ToBytes } from '@noble/hashes/utils.js';
import { SherdError } from '../../base/errors.js';
import { fromBase64Url, toBase64Url } from '../../format/file-block.js';
import type { RootAddress } from '../../schemas/files.js';
import { derive } from './crypto.js';

export type Access = 'write' | 'read' | 'verify';

const MAGNET = 'magnet:?xt=';
const MAX_LINK_CHARACTERS = 1024;
const FIELDS = /^urn:sherd:1:(imm|mut):(write|read|verify):([\w-]{43,44}|[\w-]{87}):([\w-]{43})$/;

const checksumOf = (urn: string): string => bytesToHex(sha256(utf8ToBytes(MAGNET + urn)).subarray(0, 4));

/** Names a file or folder and grants access to it. Only `toString` and `urn` show the key, so a log does not. */
export class Capability {
  readonly #name: string;
  readonly #key: Uint8Array;

  private constructor(
    readonly isMutable: boolean,
    readonly access: Access,
    name: string,
    key: Uint8Array,
  ) {
    this.#name = name;
    this.#key = key;
  }

  /** @internal */
  static ofRoot({ id, key }: { id: string; key: Uint8Array }): Capability {
    return new Capability(false, 'read', id, key);
  }

  /** @internal */
  static ofSlot(writeKey: Uint8Array): Capability {
    return new Capability(true, 'write', toBase64Url(ed25519.getPublicKey(derive(writeKey, 'sign'))), writeKey);
  }

  /** @internal */
  static parse(text: string): Capability {
    const refuse = (reason: string): SherdError => new SherdError('Invalid', `The capability ${reason}`);
    const link = text.trim();
    const whole = link.startsWith(MAGNET) ? link.slice(MAGNET.length) : link;
    const urn = whole.slice(0, Math.max(0, whole.lastIndexOf(':')));
    if (link.length > MAX_LINK_CHARACTERS || whole !== `${urn}:${checksumOf(urn)}`)
      throw refuse('is mistyped or cut short: its checksum does not match. Copy the whole link again');
    const [, kind, access, name, key] = FIELDS.exec(urn) ?? [];
    if (!name || !key) throw refuse('is of a kind that this Sherd does not know. Was it made by a newer one?');
    const capability = new Capability(kind === 'mut', access as Access, name, fromBase64Url(key));
    const isSound = capability.isMutable
      ? name.length === 43 && (access !== 'write' || Capability.ofSlot(capability.#key).#name === name)
      : name.length > 43 && access !== 'write';
    if (!isSound) throw refuse('is malformed: its parts do not belong together');
    return capability;
  }

  /** The same, less the right to write. */
  readOnly(): Capability {
    return new Capability(this.isMutable, 'read', this.#name, this.keyFor('read'));
  }

  /** Lets its holder check, repair and renew, and not read. */
  verifyOnly(): Capability {
    return new Capability(this.isMutable, 'verify', this.#name, this.keyFor('verify'));
  }

  /** The link less `magnet:?xt=`. It needs no escapes in a URL's path. */
  get urn(): string {
    const urn = `urn:sherd:1:${this.isMutable ? 'mut' : 'imm'}:${this.access}:${this.#name}:${toBase64Url(this.#key)}`;
    return `${urn}:${checksumOf(urn)}`;
  }

  toString(): string {
    return MAGNET + this.urn;
  }

  /** @internal The root block's id, or a slot's public key. */
  get name(): string {
    return this.#name;
  }

  /** @internal All that the pool is told. */
  get address(): RootAddress {
    if (this.isMutable) return { kind: 'slot', secret: this.#name };
    return { kind: 'file', secret: toBase64Url(derive(this.keyFor('verify'), 'address', fromBase64Url(this.#name))) };
  }

  /** @internal */
  keyFor(access: Access): Uint8Array {
    if (access === this.access) return this.#key;
    if (access === 'verify') return derive(this.keyFor('read'), 'verify');
    if (this.access === 'write') return derive(this.#key, 'read');
    throw new SherdError(
      'Forbidden',
      access === 'read'
        ? 'A verify capability cannot read: it only checks, repairs and renews'
        : this.isMutable
          ? `A ${this.access} capability cannot change a folder: that takes its write capability`
          : 'The capability names a file or an archive, which never changes',
    );
  }
}

/** Takes a magnet link, or its `urn`. The error never repeats the text. */
export function parseCapability(text: string | Capability): Capability {
  if (text instanceof Capability) return text;
  if (typeof text !== 'string') throw new SherdError('Invalid', 'A capability must be a string or a Capability');
  return Capability.parse(text);
}
