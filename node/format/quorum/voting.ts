export const VOTING_TYPES = ['DOCUMENT_RECONSTRUCTION', 'MEMBER_ADDITION', 'MEMBER_REMOVAL'] as const;
export type VotingType = (typeof VOTING_TYPES)[number];

/** The voting types that a member needs for each type of proposal. */
export const RIGHTS = {
  DOCUMENT_RECONSTRUCTION: ['DOCUMENT_RECONSTRUCTION'],
  DOCUMENT_DISPOSAL: ['DOCUMENT_RECONSTRUCTION'],
  POOL_UNSEAL: ['DOCUMENT_RECONSTRUCTION'],
  MEMBER_ADDITION: ['MEMBER_ADDITION'],
  MEMBER_REMOVAL: ['MEMBER_REMOVAL'],
  THRESHOLD_CHANGE: ['MEMBER_ADDITION', 'MEMBER_REMOVAL'],
} satisfies Record<string, VotingType[]>;
export type ProposalType = keyof typeof RIGHTS;

export const MAX_MEMBERS = 32;

/** A count, or a percentage such as `67%`. */
export type Threshold = number | string;
export const DEFAULT_THRESHOLD = '67%';
export const PERCENTAGE = /^(100|[1-9]\d?)%$/;

export function parseThreshold(text: string): Threshold | undefined {
  return /^[1-9]\d?$/.test(text) ? Number(text) : PERCENTAGE.test(text) ? text : undefined;
}

/** For a percentage, the fewest voters whose share, rounded to a whole percent, reaches it. */
export function neededOf(threshold: Threshold, voters: number): number {
  if (typeof threshold === 'number') return threshold;
  let needed = 1;
  while (Math.round((100 * needed) / voters) < parseInt(threshold, 10)) needed++;
  return needed;
}
