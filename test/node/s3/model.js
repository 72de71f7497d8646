// A bucket as Amazon describes it, in the plainest way. Each method returns what a client sees, or an error's code.
import { createHash } from 'node:crypto';

const md5 = (text) => createHash('md5').update(text).digest('hex');
const byBytes = (a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b));

export class ModelBucket {
  versioning;
  /** Each key's versions, newest first. A delete marker has no body. */
  keys = new Map();

  versionsOf(key) {
    return this.keys.get(key) ?? [];
  }

  current(key) {
    const [newest] = this.versionsOf(key);
    return newest?.body === undefined ? undefined : newest;
  }

  /** `id` is the one that the server chose. It counts only while versioning is enabled. */
  #add(key, version, id) {
    const versionId = this.versioning === 'Enabled' ? id : 'null';
    this.keys.set(key, [{ ...version, versionId }, ...this.versionsOf(key).filter((it) => it.versionId !== versionId)]);
    return 'ok';
  }

  put(key, { body, tags, isInParts, ifMatch, ifNoneMatch }, id) {
    const current = this.current(key);
    if (ifNoneMatch && current) return 'PreconditionFailed';
    if (ifMatch && !current) return 'NoSuchKey';
    if (ifMatch && ifMatch !== current.etag) return 'PreconditionFailed';
    const etag = isInParts ? `"${md5(Buffer.from(md5(body), 'hex'))}-1"` : `"${md5(body)}"`;
    return this.#add(key, { body, tags, etag }, id);
  }

  find(key, versionId) {
    if (!versionId) return this.current(key) ?? 'NoSuchKey';
    const found = this.versionsOf(key).find((it) => it.versionId === versionId);
    return !found ? 'NoSuchVersion' : found.body === undefined ? 'MethodNotAllowed' : found;
  }

  get(key, versionId, [first, last] = []) {
    const found = this.find(key, versionId);
    if (!found.etag) return found;
    if (first >= found.body.length) return 'InvalidRange';
    return [
      found.etag,
      first === undefined ? found.body : found.body.slice(first, last + 1),
      found.tags ? 1 : undefined,
    ];
  }

  copy(from, versionId, to, id) {
    const found = this.find(from, versionId);
    if (!found.etag) return found === 'MethodNotAllowed' ? 'InvalidRequest' : found;
    return from === to && !versionId ? 'InvalidRequest' : this.#add(to, found, id);
  }

  tag(key, versionId, tags) {
    const found = this.find(key, versionId);
    if (!found.etag) return found;
    found.tags = tags;
    return 'ok';
  }

  delete(key, versionId, id) {
    if (!versionId && this.versioning) return this.#add(key, {}, id);
    this.keys.set(
      key,
      this.versionsOf(key).filter((it) => it.versionId !== (versionId ?? 'null')),
    );
    return 'ok';
  }

  /** The lines that `describe` gives for each key, and the common prefixes, in order. */
  #listing(prefix, delimiter, describe) {
    const [items, common] = [[], new Set()];
    for (const key of [...this.keys.keys()].filter((it) => it.startsWith(prefix)).sort(byBytes)) {
      const lines = describe(key);
      const at = delimiter ? key.indexOf(delimiter, prefix.length) : -1;
      if (at < 0) items.push(...lines);
      else if (lines.length > 0) common.add(key.slice(0, at + delimiter.length));
    }
    return { items, common: [...common] };
  }

  list(prefix, delimiter) {
    return this.#listing(prefix, delimiter, (key) => (this.current(key) ? [`${key} ${this.current(key).etag}`] : []));
  }

  listVersions(prefix, delimiter) {
    const { items, common } = this.#listing(prefix, delimiter, (key) =>
      this.versionsOf(key).map((it, at) => `${key} ${it.versionId} ${it.etag} ${at === 0}`),
    );
    const isMarker = (line) => line.includes(' undefined ');
    return { items: items.filter((it) => !isMarker(it)), markers: items.filter(isMarker), common };
  }
}
