import { z } from 'zod';

const size = { sizeBytes: z.number() };
const found = {
  block: z.string().describe('The first lost block that was met; there may be more'),
  isManifest: z.boolean().describe('That block lists others, so all that lies under it is lost too'),
};

/** Something with a name that cannot be read in full. */
export const lostItemSchema = z.discriminatedUnion('kind', [
  z.object({
    kind: z.literal('object'),
    bucket: z.string(),
    key: z.string(),
    versionId: z
      .string()
      .optional()
      .describe('Absent if it was stored before its bucket had versioning, and is still current'),
    isCurrent: z.boolean(),
    ...size,
    ...found,
  }),
  z.object({
    kind: z.literal('multipart'),
    bucket: z.string(),
    key: z.string(),
    uploadId: z.string(),
    parts: z.array(z.int()).describe('The numbers of the parts that have a lost block'),
    ...found,
  }),
  z.object({ kind: z.literal('document'), id: z.string(), ...size, ...found }),
  z.object({
    kind: z.literal('file'),
    name: z.string().describe('As "sherd lease list" gives it'),
    isMutable: z.boolean(),
    accessKeyIds: z.array(z.string()).describe('The keys that have a lease on it'),
    ...size,
    ...found,
  }),
  z.object({ kind: z.literal('file-upload'), upload: z.string(), accessKeyId: z.string(), ...found }),
]);

export const lostPageSchema = z.object({
  lost: z.array(lostItemSchema),
  next: z.string().optional().describe('The `after` of the next page. A page can be empty and not the last'),
});

export type LostItem = z.infer<typeof lostItemSchema>;
export type LostPage = z.infer<typeof lostPageSchema>;
