import { callEtcd, type EtcdMember } from './gateway.js';

const LEAST_GAIN_BYTES = 32 * 1024 ** 2;
const PAUSE_MS = 60 * 60_000;
/** While etcd refuses writes there is nothing to lose, but a database that is truly full gains nothing either. */
const URGENT_PAUSE_MS = 5 * 60_000;
const DEFRAGMENT_MS = 5 * 60_000;

interface MemberStatus {
  header: { member_id: string; revision: string };
  leader?: string;
  dbSize: string;
  dbSizeInUse: string;
  dbSizeQuota?: string;
}

interface Alarms {
  alarms?: { memberID: string; alarm: string }[];
}

/** Gives the space that compaction has freed inside etcd's files back, and lifts the alarm of an etcd that was full. */
export class Defragmenter {
  readonly #lastMs = new Map<string, number>();

  /** A member answers nothing while it is defragmented, so this takes one at most. It returns what it did. */
  async step(members: EtcdMember[]): Promise<string | undefined> {
    const states = await Promise.all(
      members.map(async (member) => ({ member, ...(await callEtcd<MemberStatus>(member, 'maintenance/status')) })),
    );
    const { alarms = [] } = await callEtcd<Alarms>(members[0]!, 'maintenance/alarm', { action: 'GET' });
    const full = alarms.filter((it) => it.alarm === 'NOSPACE');
    if (full.length > 0 && states.every((it) => Number(it.dbSize) < 0.9 * Number(it.dbSizeQuota))) {
      for (const alarm of full) await callEtcd(members[0]!, 'maintenance/alarm', { action: 'DEACTIVATE', ...alarm });
      return 'etcd has room again, and takes writes.';
    }

    const isUrgent = full.length > 0;
    const due = states
      .filter(
        ({ header }) =>
          performance.now() - (this.#lastMs.get(header.member_id) ?? -Infinity) >
          (isUrgent ? URGENT_PAUSE_MS : PAUSE_MS),
      )
      .filter(
        (it) =>
          isUrgent || Number(it.dbSize) - Number(it.dbSizeInUse) >= Math.max(LEAST_GAIN_BYTES, Number(it.dbSize) / 2),
      );
    const chosen = due.find((it) => it.leader !== it.header.member_id) ?? due[0];
    if (!chosen) return undefined;
    const { member, header } = chosen;
    this.#lastMs.set(header.member_id, performance.now());
    // It fails if the history is that short already.
    if (isUrgent)
      await callEtcd(member, 'kv/compaction', { revision: header.revision, physical: true }, DEFRAGMENT_MS).catch(
        () => {},
      );
    await callEtcd(member, 'maintenance/defragment', {}, DEFRAGMENT_MS);
    return `Defragmented ${(member.servername ?? member.url).split('.')[0]}.`;
  }
}
