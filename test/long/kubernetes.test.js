import { closeShared } from '../cluster/kubernetes/support/shared.js';
import { changes } from './kubernetes/changes.js';
import { quorum } from './kubernetes/quorum.js';
import { recovery } from './kubernetes/recovery.js';
import { status } from './kubernetes/status.js';

describe('on Kubernetes, at length', function () {
  this.timeout(20 * 60_000);
  after(closeShared);

  describe("a pool's status", status);
  describe('a pool whose quorum has its master key', quorum);
  describe('a pool that a client writes and reads throughout', changes);
  describe('a pool on S3 and Azure whose namespace is deleted', recovery);
});
