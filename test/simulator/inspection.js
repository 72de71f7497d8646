// What a healed pool must come to. Each function returns the first flaw that it finds, from the disks and the engine.
import { decodeBlockHeader } from '#node/format/block.js';
import { formatCoding } from '#node/format/coding.js';
import { encodeFragmentHeader } from '#node/format/fragment.js';
import { describeId, hashOfId } from '#node/format/hashes.js';
import { clearPart, decodeRecord } from '#node/format/record.js';
import { mixInto } from '#node/format/tuple.js';
import { fullCoding } from '#node/pool/planner.js';
import { recordOf, recordsIn } from './auditor.js';

/** Every block has the pool's coding, and a sound fragment on each of as many nodes, spread over the hosts. */
export async function findWeakness(world, auditor) {
  const hosts = new Set(world.nodes.map((it) => it.host));
  for (const record of recordsIn(world.engine)) {
    const { coding, fragments } = record;
    const block = `block ${describeId(record.id)} (${formatCoding(coding)})`;
    if (formatCoding(coding) !== formatCoding(fullCoding(world.settings, record.blockBytes)))
      return `${block} lacks the pool's coding`;
    const places = fragments.map((it) => auditor.find(record, it));
    for (const [index, { name, offset, end, node, blob }] of places.entries()) {
      const { digest, isDamaged, storeId } = fragments[index];
      const header = encodeFragmentHeader({ ...record, index, digest });
      const bytes = blob?.bytes.subarray(offset, end);
      if (!bytes || isDamaged) return `${block} lacks its fragment in ${name}`;
      if (!node.disk.blobs.get('store.json')?.bytes.includes(storeId)) return `${block} names a former store`;
      const isSound = digest.equals(await world.kernels.hash(hashOfId(record.id), bytes.subarray(header.length)));
      if (!isSound || !header.equals(bytes.subarray(0, header.length))) return `${block} is damaged in ${name}`;
    }
    if (new Set(places.map((it) => it.node)).size < places.length) return `${block} has two fragments on one node`;
    const most = Math.max(...[...hosts].map((host) => places.filter((it) => it.node.host === host).length));
    if (most > coding.parity) return `${block} would not survive the loss of a host`;
  }
}

/** The catalog holds what the objects need and no more, and the disks hold what the catalog names and no more. */
export function findGarbage(world, auditor) {
  const { engine } = world;
  for (const prefix of ['u/', 'p/', 'w/', 'h/', 'pin/', 't/', 'j/'])
    if (engine.under(prefix).length > 0) return `${prefix} is in use`;
  const records = new Map(engine.under('b/').map((it) => [it.key.toString('hex', 2), recordOf(it)]));
  const reached = new Set();
  const reach = (id) => {
    const record = records.get(id.toString('hex'));
    if (!record) throw new Error(`block ${describeId(id)} was collected, though an object needs it`);
    if (reached.has(record)) return record;
    reached.add(record);
    const parts = record.tuple?.map(reach) ?? [record];
    if (!record.isManifest) return record;
    const [bytes, ...others] = parts.map((it) => storedBytes(auditor, it));
    if (record.tuple) mixInto(bytes.subarray(0, record.blockBytes), ...others);
    decodeBlockHeader(bytes).children.forEach(reach);
    return record;
  };
  for (const { root } of engine.under('o/').map((it) => clearPart(it.value))) if (root) reach(root);
  for (const { value } of engine.under('f/')) reach(Buffer.from(decodeRecord(value).root.id, 'base64url'));
  if (reached.size < records.size) return `${records.size - reached.size} blocks are of no object`;
  const stale = engine.under('r/').find((it) => !records.has(it.key.toString('hex', 2)));
  if (stale) return 'a mark of reuse has outlived its block';

  const liveBytes = new Map();
  for (const record of recordsIn(engine)) {
    for (const { name, offset, end } of record.fragments.map((it) => auditor.find(record, it)))
      liveBytes.set(name, (liveBytes.get(name) ?? 0) + end - offset);
  }
  for (const node of world.nodes) {
    for (const [name, { bytes }] of node.disk.blobs)
      if (name.includes('/') && !(liveBytes.get(name) > 0.99 * bytes.length)) return `${node.name} keeps ${name}`;
  }
}

function storedBytes(auditor, record) {
  const payloads = record.fragments.slice(0, record.coding.data).map((fragment) => {
    const { blob, end } = auditor.find(record, fragment);
    return blob.bytes.subarray(end - Math.ceil(record.blockBytes / record.coding.data), end);
  });
  return Buffer.concat(payloads);
}
