// How much of the internet a policy's networks cover.
import { isIPv4 } from 'node:net';
import { cut } from '../request.js';

/** IPv6 addresses from `start`, and before `end`. An IPv4 address counts as the one that it is mapped to. */
interface Range {
  start: bigint;
  end: bigint;
}

/** Amazon's bounds: one /8 of IPv4, and one /32 of IPv6. */
const [MOST_IPV4, MOST_IPV6] = [1n << 24n, 1n << 96n];
const IPV4 = rangeOf('0.0.0.0/0');
/** A NAT64 gateway shows all of IPv4 here. */
const TRANSLATED = rangeOf('64:ff9b::/96');
const PRIVATE_IPV4 = '10.0.0.0/8 100.64.0.0/10 127.0.0.0/8 169.254.0.0/16 172.16.0.0/12 192.168.0.0/16'
  .split(' ')
  .map(rangeOf);
const PRIVATE_IPV6 = ['::1', 'fc00::/7', 'fe80::/10'].map(rangeOf);

/** Whether valid networks are, alone or together, too wide to stand for anyone in particular. */
export function isWide(networks: string[]): boolean {
  if (networks.some((it) => /\/0*[0-7]$/.test(it))) return true;
  const ranges = union(networks.map(rangeOf));
  const within = (...areas: Range[]): bigint =>
    areas.flatMap((area) => ranges.map((it) => overlap(it, area))).reduce((sum, it) => sum + it, 0n);
  return (
    within(IPV4, TRANSLATED) - within(...PRIVATE_IPV4) > MOST_IPV4 ||
    within(rangeOf('::/0')) - within(IPV4, TRANSLATED, ...PRIVATE_IPV6) > MOST_IPV6
  );
}

function rangeOf(network: string): Range {
  const [address, bits] = cut(network, '/');
  const size = 1n << BigInt(bits ? (isIPv4(address) ? 32 : 128) - Number(bits) : 0);
  const start = (numberOf(isIPv4(address) ? `::ffff:${address}` : address) / size) * size;
  return { start, end: start + size };
}

function numberOf(ipv6: string): bigint {
  const hexOf = (group: string): string =>
    isIPv4(group) ? Buffer.from(group.split('.').map(Number)).toString('hex') : group.padStart(4, '0');
  const [head, tail] = cut(ipv6, '::').map((half) => half && half.split(':').map(hexOf).join('')) as [string, string];
  return BigInt(`0x${head}${tail.padStart(32 - head.length, '0')}`);
}

/** Two networks either lie apart, or one within the other. */
function union(ranges: Range[]): Range[] {
  const outermost: Range[] = [];
  for (const it of ranges.toSorted((a, b) => Number(a.start - b.start || b.end - a.end)))
    if (it.start >= (outermost.at(-1)?.end ?? 0n)) outermost.push(it);
  return outermost;
}

function overlap(a: Range, b: Range): bigint {
  const size = (a.end < b.end ? a.end : b.end) - (a.start > b.start ? a.start : b.start);
  return size > 0n ? size : 0n;
}
