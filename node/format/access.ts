// The words of grants. They lie apart from the schemas, which take long to load.

/** `admin` includes all the others, and `read` includes `replicate`. */
export const RIGHTS = ['read', 'write', 'replicate', 'admin'] as const;
export type Right = (typeof RIGHTS)[number];

export const ANY_BUCKET = '*';

export const BUCKET_NAME = /^[a-z0-9][a-z0-9.-]{1,61}[a-z0-9]$/;
export const NO_BUCKET_NAME = /\.\.|\.-|-\.|^(\d+\.){3}\d+$/;

export function isBucketName(name: string): boolean {
  return BUCKET_NAME.test(name) && !NO_BUCKET_NAME.test(name);
}
