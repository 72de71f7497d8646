import type { Server } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Api } from '../api/api.js';
import { parseAddress } from '../base/address.js';
import { BufferPool } from '../base/buffer-pool.js';
import { SYSTEM_CLOCK, waitAtMost } from '../base/clock.js';
import { messageOf, sealedError } from '../base/errors.js';
import { listen } from '../base/listen.js';
import type { Log } from '../base/log.js';
import { patiently } from '../base/patiently.js';
import { probeServer, type Vitals } from '../base/probes.js';
import { readTextFile } from '../base/text-file.js';
import type { Catalog } from '../catalog/catalog.js';
import { journaled } from '../catalog/journaled.js';
import { openCatalog } from '../catalog/open.js';
import { redacted } from '../catalog/redacted.js';
import { tracedCatalog } from '../catalog/traced.js';
import { derivePoolKeys, type PoolKeys } from '../format/pool-keys.js';
import type { Kernels } from '../kernels/kernels.js';
import { loadKernels } from '../kernels/load.js';
import { LocalPeer } from '../peers/local-peer.js';
import { PeerCatalog } from '../peers/peer-catalog.js';
import type { Peer } from '../peers/peer.js';
import { RemotePeer } from '../peers/remote-peer.js';
import { PeerServer } from '../peers/server.js';
import type { Trust } from '../peers/trust.js';
import { guardCatalog } from '../pool/catalog-guard.js';
import type { PoolContext } from '../pool/context.js';
import { damageListener } from '../pool/damage.js';
import { Leases } from '../pool/leases.js';
import { Members } from '../pool/members.js';
import { Pool } from '../pool/pool.js';
import { awaitPool, checkPoolKeys, joinPool, registerNode, type NodeRecord } from '../pool/registry.js';
import { AuditLog } from '../s3/audit.js';
import { Door } from '../s3/door.js';
import { Authenticator } from '../s3/signatures/authenticator.js';
import { certificateDigest, type Certificates } from '../schemas/certificates.js';
import { limitFor } from '../schemas/limited-roles.js';
import type { NodeConfig } from '../schemas/node-config.js';
import { completeLayout } from '../schemas/pool-settings.js';
import { FragmentStore } from '../stores/fragment-store.js';
import { openStore } from '../stores/open.js';
import type { UpkeepContext } from '../upkeep/job.js';
import { publishLayoutLast, readLayout } from '../upkeep/layout.js';
import { checkForRollback } from '../upkeep/rollback.js';
import { flushLog } from '../upkeep/saving/log.js';
import { Upkeep } from '../upkeep/upkeep.js';
import { CatalogProxy } from './catalog-proxy.js';
import { controlApi, controlServer, lazyApi } from './control-port.js';
import { readMasterKey } from './master-key.js';
import { QuorumPart } from './quorum-part.js';
import { workingProblem } from './readiness.js';
import { followStore, locate, reachable } from './registration.js';
import { TlsFiles } from './tls-files.js';

const DRAIN_MS = 16_000;
const FLUSH_MS = 2000;

export interface NodeOptions {
  log: Log;
  /** With it, the node waits for a catalog or store that does not answer, until it is aborted. */
  patience?: AbortSignal;
  /** A gateway that serves its door, but is no member of the pool. */
  isGuest?: boolean;
}

/** One process's part in a pool. */
export class RunningNode {
  context!: PoolContext;
  quorum!: QuorumPart;
  /** Where its door listens, if it has one. */
  s3Endpoint: string | undefined;
  #door: Door | undefined;
  #publicDoor: Pick<Door, 'shedConnections' | 'close'> | undefined;
  #isServing = false;
  readonly #vitals: Vitals = { problem: () => 'it is joining its pool' };
  /** Run last to first. */
  readonly #closers: (() => unknown)[] = [];

  private constructor(
    private readonly config: NodeConfig,
    private readonly options: NodeOptions,
  ) {}

  static async start(config: NodeConfig, options: NodeOptions): Promise<RunningNode> {
    const node = new RunningNode(config, options);
    try {
      await node.#start();
      return node;
    } catch (error) {
      await node.close();
      throw error;
    }
  }

  /** Lets the requests under way end, for at most 20 s, saves the log, and then lets go of everything. */
  async close(): Promise<void> {
    this.#vitals.problem = () => 'it is stopping';
    const door = this.#door ?? this.#publicDoor;
    door?.shedConnections();
    const { lingerSeconds } = this.config.door;
    if (lingerSeconds > 0 && this.#isServing) await sleep(lingerSeconds * 1000);
    await door?.close(DRAIN_MS);
    for (const close of this.#closers.splice(0).reverse()) {
      try {
        await close();
      } catch (error) {
        this.options.log.warn({ cause: messageOf(error) }, 'could not shut down cleanly');
      }
    }
  }

  /** All that can be refused without touching the catalog or the store comes first. */
  async #start(): Promise<void> {
    const { config } = this;
    const { log } = this.options;
    const isPublic = config.roles.includes('public');
    const isGuest = this.options.isGuest || isPublic;
    const location = locate(config);
    const masterKey = await readMasterKey(config);
    const keys = masterKey && derivePoolKeys(masterKey);
    const isGateway = config.roles.includes('gateway');
    const peerFiles = config.peers.tls && {
      ...config.peers.tls,
      limit: limitFor(config),
      isLimited: !!config.catalog.peers,
    };
    const tls = peerFiles && this.#closedAtEnd(await TlsFiles.open(peerFiles, log));
    const doorFiles = isGateway || isPublic ? config.door.tls : undefined;
    const doorTls = doorFiles && this.#closedAtEnd(await TlsFiles.open(doorFiles, log));
    const audit = isGateway ? this.#closedAtEnd(new AuditLog(config.audit, config.name, log)) : undefined;
    if (config.tracing) {
      const stopExport = (await import('./trace-export.js')).exportTraces(config, log);
      this.#closers.push(() => waitAtMost(SYSTEM_CLOCK, FLUSH_MS, stopExport()));
    }

    let api: Api | undefined = undefined;
    if (config.probes) await this.#serve(probeServer(this.#vitals), config.probes.listen);
    if (config.control)
      await this.#serve(
        controlServer(tls!, () => api),
        config.control.listen,
      );
    const peerServer = this.#closedAtEnd(new PeerServer(tls));
    const address = isGuest ? '' : reachable(await peerServer.listen(parseAddress(config.peers.listen)!));
    if (isGateway) await this.#openDoor(doorTls);

    const kernels = this.#closedAtEnd(await loadKernels({ sidecar: config.sidecar, log }));
    const metrics =
      config.probes && new (await import('./metrics/node.js')).NodeMetrics(kernels, { peers: tls, door: doorTls });
    this.#vitals.metrics = metrics?.registry;
    if (kernels.notice) log.warn(kernels.notice);
    const buffers = new BufferPool((sizeBytes) => kernels.allocate(sizeBytes));
    const fullNodes = config.catalog.peers?.addresses.map((it) => parseAddress(it)!);
    const peerCatalog = fullNodes && new PeerCatalog(fullNodes, tls!.material);
    const engine = this.#closedAtEnd(peerCatalog ?? (await this.#patiently(() => openCatalog(config.catalog))));
    const observed = config.tracing ? tracedCatalog(engine) : engine;
    const catalog = journaled(peerCatalog ? observed : redacted(observed, log));
    // A failure of this first call goes to whoever started the node, and so keeps its details.
    const poolId = await this.#patiently(() => (isPublic || peerCatalog ? awaitPool : joinPool)(journaled(engine)));
    peerCatalog?.pin(poolId);
    if (keys) await this.#patiently(() => checkPoolKeys(catalog, keys));
    const fragments = await this.#openFragments(poolId, kernels);
    if (fragments) {
      metrics?.addStore(fragments);
      await this.#patiently(() => checkForRollback(catalog, fragments));
      // The store then also knows of what was saved on the way out.
      this.#closers.push(() => waitAtMost(SYSTEM_CLOCK, FLUSH_MS, checkForRollback(catalog, fragments)));
    }

    const trust: Trust = tls ? { poolId, tls: tls.material } : { poolId, secret: config.peers.secret! };
    const self = new LocalPeer(fragments, kernels, buffers);
    const dial = (node: NodeRecord): Peer =>
      node.name === config.name && !isGuest
        ? self
        : new RemotePeer(node.name, parseAddress(node.address)!, trust, limitFor(node));
    const around = { settings: { ...config.pool, ...completeLayout(config.pool) }, clock: SYSTEM_CLOCK, log };
    const members = new Members(catalog, dial, around);
    this.#closers.push(() => members.stop());
    const guarded = guardCatalog(catalog, members, around.settings);
    const parts = { catalog: guarded, members, kernels, buffers, onDamage: damageListener(guarded) };
    const context = (this.context = { ...around, ...parts, random: Math.random });
    const upkeep: UpkeepContext = { ...context, node: config.name, poolId, leases: new Leases(context), fragments };
    const onServed = isGateway ? metrics?.addGateway(context) : undefined;

    /** A sealed gateway serves without keys first, and again when it has them. */
    const serveWith = (keys: PoolKeys | undefined): void => {
      const pool = keys && new Pool(context, keys);
      if (pool) this.#closers.push(() => pool.content.close());
      Object.assign(upkeep, { savesKey: keys?.saves, pool });
      const services = { pool, desk: quorum.desk, isSealed: isGateway && !pool };
      api = controlApi(context, { ...services, certificates: () => this.#certificates(tls!) });
      if (!isGateway) return;
      const accessKeys = pool?.accessKeys ?? { find: () => Promise.reject(sealedError()) };
      this.#door!.serve({
        context,
        pool,
        authenticator: new Authenticator(config.admin!, accessKeys),
        domains: config.door.domains,
        audit: audit!,
        api: lazyApi(context, 'admin', services),
        onServed,
      });
      this.#isServing = true;
    };
    const open = async (unsealed: Buffer): Promise<void> => {
      const keys = derivePoolKeys(unsealed);
      await checkPoolKeys(catalog, keys);
      serveWith(keys);
      log.info('unsealed');
    };
    const quorum =
      (this.quorum =
      self.quorum =
        new QuorumPart(context, config, { masterKey, isGuest: !!isGuest, open }));

    const proxy = peerCatalog ? undefined : new CatalogProxy(guarded, SYSTEM_CLOCK);
    peerServer.serve({
      name: config.name,
      trust,
      peer: self,
      buffers,
      log,
      catalog: proxy,
      onRefused: metrics?.addPeers(),
    });
    if (!isGuest) {
      await this.#register(peerCatalog ?? catalog, fragments, {
        name: config.name,
        roles: config.roles,
        address: config.peers.advertise ?? address,
        s3Endpoint: this.s3Endpoint && (config.door.advertise ?? this.s3Endpoint),
        location,
        backend: fragments?.store.backend,
        member: config.member && { publicKey: config.member.publicKey, votingTypes: config.member.votingTypes },
      });
    }
    const doesUpkeep = isGateway || !!fragments;
    if (doesUpkeep && config.layoutBy === 'operator')
      Object.assign(around.settings, await this.#patiently(() => readLayout(catalog)));
    else if (isGateway)
      Object.assign(around.settings, await this.#patiently(() => publishLayoutLast(catalog, config.pool, log)));
    if (doesUpkeep || config.member || isPublic) await members.start();
    if (doesUpkeep) this.#startUpkeep(upkeep);
    serveWith(keys);
    if (isPublic) {
      const { openPublicDoor } = await import('./public-role.js');
      this.#publicDoor = await openPublicDoor(config, context, { tls: doorTls, registry: metrics?.registry });
      this.#isServing = true;
    }
    this.#closers.push(() => quorum.stop());
    quorum.start();
    if (quorum.custodian?.unsealKey) log.warn({ recipient: quorum.custodian.unsealKey }, 'sealed');
    this.#vitals.problem = () =>
      quorum.custodian?.isWaitingForGateways
        ? 'it is asking for the master key'
        : workingProblem(config, members, fragments);
    log.info({ pool: poolId, roles: config.roles, kernel: kernels.name, s3Endpoint: this.s3Endpoint }, 'ready');
  }

  async #openDoor(tls: TlsFiles | undefined): Promise<void> {
    const { listen: first, tls: settings } = this.config.door;
    const door = (this.#door = new Door(this.options.log));
    if (settings?.listen) await door.listen(parseAddress(first)!);
    const address = await door.listen(parseAddress(settings?.listen ?? first)!, tls);
    this.s3Endpoint = `${tls ? 'https' : 'http'}://${reachable(address)}`;
  }

  /** The catalog's files are read for each new connection, so what they hold now is what counts. */
  async #certificates({ material }: TlsFiles): Promise<Certificates> {
    const { caFile, certFile } = this.config.catalog.etcd?.tls ?? {};
    const files = caFile && certFile ? await Promise.all([readTextFile(caFile), readTextFile(certFile)]) : undefined;
    return { peers: certificateDigest(material.ca, material.cert), catalog: files && certificateDigest(...files) };
  }

  #closedAtEnd<T extends { close(): unknown }>(part: T): T {
    this.#closers.push(() => part.close());
    return part;
  }

  /** A guest takes no jobs, since its process is the one that clients wait for. */
  #startUpkeep(context: UpkeepContext): void {
    this.#closers.push(() => context.leases.close());
    this.#closers.push(() => context.savesKey && waitAtMost(context.clock, FLUSH_MS, flushLog(context)));
    if (this.options.isGuest) return;
    const upkeep = new Upkeep(context);
    this.#closers.push(() => upkeep.stop());
    upkeep.start();
  }

  async #serve(server: Server, address: string): Promise<void> {
    this.#closers.push(() => server.close().closeAllConnections());
    await listen(server, parseAddress(address)!);
  }

  async #openFragments(pool: string, kernels: Kernels): Promise<FragmentStore | undefined> {
    const { name: node, store: settings } = this.config;
    if (!settings) return undefined;
    const store = this.#closedAtEnd(await this.#patiently(() => openStore(settings, node, kernels.pageCache)));
    return this.#closedAtEnd(await this.#patiently(() => FragmentStore.open(store, { pool, node })));
  }

  async #register(
    catalog: Catalog,
    fragments: FragmentStore | undefined,
    record: Omit<NodeRecord, 'stores'>,
  ): Promise<void> {
    if (catalog instanceof PeerCatalog) return this.#patiently(() => catalog.register(record));
    await this.#patiently(() => registerNode(catalog, record, fragments?.id));
    if (fragments) this.#closers.push(followStore(catalog, fragments, record, this.options.log));
  }

  #patiently<T>(work: () => Promise<T>): Promise<T> {
    const { log, patience } = this.options;
    return patience ? patiently(log, 'waiting to join the pool', work, patience) : work();
  }
}
