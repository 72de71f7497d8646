// A module hook that plants one bug, named by SHERD_PLANTED_BUG, into the compiled code as it is loaded.

/** Each has a file, the text to replace, its replacement, and what the simulator must say of it. */
export const BUGS = {
  'a missing sync': [
    'stores/packer.js',
    'await pack.appender.append(parts);',
    'pack.appender.append(parts).catch(() => {});',
    /which is not durable/,
  ],
  'a missing fence between dedup and the collector': [
    'pool/staging.js',
    'changes: [markReuse(id), ',
    'changes: [',
    /was collected, though an object needs it|the catalog has no record of block/,
  ],
  'a delete before the new copy is verified': [
    'upkeep/moving/relocate.js',
    'await member.peer.verify(spot.locator, header)',
    'true',
    /which was written wrong/,
  ],
  'a delete before the log is saved': [
    'upkeep/collecting/trash.js',
    'await awaitSaved(pass)',
    'true',
    /a recovered catalog would name|too few fragments of the saved catalog|saved log cannot be read/,
  ],
  'a drain that a stale list of nodes undoes': [
    'pool/leases.js',
    'context.members.catchUp()',
    'undefined',
    /whose drain is done/,
  ],
  'a sweep that does not wait for uploads': [
    'upkeep/fences.js',
    'now.some(Boolean)',
    'false',
    /which is not durable|which the catalog names/,
  ],
};

export async function load(url, context, nextLoad) {
  const [file, sound, broken] = BUGS[process.env.SHERD_PLANTED_BUG];
  const loaded = await nextLoad(url, context);
  if (!url.endsWith(`/node/${file}`)) return loaded;
  const source = String(loaded.source);
  if (!source.includes(sound)) throw new Error(`${file} no longer has "${sound}", so the bug cannot be planted`);
  return { ...loaded, source: source.replace(sound, broken) };
}
