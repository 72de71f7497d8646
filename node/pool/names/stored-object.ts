import type { KeyObject } from 'node:crypto';
import type { BlockId } from '../../format/hashes.js';
import type { Ref } from '../../format/manifest.js';
import { openRecord, sealRecord } from '../../format/record.js';
import type { VeilRecord } from '../veil.js';
import type { Acl, Retention, Tags } from './settings.js';

export interface ObjectChecksum {
  /** As S3 spells it: `CRC32`, `SHA256` and so on. */
  algorithm: string;
  type: 'FULL_OBJECT' | 'COMPOSITE';
  /** Base64, with `-N` after a composite one. */
  value: string;
}

/** What a door says about an object. All of it is sealed: an ETag would confirm a guess at the content. */
export interface Attributes {
  /** Without quotes. */
  etag: string;
  /** The response headers that were stored with it, with lower-case names. */
  headers: [string, string][];
  checksum?: ObjectChecksum;
  /** Of the multipart upload that made it. */
  uploadId?: string;
  /** The sizes of that upload's parts, in order, as runs of a size and a count. */
  parts?: [number, number][];
  /** Their checksums end to end, unless there are too many to keep. */
  partChecksums?: Buffer;
  /** Of a part whose upload named no checksum. The object's is joined from these. */
  crc64nvme?: Buffer;
  tags?: Tags;
  /** The id of an access key. Absent if it belongs to its bucket's owner. */
  owner?: string;
  /** Absent if it is private. */
  acl?: Acl;
  retention?: Retention;
  /** The legal hold. Absent if it never had one. */
  isHeld?: boolean;
  /** Set if its content opens only with a key that its clients bring. */
  veil?: VeilRecord;
}

/** An object's place among those that have had its key. */
export interface Version {
  /** Newer ones sort first. It is also the version's id, unless that is `null`. */
  position: string;
  /** It was written while versioning was suspended. A key has at most one such version. */
  isNull?: boolean;
  isMarker?: boolean;
  /** Where the key's null version lay when this one was written. */
  nullAt?: string;
}

/** An object, a part of a multipart upload, or the upload itself. */
export interface StoredObject {
  /** Absent for empty content. */
  root: Ref | undefined;
  modifiedMs: number;
  attributes: Attributes;
  /** Absent if its bucket had never had versioning when it was written. */
  version?: Version;
}

/** What upkeep can read of it with no key. */
export interface Clear {
  size: number;
  modified: number;
  root?: BlockId;
  depth?: number;
}

type Hidden = Attributes & { key?: Buffer; version?: Version };

export function sizeOf(object: StoredObject): number {
  return object.root?.sizeBytes ?? 0;
}

export function sealObject(
  secret: KeyObject,
  catalogKey: Buffer,
  { root, modifiedMs, attributes, version }: StoredObject,
): Buffer {
  const clear: Clear = { size: root?.sizeBytes ?? 0, modified: modifiedMs, root: root?.id, depth: root?.depth };
  const hidden: Hidden = { ...attributes, key: root?.key, version };
  return sealRecord(secret, catalogKey, clear, hidden);
}

export function openObject(secret: KeyObject, entry: { key: Buffer; value: Buffer }): StoredObject {
  const [clear, { key, version, ...attributes }] = openRecord<Clear, Hidden>(secret, entry.key, entry.value);
  const root = clear.root && { id: clear.root, key: key!, sizeBytes: clear.size, depth: clear.depth! };
  return { root, modifiedMs: clear.modified, attributes, version };
}
