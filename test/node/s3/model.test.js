import assert from 'node:assert/strict';
import { doorSuite, gatewaysOf, s3Client } from '../../support/s3.js';
import { seededRandom } from '../../support/seeded.js';
import { ModelBucket } from './model.js';

const KEYS = ['a', 'a/', 'a/b', 'a/b/c', 'a.b/c', 'a b+c', 'b//..', 'é/%41', '\uff5e', '😀'];
const SEEDS = Number(process.env.SHERD_MODEL_SEEDS ?? 4);
const STEPS = 250;

/** Each does something random to both sides, and returns what each side answered. */
function operations(model, Bucket, pick) {
  const outcome = (call) =>
    call.then(
      (result) => ['ok', result],
      (error) => (error.$metadata?.httpStatusCode ? [error.name, {}] : Promise.reject(error)),
    );
  const someVersion = (key) => pick([undefined, undefined, 'null', ...model.versionsOf(key).map((it) => it.versionId)]);
  const someContent = (key) => ({
    body: pick(['', 'x', 'some text', 'other text'.repeat(1000)]),
    tags: pick([undefined, 'k=v']),
    ...pick([
      {},
      {},
      {},
      { ifNoneMatch: '*' },
      { ifMatch: model.current(key)?.etag ?? '"none"' },
      { ifMatch: '"other"' },
    ]),
  });
  const someListing = () => ({
    Bucket,
    Prefix: pick(['', '', 'a', 'a/', 'b/']),
    Delimiter: pick(['', '/', 'b']),
    MaxKeys: pick([1, 2, 3, 1000]),
  });

  async function pages(list, next) {
    const all = [];
    for (let from = {}; from; from = all.at(-1).IsTruncated && next(all.at(-1))) all.push(await list(from));
    return (name, describe) => all.flatMap((page) => page[name] ?? []).map(describe);
  }

  async function put(s3, Key) {
    const it = someContent(Key);
    const [code, { VersionId }] = await outcome(
      s3.putObject({
        Bucket,
        Key,
        Body: Buffer.from(it.body),
        Tagging: it.tags,
        IfMatch: it.ifMatch,
        IfNoneMatch: it.ifNoneMatch,
      }),
    );
    return [code, model.put(Key, it, VersionId)];
  }

  return [
    put,
    put,
    async function putInParts(s3, Key) {
      const it = { ...someContent(Key), isInParts: true };
      const upload = {
        Bucket,
        Key,
        UploadId: (await s3.createMultipartUpload({ Bucket, Key, Tagging: it.tags })).UploadId,
      };
      const { ETag } = await s3.uploadPart({ ...upload, PartNumber: 3, Body: Buffer.from(it.body) });
      const MultipartUpload = { Parts: [{ PartNumber: 3, ETag }] };
      const [code, { VersionId }] = await outcome(
        s3.completeMultipartUpload({ ...upload, MultipartUpload, IfMatch: it.ifMatch, IfNoneMatch: it.ifNoneMatch }),
      );
      return [code, model.put(Key, it, VersionId)];
    },
    async function get(s3, Key) {
      const [VersionId, range] = [someVersion(Key), pick([undefined, [0, 0], [3, 20]])];
      const [code, { ETag, Body, TagCount }] = await outcome(
        s3.getObject({ Bucket, Key, VersionId, Range: range && `bytes=${range.join('-')}` }),
      );
      return [Body ? [ETag, await Body.transformToString(), TagCount] : code, model.get(Key, VersionId, range)];
    },
    async function copy(s3, Key) {
      const from = pick(KEYS);
      const versionId = someVersion(from);
      const CopySource = `${Bucket}/${encodeURIComponent(from)}${versionId ? `?versionId=${versionId}` : ''}`;
      const [code, { VersionId }] = await outcome(s3.copyObject({ Bucket, Key, CopySource }));
      return [code, model.copy(from, versionId, Key, VersionId)];
    },
    async function tag(s3, Key) {
      const [VersionId, tags] = [someVersion(Key), pick([undefined, 'k=v'])];
      const [code] = await outcome(
        s3.putObjectTagging({ Bucket, Key, VersionId, Tagging: { TagSet: tags ? [{ Key: 'k', Value: 'v' }] : [] } }),
      );
      return [code, model.tag(Key, VersionId, tags)];
    },
    async function remove(s3, Key) {
      const VersionId = someVersion(Key);
      const [code, result] = await outcome(s3.deleteObject({ Bucket, Key, VersionId }));
      return [code, model.delete(Key, VersionId, result.VersionId)];
    },
    async function removeTwo(s3, key) {
      const Objects = [...new Set([key, pick(KEYS)])].map((Key) => ({ Key, VersionId: someVersion(Key) }));
      const { Deleted } = await s3.deleteObjects({ Bucket, Delete: { Objects } });
      Objects.forEach((it, at) => model.delete(it.Key, it.VersionId, Deleted[at].DeleteMarkerVersionId));
      return [Deleted.map((it) => it.Key), Objects.map((it) => it.Key)];
    },
    async function setVersioning(s3) {
      const Status = pick(['Enabled', 'Enabled', 'Suspended', ...Array(model.versioning ? 3 : 20)]);
      if (Status)
        await s3.putBucketVersioning({ Bucket, VersioningConfiguration: { Status: (model.versioning = Status) } });
      return [(await s3.getBucketVersioning({ Bucket })).Status, model.versioning];
    },
    async function list(s3) {
      const query = someListing();
      const all = await pick([
        () =>
          pages(
            (from) => s3.listObjectsV2({ ...query, ...from }),
            (it) => ({ ContinuationToken: it.NextContinuationToken }),
          ),
        () =>
          pages(
            (from) => s3.listObjects({ ...query, ...from }),
            (it) => ({ Marker: it.NextMarker ?? it.Contents.at(-1).Key }),
          ),
      ])();
      const seen = {
        items: all('Contents', (it) => `${it.Key} ${it.ETag}`),
        common: all('CommonPrefixes', (it) => it.Prefix),
      };
      return [seen, model.list(query.Prefix, query.Delimiter)];
    },
    async function listVersions(s3) {
      const query = someListing();
      const all = await pages(
        (from) => s3.listObjectVersions({ ...query, ...from }),
        (it) => ({ KeyMarker: it.NextKeyMarker, VersionIdMarker: it.NextVersionIdMarker }),
      );
      const line = (it) => `${it.Key} ${it.VersionId} ${it.ETag} ${it.IsLatest}`;
      const seen = {
        items: all('Versions', line),
        markers: all('DeleteMarkers', line),
        common: all('CommonPrefixes', (it) => it.Prefix),
      };
      return [seen, model.listVersions(query.Prefix, query.Delimiter)];
    },
  ];
}

describe('random S3 operations through random gateways', () => {
  const door = doorSuite();
  let clients;
  before(async () => (clients = (await gatewaysOf(door.pool)).map((it) => s3Client(it))));

  for (let seed = 1; seed <= SEEDS; seed++) {
    it(`agree with a plain model, with seed ${seed}`, async () => {
      const random = seededRandom(seed);
      const pick = (items) => items[Math.floor(random() * items.length)];
      const all = operations(new ModelBucket(), door.Bucket, pick);
      for (let step = 0; step < STEPS; step++) {
        const [operation, key] = [pick(all), pick(KEYS)];
        const [actual, expected] = await operation(pick(clients), key);
        assert.deepEqual({ step, key, [operation.name]: actual }, { step, key, [operation.name]: expected });
      }
    });
  }
});
