// Runs in the client's pod. It writes and reads until its input ends, and then reads all that has ever been written.
const { createHash } = require('node:crypto');
const { setTimeout: sleep } = require('node:timers/promises');
const { S3 } = require('/opt/sherd/node_modules/@aws-sdk/client-s3');

const SIZES = [3000, 3000, 3000, 100_000, 3000, 3000, 3000, 300_000];
const PAUSE_MS = 400;

// With one attempt, the SDK's retries hide no failure.
const s3 = new S3({ forcePathStyle: true, maxAttempts: 1, requestHandler: { requestTimeout: 60_000 } });
const Bucket = process.argv[1];
const failures = [];
let count = Number(process.argv[2]);

const bodyOf = (number) =>
  createHash('shake256', { outputLength: SIZES[number % SIZES.length] })
    .update(`${number}`)
    .digest();
const fail = (what) => (error) =>
  void failures.push(`${new Date().toISOString()} ${what}: ${error.name} ${error.message}`);

async function check(number) {
  const { Body } = await s3.getObject({ Bucket, Key: `load/${number}` });
  if (!bodyOf(number).equals(await Body.transformToByteArray())) throw new Error('wrong bytes');
}

async function main() {
  let isOver = false;
  process.stdin.resume().on('end', () => (isOver = true));
  console.log('started');
  do {
    await s3.putObject({ Bucket, Key: `load/${count}`, Body: bodyOf(count) }).then(() => count++, fail('put'));
    await check((count * 7919) % Math.max(count - 1, 1)).catch(fail('get'));
    await sleep(PAUSE_MS);
  } while (!isOver);
  for (let number = 0; number < count; number++) await check(number).catch(fail(`object ${number}`));
  console.log(JSON.stringify({ count, failures }));
}

main();
