import type { Members } from '../pool/members.js';
import type { NodeConfig } from '../schemas/node-config.js';
import type { FragmentStore } from '../stores/fragment-store.js';

/** Longer than an election in etcd. */
const CATALOG_SILENCE_MS = 10_000;

/**
 * Why a node that has joined cannot do its work. A gateway serves on without its own store, and a store without the
 * catalog. The words give nothing away, since anyone may ask.
 */
export function workingProblem(
  { name, roles }: NodeConfig,
  members: Members,
  fragments?: FragmentStore,
): string | undefined {
  const isGateway = roles.includes('gateway');
  const hasDoor = isGateway || roles.includes('public');
  if (hasDoor && members.catalogSilenceMs > CATALOG_SILENCE_MS) return 'the catalog does not answer';
  if (!isGateway && fragments?.problem) return 'the store cannot be used';
  if ((isGateway || fragments) && !members.named(name)) return 'the catalog does not know this node';
  return undefined;
}
