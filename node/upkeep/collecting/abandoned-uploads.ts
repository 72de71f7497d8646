import type { Change, Condition, Entry } from '../../catalog/catalog.js';
import { putRecord, unchanged } from '../../catalog/records.js';
import { FILE_UPLOADS, MULTIPARTS, under, uploadIdOfKey } from '../../format/catalog-keys.js';
import { decodeRecord } from '../../format/record.js';
import { endOfUpload } from '../../pool/files/uploads.js';
import { lastChangeKey, retire } from '../../pool/names/part-keys.js';
import type { Pass } from '../job.js';
import { scan } from '../scanning.js';

/**
 * Aborts the uploads, multipart or of a client's files, that have been idle for `abandonAfter`. The time counts from the
 * pass that first saw an upload as it is: that leaves a note in the record which every use replaces.
 */
export async function abortAbandonedUploads(pass: Pass): Promise<void> {
  for await (const page of scan(pass, under(MULTIPARTS))) {
    for (const upload of page) {
      const key = lastChangeKey(uploadIdOfKey(upload.key));
      const lastChange = await pass.context.catalog.get(key);
      await abortIfIdle(pass, key, lastChange, retire(upload.key), [unchanged(upload.key, upload)]);
    }
  }
  for await (const page of scan(pass, under(FILE_UPLOADS)))
    for (const upload of page) await abortIfIdle(pass, upload.key, upload, endOfUpload(upload.key));
}

async function abortIfIdle(
  pass: Pass,
  key: Buffer,
  lastChange: Entry | undefined,
  ending: Change[],
  fences: Condition[] = [],
): Promise<void> {
  const { catalog, settings } = pass.context;
  const isDryRun = pass.order?.isDryRun;
  const fields = lastChange ? decodeRecord<{ idleSince?: number }>(lastChange.value) : {};
  const conditions = [...fences, unchanged(key, lastChange)];
  // A recovered pool's age starts again from zero.
  if (fields.idleSince === undefined || fields.idleSince > pass.ageMs()) {
    if (!isDryRun) await catalog.transact(conditions, [putRecord(key, { ...fields, idleSince: pass.ageMs() })]);
  } else if (pass.ageMs() - fields.idleSince >= settings.upkeep.abandonAfter) {
    if (isDryRun || (await catalog.transact(conditions, ending))) pass.count('uploads');
  }
}
