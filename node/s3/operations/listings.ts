import { versionIdOf } from '../../pool/names/history.js';
import type { ListQuery, Page } from '../../pool/names/listing.js';
import { sizeOf, type StoredObject } from '../../pool/names/stored-object.js';
import { escapePath } from '../../signing/sigv4.js';
import { ACTIONS } from '../access/actions.js';
import { objectionTo, ownerOf } from '../access/gate.js';
import { isoTime, ownerElement, quotedEtag, xmlReply, type Call, type Reply } from '../call.js';
import { invalidArgument } from '../errors.js';
import { asReader, metadataElements } from '../listed-metadata.js';
import { checkVersionId } from '../names.js';
import { MAX_KEY_BYTES, MAX_PAGE_ITEMS, wholeNumber, type S3Request } from '../request.js';
import { IN_PLACE, type XmlFields } from '../xml.js';

export function pageLimit(name: string, text: string | undefined): number {
  return Math.min(wholeNumber(name, text) ?? MAX_PAGE_ITEMS, MAX_PAGE_ITEMS);
}

/** The parameters that all listings share, and the elements that echo them. */
class Listing {
  readonly limit: number;
  readonly #isEncoded: boolean;
  /** An ETag would confirm a guess at the content, so a key that may only replicate sees none. */
  readonly #showsDigests: boolean;
  /** Set if the listing is to show metadata. */
  readonly #reader: Call | undefined;
  private readonly request: S3Request;

  constructor(
    private readonly call: Call,
    limitName: string,
  ) {
    const { request, bucket } = call;
    this.request = request;
    this.limit = pageLimit(limitName, request.query.get(limitName));
    const subject = { bucket, prefix: this.text('prefix') };
    const action = request.query.has('versions') ? 'ListBucketVersions' : 'ListBucket';
    this.#showsDigests = !objectionTo(call, action, subject, { ...ACTIONS[action], right: 'read' });
    this.#reader = request.query.get('metadata') === 'true' ? asReader(call) : undefined;
    const encoding = request.query.get('encoding-type');
    if (encoding !== undefined && encoding !== 'url') throw invalidArgument('encoding-type', encoding, 'must be "url"');
    this.#isEncoded = encoding === 'url';
  }

  text(name: string): string {
    const value = this.request.query.get(name) ?? '';
    if (Buffer.byteLength(value) <= MAX_KEY_BYTES) return value;
    throw invalidArgument(name, value, `has at most ${MAX_KEY_BYTES} bytes`);
  }

  query(after: string): ListQuery {
    return { prefix: this.text('prefix'), delimiter: this.text('delimiter'), after, limit: this.limit };
  }

  encode(text: string): string {
    return this.#isEncoded ? escapePath(text) : text;
  }

  fields(page: Page<unknown>): XmlFields {
    return {
      Prefix: this.encode(this.text('prefix')),
      Delimiter: this.encode(this.text('delimiter')) || undefined,
      EncodingType: this.#isEncoded ? 'url' : undefined,
      IsTruncated: page.next !== undefined,
    };
  }

  commonPrefixes(page: Page<unknown>): XmlFields[] {
    return page.commonPrefixes.map((prefix) => ({ Prefix: this.encode(prefix) }));
  }

  owner(object: StoredObject): XmlFields {
    return ownerElement(ownerOf(this.call.bucket, object));
  }

  contents(page: Page<StoredObject & { key: string }>, hasOwner: boolean): XmlFields[] {
    return page.items.map((object) => this.describe(object, hasOwner));
  }

  describe(object: StoredObject & { key: string; isLatest?: boolean }, hasOwner: boolean): XmlFields {
    const owner = hasOwner ? this.owner(object) : undefined;
    const [Key, LastModified] = [this.encode(object.key), isoTime(object.modifiedMs)];
    if (object.version?.isMarker) return { Key, LastModified, Owner: owner };
    return {
      Key,
      LastModified,
      ETag: this.#showsDigests ? quotedEtag(object.attributes.etag) : undefined,
      ChecksumAlgorithm: object.attributes.checksum?.algorithm,
      ChecksumType: object.attributes.checksum?.type,
      Size: sizeOf(object),
      Owner: owner,
      StorageClass: 'STANDARD',
      ...(this.#reader &&
        metadataElements(this.#reader, object, object.isLatest === false ? versionIdOf(object) : undefined)),
    };
  }
}

export async function listObjects(call: Call): Promise<Reply> {
  const { pool, name } = call;
  const listing = new Listing(call, 'max-keys');
  const marker = listing.text('marker');
  const page = await pool.objects.list(name.bucket, listing.query(marker));
  return xmlReply('ListBucketResult', {
    Name: name.bucket,
    ...listing.fields(page),
    Marker: listing.encode(marker),
    NextMarker: page.next !== undefined && listing.text('delimiter') ? listing.encode(page.next) : undefined,
    MaxKeys: listing.limit,
    Contents: listing.contents(page, true),
    CommonPrefixes: listing.commonPrefixes(page),
  });
}

export async function listObjectsV2(call: Call): Promise<Reply> {
  const { pool, request, name } = call;
  if (request.query.get('list-type') !== '2')
    throw invalidArgument('list-type', request.query.get('list-type'), 'must be 2');
  const listing = new Listing(call, 'max-keys');
  const token = request.query.get('continuation-token');
  const page = await pool.objects.list(
    name.bucket,
    listing.query(token ? keyOfToken(token) : listing.text('start-after')),
  );
  return xmlReply('ListBucketResult', {
    Name: name.bucket,
    ...listing.fields(page),
    StartAfter: listing.encode(listing.text('start-after')) || undefined,
    ContinuationToken: token,
    NextContinuationToken: page.next === undefined ? undefined : tokenOfKey(page.next),
    MaxKeys: listing.limit,
    KeyCount: page.items.length + page.commonPrefixes.length,
    Contents: listing.contents(page, request.query.get('fetch-owner')?.toLowerCase() === 'true'),
    CommonPrefixes: listing.commonPrefixes(page),
  });
}

export async function listObjectVersions(call: Call): Promise<Reply> {
  const { pool, name } = call;
  const listing = new Listing(call, 'max-keys');
  const [keyMarker, idMarker] = [listing.text('key-marker'), listing.text('version-id-marker')];
  if (idMarker && !keyMarker) throw invalidArgument('version-id-marker', idMarker, 'needs key-marker');
  const afterId = checkVersionId(idMarker || undefined);
  const page = await pool.objects.listVersions(name.bucket, listing.query(keyMarker), afterId);
  const entries = page.items.map((it) => ({
    [it.version?.isMarker ? 'DeleteMarker' : 'Version']: {
      ...listing.describe(it, true),
      VersionId: versionIdOf(it),
      IsLatest: it.isLatest,
    },
  }));
  return xmlReply('ListVersionsResult', {
    Name: name.bucket,
    ...listing.fields(page),
    KeyMarker: listing.encode(keyMarker),
    VersionIdMarker: idMarker,
    NextKeyMarker: page.next === undefined ? undefined : listing.encode(page.next),
    NextVersionIdMarker: page.last && versionIdOf(page.last),
    MaxKeys: listing.limit,
    [IN_PLACE]: entries,
    CommonPrefixes: listing.commonPrefixes(page),
  });
}

export async function listMultipartUploads(call: Call): Promise<Reply> {
  const { pool, name } = call;
  const listing = new Listing(call, 'max-uploads');
  const [keyMarker, idMarker] = [listing.text('key-marker'), listing.text('upload-id-marker')];
  // A tilde sorts after every id, so all the uploads of the marker's key are passed.
  const page = await pool.multiparts.list(name.bucket, listing.query(keyMarker && `${keyMarker}\0${idMarker || '~'}`));
  const last = page.items.find((it) => `${it.key}\0${it.uploadId}` === page.next);
  return xmlReply('ListMultipartUploadsResult', {
    Bucket: name.bucket,
    ...listing.fields(page),
    KeyMarker: listing.encode(keyMarker),
    UploadIdMarker: idMarker,
    NextKeyMarker: page.next === undefined ? undefined : listing.encode(last?.key ?? page.next),
    NextUploadIdMarker: last?.uploadId,
    MaxUploads: listing.limit,
    Upload: page.items.map((upload) => ({
      Key: listing.encode(upload.key),
      UploadId: upload.uploadId,
      Initiator: listing.owner(upload),
      Owner: listing.owner(upload),
      StorageClass: 'STANDARD',
      Initiated: isoTime(upload.modifiedMs),
      ChecksumAlgorithm: upload.attributes.checksum?.algorithm,
      ChecksumType: upload.attributes.checksum?.type,
    })),
    CommonPrefixes: listing.commonPrefixes(page),
  });
}

function tokenOfKey(key: string): string {
  return Buffer.from(key).toString('base64url');
}

function keyOfToken(token: string): string {
  const key = Buffer.from(token, 'base64url').toString();
  if (tokenOfKey(key) !== token) throw invalidArgument('continuation-token', token, 'did not come from this pool');
  return key;
}
