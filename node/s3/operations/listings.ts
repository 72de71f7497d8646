import { versionIdOf } from '../../pool/names/history.js';
import type { ListQuery, Page } from '../../pool/names/listing.js';
import { sizeOf, type StoredObject } from '../../pool/names/stored-object.js';
import { escapePath } from '../../signing/sigv4.js';
import { isoTime, ownerElement, quotedEtag, xmlReply, type Call, type Reply } from '../call.js';
import { S3Error } from '../errors.js';
import { checkVersionId } from '../names.js';
import { MAX_KEY_BYTES, wholeNumber, type S3Request } from '../request.js';
import { IN_PLACE, type XmlFields } from '../xml.js';

export const MAX_PAGE_ITEMS = 1000;

/** The parameters that all listings share, and the elements that echo them. */
class Listing {
  readonly limit: number;
  readonly #isEncoded: boolean;

  constructor(
    private readonly request: S3Request,
    limitName: string,
  ) {
    this.limit = Math.min(wholeNumber(limitName, request.query.get(limitName)) ?? MAX_PAGE_ITEMS, MAX_PAGE_ITEMS);
    const encoding = request.query.get('encoding-type');
    if (encoding !== undefined && encoding !== 'url')
      throw new S3Error('InvalidArgument', 'encoding-type must be "url".');
    this.#isEncoded = encoding === 'url';
  }

  text(name: string): string {
    const value = this.request.query.get(name) ?? '';
    if (Buffer.byteLength(value) <= MAX_KEY_BYTES) return value;
    throw new S3Error('InvalidArgument', `${name} has at most ${MAX_KEY_BYTES} bytes.`);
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

  contents(page: Page<StoredObject & { key: string }>, owner: XmlFields | undefined): XmlFields[] {
    return page.items.map((object) => this.describe(object, owner));
  }

  describe(object: StoredObject & { key: string }, owner: XmlFields | undefined): XmlFields {
    const [Key, LastModified] = [this.encode(object.key), isoTime(object.modifiedMs)];
    if (object.version?.isMarker) return { Key, LastModified, Owner: owner };
    return {
      Key,
      LastModified,
      ETag: quotedEtag(object.attributes.etag),
      ChecksumAlgorithm: object.attributes.checksum?.algorithm,
      ChecksumType: object.attributes.checksum?.type,
      Size: sizeOf(object),
      Owner: owner,
      StorageClass: 'STANDARD',
    };
  }
}

export async function listObjects({ pool, request, name, signer }: Call): Promise<Reply> {
  const listing = new Listing(request, 'max-keys');
  const marker = listing.text('marker');
  const page = await pool.objects.list(name.bucket, listing.query(marker));
  return xmlReply('ListBucketResult', {
    Name: name.bucket,
    ...listing.fields(page),
    Marker: listing.encode(marker),
    NextMarker: page.next !== undefined && listing.text('delimiter') ? listing.encode(page.next) : undefined,
    MaxKeys: listing.limit,
    Contents: listing.contents(page, ownerElement(signer.accessKeyId)),
    CommonPrefixes: listing.commonPrefixes(page),
  });
}

export async function listObjectsV2({ pool, request, name, signer }: Call): Promise<Reply> {
  if (request.query.get('list-type') !== '2') throw new S3Error('InvalidArgument', 'list-type must be 2.');
  const listing = new Listing(request, 'max-keys');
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
    Contents: listing.contents(
      page,
      request.query.get('fetch-owner') === 'true' ? ownerElement(signer.accessKeyId) : undefined,
    ),
    CommonPrefixes: listing.commonPrefixes(page),
  });
}

export async function listObjectVersions({ pool, request, name, signer }: Call): Promise<Reply> {
  const listing = new Listing(request, 'max-keys');
  const [keyMarker, idMarker] = [listing.text('key-marker'), listing.text('version-id-marker')];
  if (idMarker && !keyMarker) throw new S3Error('InvalidArgument', 'version-id-marker needs key-marker.');
  const afterId = checkVersionId(idMarker || undefined);
  const page = await pool.objects.listVersions(name.bucket, listing.query(keyMarker), afterId);
  const owner = ownerElement(signer.accessKeyId);
  const entries = page.items.map((it) => ({
    [it.version?.isMarker ? 'DeleteMarker' : 'Version']: {
      ...listing.describe(it, owner),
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

export async function listMultipartUploads({ pool, request, name, signer }: Call): Promise<Reply> {
  const listing = new Listing(request, 'max-uploads');
  const [keyMarker, idMarker] = [listing.text('key-marker'), listing.text('upload-id-marker')];
  // A tilde sorts after every id, so all the uploads of the marker's key are passed.
  const page = await pool.multiparts.list(name.bucket, listing.query(keyMarker && `${keyMarker}\0${idMarker || '~'}`));
  const last = page.items.find((it) => `${it.key}\0${it.uploadId}` === page.next);
  const owner = ownerElement(signer.accessKeyId);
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
      Initiator: owner,
      Owner: owner,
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
  if (tokenOfKey(key) !== token)
    throw new S3Error('InvalidArgument', 'continuation-token did not come from this pool.');
  return key;
}
