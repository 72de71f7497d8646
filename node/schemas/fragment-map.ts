import { z } from 'zod';

export const MAX_MAPPED_BLOCKS = 256;

const fragmentSchema = z.object({
  node: z.string().nullable().describe('Null if the node has left the pool.'),
  state: z
    .enum(['sound', 'away', 'damaged', 'lost'])
    .describe('`away` while its node does not answer, and `lost` if its store was emptied or has left.'),
});

const blockSchema = z.object({
  id: z.string().describe("The start of the block's id, as logs and errors give it."),
  isManifest: z.boolean(),
  offset: z.number().describe('Where the content in or under this block starts in the object.'),
  sizeBytes: z.number().describe('Of that content.'),
  coding: z.object({ data: z.number(), parity: z.number() }),
  tolerance: z.number().describe('How many more failure domains it could lose; -1 if it cannot be read now.'),
  fragments: z.array(fragmentSchema).describe('The data fragments, then the parity.'),
});

/** `GET /_sherd/v1/buckets/NAME/fragments`. It goes by the catalog's records, and reads only manifests. */
export const fragmentMapSchema = z.object({
  sizeBytes: z.number(),
  blocks: z
    .array(blockSchema)
    .describe('In the order of the content, each manifest before its children. A tuple is listed as its three parts.'),
  nextOffset: z.number().optional().describe('Where the next page starts, if there is one.'),
});

export type MappedBlock = z.output<typeof blockSchema>;
export type FragmentMap = z.output<typeof fragmentMapSchema>;
