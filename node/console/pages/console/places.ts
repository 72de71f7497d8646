export type Section = 'pool' | 'files' | 'share' | 'keys' | 'proposals';

export interface Place {
  section: string;
  bucket?: string;
  prefix?: string;
  key?: string;
}

/** The place lies in the URL's fragment, so every page can be bookmarked, and Back works. */
export function currentPlace(): Place {
  const [, section, query] = /^#?([^?]*)(.*)$/.exec(location.hash)!;
  return { ...Object.fromEntries(new URLSearchParams(query)), section: section! };
}

export function hrefOf(section: Section, within: Omit<Place, 'section'> = {}): string {
  const query = new URLSearchParams(Object.entries(within).filter(([, value]) => value)).toString();
  return `#${section}${query && `?${query}`}`;
}
