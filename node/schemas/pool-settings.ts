import { z } from 'zod';
import { DURATION_EXAMPLE, parseDuration } from '../base/durations.js';
import { demand } from '../base/errors.js';
import { parseSize } from '../base/sizes.js';
import { MAX_BLOCK_BYTES, MIN_BLOCK_BYTES } from '../format/block.js';
import { MAX_FRAGMENTS, type Coding } from '../format/coding.js';
import { HASH_NAMES } from '../format/hashes.js';

export { HASH_NAMES, MAX_FRAGMENTS };

export const NAMED_BLOCK_SIZES: Record<string, number> = {
  Message: 512,
  Tiny: 1024,
  Small: 4096,
  Medium: 1024 ** 2,
  Large: 64 * 1024 ** 2,
  Huge: 256 * 1024 ** 2,
};

export function parseBlockSize(value: string | number): number | undefined {
  const text = String(value);
  const bytes = Object.hasOwn(NAMED_BLOCK_SIZES, text) ? NAMED_BLOCK_SIZES[text] : parseSize(text);
  if (bytes === undefined || bytes < MIN_BLOCK_BYTES || bytes > MAX_BLOCK_BYTES) return undefined;
  return Number.isInteger(Math.log2(bytes)) ? bytes : undefined;
}

/** A field that holds a count of bytes, as a number or as text. */
function bytesField(parse: (text: string) => number | undefined, wanted: string): z.ZodType<number, string | number> {
  return z.union([z.string(), z.number()], `must be ${wanted}`).transform((value, context) => {
    const bytes = parse(String(value));
    if (bytes) return bytes;
    context.addIssue({ code: 'custom', message: `must be ${wanted}, not "${value}"` });
    return z.NEVER;
  });
}

export const sizeSchema = bytesField(parseSize, 'a size such as 500Mi, 100Gi or 2Ti');

const blockSizeSchema = bytesField(
  parseBlockSize,
  `a power of two from 512 to 256Mi, or one of ${Object.keys(NAMED_BLOCK_SIZES).join(', ')}`,
);

/** Text such as `10m`, which becomes milliseconds. */
function durationField(leastMs: number): z.ZodType<number, string> {
  return z.string(`must be ${DURATION_EXAMPLE}`).transform((text, context) => {
    const durationMs = parseDuration(text);
    if (durationMs !== undefined && durationMs >= leastMs) return durationMs;
    const message = durationMs === undefined ? `must be ${DURATION_EXAMPLE}, not "${text}"` : 'must be at least 1s';
    context.addIssue({ code: 'custom', message });
    return z.NEVER;
  });
}

export const UPKEEP_DEFAULTS = {
  rate: '64Mi',
  repairGrace: '10m',
  collectEvery: '1h',
  collectGrace: '1h',
  abandonAfter: '7d',
  scrubEvery: '14d',
  cloudScrubBudget: '10Gi',
};

/** docs/upkeep.md describes each field. */
const upkeepSchema = z.strictObject({
  rate: sizeSchema.prefault(UPKEEP_DEFAULTS.rate),
  repairGrace: durationField(0).prefault(UPKEEP_DEFAULTS.repairGrace),
  collectEvery: durationField(1000).prefault(UPKEEP_DEFAULTS.collectEvery),
  collectGrace: durationField(0).prefault(UPKEEP_DEFAULTS.collectGrace),
  abandonAfter: durationField(1000).prefault(UPKEEP_DEFAULTS.abandonAfter),
  scrubEvery: durationField(1000).prefault(UPKEEP_DEFAULTS.scrubEvery),
  cloudScrubBudget: sizeSchema.prefault(UPKEEP_DEFAULTS.cloudScrubBudget),
});

const [dataSchema, paritySchema] = [z.int().min(1), z.int().min(0)];
const failureDomainSchema = z.enum(['host', 'zone', 'group', 'node']);
const isNarrowEnough = ({ data = 1, parity = 0 }: Partial<Coding>): boolean => data + parity <= MAX_FRAGMENTS;
const TOO_WIDE = `data + parity must be at most ${MAX_FRAGMENTS}`;

/** The settings on which all nodes must agree, or one would code anew what another had just written. */
export interface Layout {
  erasure: Coding;
  blockSize: number;
  failureDomain: z.output<typeof failureDomainSchema>;
}

const DEFAULT_LAYOUT: Layout = { erasure: { data: 4, parity: 2 }, blockSize: 4 * 1024 ** 2, failureDomain: 'host' };

/** How a pool writes and looks after itself. What is already stored describes itself, so changing these never hides any data. */
export const poolSettingsSchema = z.strictObject({
  erasure: z
    .strictObject({
      data: dataSchema.default(DEFAULT_LAYOUT.erasure.data),
      parity: paritySchema.default(DEFAULT_LAYOUT.erasure.parity),
    })
    .refine(isNarrowEnough, TOO_WIDE)
    .prefault({}),
  blockSize: blockSizeSchema.default(DEFAULT_LAYOUT.blockSize),
  hash: z.enum(HASH_NAMES).default('blake3'),
  dedup: z.boolean().default(true),
  ownerFree: z.boolean().default(false),
  failureDomain: failureDomainSchema.default(DEFAULT_LAYOUT.failureDomain),
  region: z
    .string()
    .regex(/^[a-z0-9-]{1,63}$/, 'must be a region name such as us-east-1')
    .default('us-east-1'),
  upkeep: upkeepSchema.prefault({}),
});

export type PoolSettings = z.output<typeof poolSettingsSchema>;

/** The same as one node is told them. What it is not told of the layout stays as the pool has it. */
export const statedSettingsSchema = poolSettingsSchema.extend({
  erasure: z
    .strictObject({ data: dataSchema.optional(), parity: paritySchema.optional() })
    .refine(isNarrowEnough, TOO_WIDE)
    .optional(),
  blockSize: blockSizeSchema.optional(),
  failureDomain: failureDomainSchema.optional(),
});

export type StatedLayout = Pick<z.output<typeof statedSettingsSchema>, keyof Layout>;

/** Takes what is not stated from `rest`. */
export function completeLayout(stated: StatedLayout, rest: Layout = DEFAULT_LAYOUT): Layout {
  const { data = rest.erasure.data, parity = rest.erasure.parity } = stated.erasure ?? {};
  demand(isNarrowEnough({ data, parity }), `pool.erasure would be ${data}+${parity}, but ${TOO_WIDE}; state both`);
  const { blockSize = rest.blockSize, failureDomain = rest.failureDomain } = stated;
  return { erasure: { data, parity }, blockSize, failureDomain };
}
