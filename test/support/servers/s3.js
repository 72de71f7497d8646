import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { rm } from 'node:fs/promises';
import { CreateBucketCommand, ListBucketsCommand, S3Client } from '@aws-sdk/client-s3';
import { getSignedUrl } from '@aws-sdk/s3-request-presigner';
import { ensureWeed } from '../tools.js';
import { freePorts } from '../ports.js';
import { LOOPBACK, startServer, statusOf } from './server.js';

const PARTS = ['s3', 'filer', 'volume', 'master'];

/**
 * Starts SeaweedFS, which checks signatures, with S3 on `host`, through the command `enter` if given. `config` is what
 * an S3 store needs to reach it.
 */
export async function startS3({ host = LOOPBACK, enter = [] } = {}) {
  const ports = await freePorts(2 * PARTS.length);
  const [port] = ports;
  const credentials = { accessKeyId: 'sherdtest', secretAccessKey: randomBytes(20).toString('hex') };
  const place = { endpoint: `http://${host}:${port}`, region: 'us-east-1' };
  const signer = new S3Client({
    ...place,
    // The SDK adds fields of its own to what it is given.
    credentials: { ...credentials },
    forcePathStyle: true,
    requestChecksumCalculation: 'WHEN_REQUIRED',
  });
  const send = async (method, command) => statusOf(method, await getSignedUrl(signer, command), enter);
  const server = await startServer({
    name: 'SeaweedFS',
    host,
    enter,
    container: { image: 'chrislusf/seaweedfs:latest', entrypoint: ['weed'], port },
    program: async () => [await ensureWeed()],
    args: ({ dir, host }) => [
      ...['server', `-dir=${dir}`, `-ip=${LOOPBACK}`, '-master.peers=none', '-master.telemetry=false'],
      ...['-volume.max=1000', '-master.volumeSizeLimitMB=256', `-filer.localSocket=${dir}/filer.sock`],
      ...['-s3', `-s3.ip.bind=${host}`, `-s3.localSocket=${dir}/s3.sock`, '-s3.port.iceberg=0', '-s3.port.lance=0'],
      '-s3.autoCreateBucket=false',
      ...PARTS.flatMap((part, index) => [
        `-${part}.port=${ports[2 * index]}`,
        `-${part}.port.grpc=${ports[2 * index + 1]}`,
      ]),
    ],
    env: { AWS_ACCESS_KEY_ID: credentials.accessKeyId, AWS_SECRET_ACCESS_KEY: credentials.secretAccessKey },
    isReady: async () => (await send('GET', new ListBucketsCommand({}))) === 200,
  });

  async function createBucket(name) {
    assert.equal(await send('PUT', new CreateBucketCommand({ Bucket: name })), 200);
  }

  async function close() {
    await server.close();
    // No flag moves these.
    const sockets = PARTS.map((part, index) => `/tmp/seaweedfs-${part}-grpc-${ports[2 * index + 1]}.sock`);
    await Promise.all(sockets.map((path) => rm(path, { force: true })));
  }

  return { ...server, config: { ...place, ...credentials }, createBucket, close };
}
