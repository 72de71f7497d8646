import type { SecureContextOptions } from 'node:tls';
import protobuf from 'protobufjs';
import type { EtcdCatalogConfig } from '../../schemas/node-config.js';
import type { CatalogHealth } from '../../schemas/status.js';
import { plainly } from '../failure.js';
import { Channel } from './channel.js';
import { AT_QUOTA, CORRUPT, readTls } from './cluster.js';
import { readStatusOf } from './maintenance.js';
import { TRANSACTION_METHOD, type Long } from './messages.js';

const { root } = protobuf.parse(`
  syntax = "proto2";
  message Header { optional uint64 memberId = 2; }
  message Member { optional uint64 id = 1; repeated string clientUrls = 4; optional bool isLearner = 5; }
  message MemberList { optional Header header = 1; repeated Member members = 2; }
`);
const memberListType = root.lookupType('MemberList');

/** With an empty request, a member answers from its own list, so it needs no quorum. */
const MEMBER_LIST_METHOD = '/etcdserverpb.Cluster/MemberList';

interface MemberList {
  header: { memberId: Long };
  members: { id: Long; clientUrls: string[]; isLearner: boolean }[];
}

interface Voter {
  id: string;
  origins: string[];
}

interface Answer {
  id: string;
  origin: string;
  voters: Voter[];
  /** Whether it answered a linearizable read, as only a member with a quorum does. */
  serves: boolean;
  errors?: string;
}

/** Counts etcd's voting members, and those that answer. It connects to each anew, and leaves the calls' link alone. */
export class Examiner {
  readonly #config: EtcdCatalogConfig;
  readonly #probe: Uint8Array;
  readonly #timeoutMs: number;
  readonly #endpoints: string[];
  /** Kept for when no member answers. */
  #voters?: Voter[];

  /** `probe` is a linearizable read. */
  constructor(config: EtcdCatalogConfig, probe: Uint8Array, timeoutMs: number) {
    this.#config = config;
    this.#probe = probe;
    this.#timeoutMs = timeoutMs;
    this.#endpoints = [...new Set(config.endpoints.map((it) => new URL(it).origin))];
  }

  async examine(): Promise<CatalogHealth> {
    const tls = await readTls(this.#config).catch(() => undefined);
    if (!tls) return { problem: 'This node cannot use its TLS files for etcd. Check those of catalog.etcd.tls' };
    const answers = await this.#askAll(tls);
    const serving = answers.filter((it) => it.serves);
    // Beside members that have a quorum, one without it is cut off, and its vote is of no use.
    const counted = serving.length > 0 ? serving : answers;
    const voters = (this.#voters = counted[0]?.voters ?? this.#voters);
    if (!voters) return { problem: describeOutage(0, 0) };
    const live = voters.filter(({ id }) => counted.some((it) => it.id === id)).length;
    const figures = { members: voters.length, live };
    const usable = serving.filter((it) => this.#endpoints.includes(it.origin));
    if (usable.length === 0) return { ...figures, tolerance: 0, problem: describeOutage(live, voters.length) };
    // Endpoints that are the members' own addresses lead to no others, whereas a load balancer may lead to all.
    const isDirect = this.#endpoints.every((endpoint) => voters.some((it) => it.origins.includes(endpoint)));
    const spare = Math.min(live - majorityOf(voters.length), isDirect ? usable.length - 1 : Infinity);
    const errors = serving.map((it) => it.errors).join();
    const alarm = errors.includes('CORRUPT') ? CORRUPT : errors.includes('NOSPACE') ? AT_QUOTA : undefined;
    return { ...figures, tolerance: Math.max(0, spare), ...(alarm && { problem: plainly(alarm) }) };
  }

  /** An address for each member that answers, and whether all voters serve. */
  async reach(): Promise<{ origins: string[]; isWhole: boolean }> {
    const answers = await this.#askAll(await readTls(this.#config));
    // A member's own address is asked after a load balancer's, and so wins.
    const origins = [...new Map(answers.map((it) => [it.id, it.origin])).values()];
    const serves = ({ id }: Voter): boolean => answers.some((it) => it.id === id && it.serves);
    return { origins, isWhole: answers[0]?.voters.every(serves) ?? false };
  }

  /** Asks the endpoints. If they are fewer than the members, it also asks those at the addresses that they advertise. */
  async #askAll(tls: SecureContextOptions): Promise<Answer[]> {
    const deadline = performance.now() + this.#timeoutMs;
    const leftMs = (): number => Math.max(1, deadline - performance.now());
    const asked = new Map<string, Promise<Answer | undefined>>();
    const ask = async (origin: string): Promise<Answer | undefined> => {
      const channel = new Channel(origin, tls);
      try {
        const { id, voters } = decodeMembers(await channel.call(MEMBER_LIST_METHOD, Buffer.alloc(0), leftMs()));
        if (voters.length > this.#endpoints.length) voters.flatMap((it) => it.origins).forEach(askOnce);
        const [serves, status] = await Promise.all([
          channel.call(TRANSACTION_METHOD, this.#probe, leftMs()).then(Boolean, () => false),
          readStatusOf(channel, leftMs()).catch(() => undefined),
        ]);
        return { id, origin, voters, serves, errors: status?.errors };
      } finally {
        channel.destroy();
      }
    };
    const askOnce = (origin: string): void => {
      if (asked.has(origin) || (this.#config.tls && !origin.startsWith('https:'))) return;
      asked.set(
        origin,
        ask(origin).catch(() => undefined),
      );
    };
    this.#endpoints.forEach(askOnce);
    const answers: Answer[] = [];
    // A map's iterator also reaches what is added meanwhile.
    for (const asking of asked.values()) {
      const answer = await asking;
      if (answer) answers.push(answer);
    }
    return answers;
  }
}

function decodeMembers(reply: Buffer): Pick<Answer, 'id' | 'voters'> {
  const { header, members } = memberListType.decode(reply) as unknown as MemberList;
  const originsOf = (urls: string[]): string[] =>
    urls.filter((it) => /^https?:/.test(it)).map((it) => new URL(it).origin);
  return {
    id: header.memberId.toString(16),
    voters: members
      .filter((it) => !it.isLearner)
      .map(({ id, clientUrls }) => ({ id: id.toString(16), origins: originsOf(clientUrls) })),
  };
}

function majorityOf(members: number): number {
  return Math.floor(members / 2) + 1;
}

function describeOutage(live: number, members: number): string {
  const orRecover = 'with their data. If that is lost, recover the pool from its stores';
  if (live === 0) return `No member of the catalog's etcd answers. Bring its members back ${orRecover}`;
  if (live < majorityOf(members)) {
    return (
      `The catalog's etcd has ${live} of its ${members} members, and needs ${majorityOf(members)} to commit. ` +
      `Bring the others back ${orRecover}`
    );
  }
  return (
    "The members of the catalog's etcd answer, but none serves this node. Check that they have a leader, and that " +
    "the node's endpoints and rights are correct"
  );
}
