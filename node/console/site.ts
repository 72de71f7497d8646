/** Where the build leaves the pages' files, each gzipped, and `manifest.json`. */
export const SITE = new URL('site/', import.meta.url);

/** The name of the file that each entry point became. */
export type Manifest = Record<'console' | 'share' | 'styles' | 'icon', string>;
