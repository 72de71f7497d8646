import { SherdError } from '../../base/errors.js';
import { ROOTS, after, catalogKeys, under } from '../../format/catalog-keys.js';
import type { FileReply, FileRequest } from '../../schemas/files.js';
import type { PoolContext } from '../context.js';
import type { Accounts, Signer } from './accounts.js';
import { leaseEnd } from './dates.js';
import {
  chargeOf,
  expiryOf,
  hasLapsed,
  nameOf,
  readRoot,
  replacing,
  requireRoot,
  requireStanding,
  toReading,
  withLease,
} from './roots.js';
import { checkAttempts } from './uploads.js';

const PAGE_ROOTS = 1000;

/** Who keeps which root, and until when. */
export class RootLeases {
  constructor(
    private readonly context: PoolContext,
    private readonly accounts: Accounts,
  ) {}

  /** Only the admin and the keys whose leases they were may bring back a root that has lapsed. */
  async renew({ id: accessKeyId, isAdmin }: Signer, request: FileRequest<'renew'>): Promise<FileReply<'renew'>> {
    const { catalog } = this.context;
    for (let attempt = 0; ; checkAttempts(attempt++)) {
      const before = await readRoot(catalog, nameOf(request));
      const isOwner = isAdmin || chargeOf(before.root, accessKeyId) > 0;
      const root = isOwner ? requireRoot(before) : requireStanding(this.context, before);
      const expiresMs = expiryOf(root);
      const soonMs = leaseEnd(this.context, request.withinMs ?? null) ?? Infinity;
      if ((expiresMs ?? Infinity) > soonMs) return { isRenewed: false, expiresMs };
      const leases = withLease(root.leases, { accessKeyId, expiresMs: leaseEnd(this.context, request.keepMs) });
      if (leases.every((it, at) => it.expiresMs === root.leases[at]?.expiresMs)) return { isRenewed: false, expiresMs };
      await this.accounts.checkLeased(accessKeyId, root.root.treeBytes - chargeOf(root, accessKeyId));
      const { conditions, changes } = replacing(before, { ...root, leases });
      if (await catalog.transact(conditions, changes))
        return { isRenewed: true, expiresMs: expiryOf({ ...root, leases }) };
    }
  }

  async remove({ id, isAdmin }: Signer, request: FileRequest<'remove'>): Promise<FileReply<'remove'>> {
    const { catalog } = this.context;
    if (request.everyone && !isAdmin) throw new SherdError('Forbidden', "Ending others' leases takes the admin's key.");
    for (let attempt = 0; ; checkAttempts(attempt++)) {
      const before = await readRoot(catalog, 'name' in request ? request.name : nameOf(request));
      if (!before.root) return { isGone: true };
      const leases = before.root.leases.filter((it) => !request.everyone && it.accessKeyId !== id);
      if (leases.length === before.root.leases.length) return { isGone: false };
      await this.accounts.tidy(id);
      const { conditions, changes } = replacing(before, { ...before.root, leases });
      if (await catalog.transact(conditions, changes))
        return { isGone: leases.length === 0, ...(hasLapsed(this.context, before.root) && { hadLapsed: true }) };
    }
  }

  /** Only the admin sees the leases of others. */
  async list({ id, isAdmin }: Signer, request: FileRequest<'list'>): Promise<FileReply<'list'>> {
    const { start, end } = under(ROOTS);
    const range = { start: request.after ? after(catalogKeys.root(request.after)) : start, end };
    const roots = (await this.context.catalog.scan(range, PAGE_ROOTS)).map(toReading).map(({ key, root }) => ({
      name: key.toString('utf8', ROOTS.length),
      kind: root.kind,
      treeBytes: root.root.treeBytes,
      modifiedMs: root.modifiedMs,
      leases: root.leases.filter((it) => isAdmin || it.accessKeyId === id),
    }));
    const next = roots.length === PAGE_ROOTS ? roots.at(-1)!.name : undefined;
    return { roots: roots.filter((it) => it.leases.length > 0), next };
  }
}
