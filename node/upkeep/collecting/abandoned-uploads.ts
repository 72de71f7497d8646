import { putRecord, unchanged } from '../../catalog/records.js';
import { MULTIPARTS, under, uploadIdOfKey } from '../../format/catalog-keys.js';
import { decodeRecord } from '../../format/record.js';
import { lastChangeKey, retire } from '../../pool/names/part-keys.js';
import type { Pass } from '../job.js';
import { scan } from '../scanning.js';

/**
 * Aborts the multipart uploads that have had no new part for `abandonAfter`. The time counts from the pass that first
 * saw an upload as it is: that leaves a note in the record which every part replaces.
 */
export async function abortAbandonedUploads(pass: Pass): Promise<void> {
  const { catalog, settings } = pass.context;
  const isDryRun = pass.order?.isDryRun;
  for await (const page of scan(pass, under(MULTIPARTS))) {
    for (const upload of page) {
      const key = lastChangeKey(uploadIdOfKey(upload.key));
      const lastChange = await catalog.get(key);
      const idleSince = lastChange && decodeRecord<{ idleSince?: number }>(lastChange.value).idleSince;
      const conditions = [unchanged(upload.key, upload), unchanged(key, lastChange)];
      // A recovered pool's age starts again from zero.
      if (idleSince === undefined || idleSince > pass.ageMs()) {
        if (!isDryRun) await catalog.transact(conditions, [putRecord(key, { idleSince: pass.ageMs() })]);
      } else if (pass.ageMs() - idleSince >= settings.upkeep.abandonAfter) {
        if (isDryRun || (await catalog.transact(conditions, retire(upload.key)))) pass.count('uploads');
      }
    }
  }
}
