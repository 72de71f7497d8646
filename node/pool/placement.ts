import { fragmentSize, widthOf, type Coding } from '../format/coding.js';

/** How often a random choice is made again when domains and back ends overlap so that the first one fell badly. */
const TRIES = 8;

/** A node, as far as placement cares. It fails with its domain, and also with its back end. */
export interface Site {
  readonly domain: string;
  readonly backend?: string | undefined;
  readonly freeBytes: number;
  readonly reservedBytes?: number;
  /** From 0 to 1. */
  readonly reliability?: number;
}

/** Fragment `i` goes to `sites[i]`. */
export interface Plan<S extends Site> {
  coding: Coding;
  sites: S[];
}

/**
 * How many failure domains fragments at these sites can lose, whichever they are, and leave `needed` of them.
 * It is -1 if too few are left already. Where domains and back ends overlap in part, it errs low.
 */
export function tolerance(sites: readonly Site[], needed: number): number {
  let spare = sites.length - needed;
  if (spare < 0) return -1;
  let count = 0;
  for (const size of groupSizes(sites)) {
    spare -= size;
    if (spare < 0) break;
    count++;
  }
  return count;
}

/** The sizes of the sets of sites that fail together, largest first, leaving out any that lies within another. */
function groupSizes(sites: readonly Site[]): number[] {
  const groups = new Map<string, number>();
  const join = (name: string, index: number): void => void groups.set(name, (groups.get(name) ?? 0) | (1 << index));
  sites.forEach((site, index) => {
    join(`domain ${site.domain}`, index);
    if (site.backend) join(`backend ${site.backend}`, index);
  });
  const masks = [...new Set(groups.values())];
  return masks
    .filter((mask) => !masks.some((other) => other !== mask && (other & mask) === mask))
    .map(countBits)
    .sort((a, b) => b - a);
}

function countBits(mask: number): number {
  let count = 0;
  for (let rest = mask; rest !== 0; rest &= rest - 1) count++;
  return count;
}

/** A node that fails one call in ten gets about two thirds of its share. */
function weightOf({ freeBytes, reliability = 1 }: Site): number {
  return Math.max(freeBytes * reliability ** 4, 1);
}

/** Sites that hold a fragment already. They win every tie, and if they are `fixed` they are chosen whatever it costs. */
export interface Incumbents<S extends Site> {
  sites: readonly S[];
  areFixed: boolean;
}

/** Chooses `count` sites, as evenly over domains and back ends as can be, and among equals at random by weight. */
export function spread<S extends Site>(
  candidates: readonly S[],
  count: number,
  random: () => number,
  incumbents?: Incumbents<S>,
): S[] {
  const keyOf = (site: S): number => (incumbents?.sites.includes(site) ? -1 : -Math.log(1 - random()) / weightOf(site));
  // Sorting by these keys draws without replacement, each site in proportion to its weight.
  const rest = candidates
    .map((site) => ({ site, key: keyOf(site), inDomain: 0, inBackend: 0 }))
    .sort((a, b) => a.key - b.key);
  const crowding = (it: (typeof rest)[number]): number =>
    it.key < 0 && incumbents?.areFixed ? -1 : Math.max(it.inDomain, it.inBackend) * 64 + it.inDomain + it.inBackend;
  const chosen: S[] = [];
  while (chosen.length < count) {
    let best = 0;
    for (let at = 1; at < rest.length; at++) if (crowding(rest[at]!) < crowding(rest[best]!)) best = at;
    const { site } = rest.splice(best, 1)[0]!;
    chosen.push(site);
    for (const other of rest) {
      if (other.site.domain === site.domain) other.inDomain++;
      if (site.backend && other.site.backend === site.backend) other.inBackend++;
    }
  }
  // A healthy read takes only the data fragments, which come first, and a cloud charges for each read.
  return chosen.sort((a, b) => Number(a.backend !== undefined) - Number(b.backend !== undefined));
}

function spreadToSurvive<S extends Site>(
  candidates: readonly S[],
  coding: Coding,
  random: () => number,
): S[] | undefined {
  const tries = candidates.some((site) => site.backend) ? TRIES : 1;
  for (let attempt = 0; attempt < tries; attempt++) {
    const sites = spread(candidates, widthOf(coding), random);
    if (tolerance(sites, coding.data) >= 1) return sites;
  }
  return undefined;
}

export interface PlacementInput<S extends Site> {
  /** The pool's setting. */
  coding: Coding;
  /** The most data fragments that this block should have, if fewer than the setting's. */
  mostData?: number;
  /** Every node with a store, answering or not. With fewer than the coding has fragments, there is no plan. */
  layout: readonly S[];
  /** Those that can be written to now. */
  usable: readonly S[];
  blockBytes: number;
  mayUseReserve?: boolean;
  random: () => number;
}

/**
 * Finds the widest coding that the usable nodes can hold. It keeps the parity and narrows the data, down to 1+1.
 * In a pool laid out to survive the loss of a failure domain, only a plan that would survive it counts.
 */
export function planBlock<S extends Site>(input: PlacementInput<S>): Plan<S> | undefined {
  const { coding: full, layout, usable, random } = input;
  if (layout.length < widthOf(full)) return undefined;
  const roomAt = (site: S): number => site.freeBytes + (input.mayUseReserve ? (site.reservedBytes ?? 0) : 0);
  let mustSurvive: boolean | undefined;
  for (let width = (input.mostData ?? full.data) + full.parity; width >= (full.parity > 0 ? 2 : 1); width--) {
    const data = Math.max(1, width - full.parity);
    const coding = { data, parity: width - data };
    const candidates = usable.filter((site) => roomAt(site) >= fragmentSize(input.blockBytes, coding));
    if (candidates.length < width) continue;
    const sites = spreadToSurvive(candidates, coding, random);
    if (sites) return { coding, sites };
    mustSurvive ??= spreadToSurvive(layout, full, random) !== undefined;
    if (!mustSurvive) return { coding, sites: spread(candidates, width, random) };
  }
  return undefined;
}
