import type { PoolKeys } from '../format/pool-keys.js';
import { AccessKeys } from './access-keys.js';
import { Content } from './content.js';
import type { PoolContext } from './context.js';
import { Files } from './files/files.js';
import { Buckets } from './names/buckets.js';
import { Multiparts } from './names/multiparts.js';
import { Objects } from './names/objects.js';
import { Usage } from './names/usage.js';
import { Replicas } from './replicas.js';
import { SealedContents } from './sealed-contents.js';

/** A pool as a gateway's doors see it. */
export class Pool {
  readonly content: Content;
  readonly buckets: Buckets;
  readonly usage: Usage;
  readonly replicas: Replicas;
  readonly sealedContents: SealedContents;
  readonly objects: Objects;
  readonly multiparts: Multiparts;
  readonly accessKeys: AccessKeys;
  readonly files: Files;

  constructor(
    readonly context: PoolContext,
    keys: PoolKeys,
  ) {
    const { catalog, clock } = context;
    this.content = new Content(context, keys.convergence);
    this.buckets = new Buckets(catalog, keys.records, clock);
    this.sealedContents = new SealedContents(context, this.content, keys.records);
    this.usage = new Usage(catalog);
    this.replicas = new Replicas(context, keys.records);
    this.objects = new Objects(context, this.buckets, this.usage, this.content, keys.records);
    this.multiparts = new Multiparts(catalog, this.buckets, this.objects, this.content, keys.records, clock);
    this.accessKeys = new AccessKeys(catalog, keys.records, clock);
    this.files = new Files(context, this.content, this.usage, this.accessKeys, keys.tickets);
  }
}
