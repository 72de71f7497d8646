import { createHash } from 'node:crypto';
import { z } from 'zod';

/** `GET /_sherd/v1/certificates`: a digest of the authorities and the certificate that a node has for each use. */
export const certificatesSchema = z.object({ peers: z.string(), catalog: z.string().optional() });
export type Certificates = z.output<typeof certificatesSchema>;

export function certificateDigest(...pems: (string | Buffer | undefined)[]): string {
  return createHash('sha256').update(pems.join('').replace(/\s/g, '')).digest('hex').slice(0, 16);
}
