#!/usr/bin/env node
import { readFileSync } from 'node:fs';
import { Command } from 'commander';
import { hasCode, messageOf } from '../base/errors.js';
import * as alias from './alias.js';
import * as backup from './backup.js';
import * as bench from './bench.js';
import * as check from './check.js';
import * as cp from './cp.js';
import * as drain from './drain.js';
import * as erase from './erase.js';
import * as etcdRejoin from './etcd-rejoin.js';
import * as expire from './expire.js';
import * as gc from './gc.js';
import * as get from './get.js';
import * as key from './key.js';
import * as lease from './lease.js';
import * as ls from './ls.js';
import * as mb from './mb.js';
import * as member from './member.js';
import * as mirror from './mirror.js';
import * as node from './node.js';
import * as operator from './operator.js';
import { oneLine } from './output.js';
import * as publish from './publish.js';
import * as put from './put.js';
import * as quorum from './quorum.js';
import * as quota from './quota.js';
import * as rb from './rb.js';
import * as rebalance from './rebalance.js';
import * as recover from './recover.js';
import * as recoveryKey from './recovery-key.js';
import * as renew from './renew.js';
import * as repair from './repair.js';
import * as rm from './rm.js';
import * as scrub from './scrub.js';
import * as share from './share.js';
import * as seal from './seal.js';
import * as sidecar from './sidecar.js';
import * as snapshot from './snapshot.js';
import * as status from './status.js';
import * as unseal from './unseal.js';
import * as up from './up.js';

const COMMANDS = [
  up,
  status,
  mb,
  rb,
  cp,
  ls,
  rm,
  mirror,
  put,
  get,
  share,
  alias,
  backup,
  check,
  renew,
  lease,
  key,
  quota,
  member,
  seal,
  quorum,
  unseal,
  publish,
  drain,
  repair,
  scrub,
  rebalance,
  gc,
  expire,
  snapshot,
  recoveryKey,
  recover,
  erase,
  bench,
  node,
  sidecar,
  operator,
  etcdRejoin,
];

const { version } = JSON.parse(readFileSync(new URL('../../../package.json', import.meta.url), 'utf8')) as {
  version: string;
};
const program = new Command('sherd')
  .description('A private object store: encrypted, erasure-coded, and spread over disks, S3 and Azure.')
  .version(version)
  .configureOutput({ outputError: (text, write) => write(oneLine(text)) });
for (const command of COMMANDS) command.register(program);

// The reader of a pipe may leave early, as `head` does.
process.stdout.on('error', (error) => {
  if (hasCode(error, 'EPIPE')) process.exit(0);
  process.stderr.write(oneLine(`Cannot write to standard output: ${messageOf(error)}`));
  process.exit(1);
});

try {
  await program.parseAsync();
} catch (error) {
  process.stderr.write(oneLine(messageOf(error)), () => process.exit(1));
}
