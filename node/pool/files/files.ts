import type { KeyObject } from 'node:crypto';
import { unchanged } from '../../catalog/records.js';
import type { FileReply, FileRequest, RootAddress, RootState } from '../../schemas/files.js';
import type { AccessKeys } from '../access-keys.js';
import type { Content } from '../content.js';
import type { PoolContext } from '../context.js';
import type { Usage } from '../names/usage.js';
import { markReuse } from '../staging.js';
import { Accounts, type Signer } from './accounts.js';
import { Commits } from './commits.js';
import { Intake } from './intake.js';
import { FileReader, idOf } from './reader.js';
import { RootLeases } from './root-leases.js';
import { nameOf, readRoot, requireStanding, stateOf } from './roots.js';
import { Tickets, readStamp, type Stamp } from './tickets.js';
import { Uploads, checkAttempts, hold } from './uploads.js';

/** The pool's side of files that clients encrypt. docs/file-protocol.md explains it. */
export class Files {
  readonly tickets: Tickets;
  readonly reader: FileReader;
  readonly accounts: Accounts;
  readonly #uploads: Uploads;
  readonly #commits: Commits;
  readonly #leases: RootLeases;

  constructor(
    private readonly context: PoolContext,
    content: Content,
    usage: Usage,
    accessKeys: AccessKeys,
    secret: KeyObject,
  ) {
    this.tickets = new Tickets(secret);
    this.reader = new FileReader(context, this.tickets);
    this.accounts = new Accounts(context.catalog, usage, accessKeys);
    this.#uploads = new Uploads(context, content, this.accounts, this.tickets);
    this.#commits = new Commits(context, content, this.accounts, this.#uploads, this.tickets);
    this.#leases = new RootLeases(context, this.accounts);
  }

  async open(address: RootAddress): Promise<RootState> {
    const { catalog } = this.context;
    const { stamp } = await readStamp(catalog);
    return stateOf(requireStanding(this.context, await readRoot(catalog, nameOf(address))), this.tickets, stamp);
  }

  /** Keeps the root's tree, as it is now, for as long as the upload lasts. */
  async openInto(signer: Signer, address: RootAddress, upload: Stamp): Promise<RootState> {
    const { catalog } = this.context;
    for (let attempt = 0; ; checkAttempts(attempt++)) {
      const { conditions, changes } = await this.#uploads.use(signer.id, upload);
      const reading = await readRoot(catalog, nameOf(address));
      const found = requireStanding(this.context, reading);
      conditions.push(unchanged(reading.key, reading));
      changes.push(hold(upload, found.root), markReuse(idOf(found.root)));
      if (await catalog.transact(conditions, changes)) return stateOf(found, this.tickets, upload);
    }
  }

  async begin(signer: Signer): Promise<FileReply<'begin'>> {
    await this.accounts.requireWriter(signer);
    return { upload: await this.#uploads.begin(signer.id), hash: this.context.settings.hash };
  }

  async write(signer: Signer, request: FileRequest<'write'>, blocks: Buffer[]): Promise<FileReply<'write'>> {
    const intake = await this.#receive(signer, request, blocks);
    return { tickets: await this.#uploads.write(signer.id, request.upload, intake) };
  }

  async find(signer: Signer, { upload, ids }: FileRequest<'find'>): Promise<FileReply<'find'>> {
    return { tickets: await this.#uploads.find(signer.id, upload, ids) };
  }

  async end(signer: Signer, { upload }: FileRequest<'end'>): Promise<FileReply<'end'>> {
    await this.#uploads.end(signer.id, upload);
    return {};
  }

  async commit(signer: Signer, request: FileRequest<'commit'>, blocks: Buffer[]): Promise<FileReply<'commit'>> {
    return this.#commits.commit(signer.id, request, await this.#receive(signer, request, blocks));
  }

  async renew(signer: Signer, request: FileRequest<'renew'>): Promise<FileReply<'renew'>> {
    await this.accounts.requireWriter(signer);
    return this.#leases.renew(signer, request);
  }

  remove(signer: Signer, request: FileRequest<'remove'>): Promise<FileReply<'remove'>> {
    return this.#leases.remove(signer, request);
  }

  list(signer: Signer, request: FileRequest<'list'>): Promise<FileReply<'list'>> {
    return this.#leases.list(signer, request);
  }

  async usage({ id }: Pick<Signer, 'id'>): Promise<FileReply<'usage'>> {
    return { usedBytes: await this.accounts.usedBytes(id), quotaBytes: (await this.accounts.quotaOf(id)) ?? null };
  }

  async #receive(signer: Signer, request: Pick<FileRequest<'write'>, 'blocks'>, blocks: Buffer[]): Promise<Intake> {
    await this.accounts.requireWriter(signer);
    return Intake.check(this.context.kernels, this.tickets, request.blocks, blocks);
  }
}
