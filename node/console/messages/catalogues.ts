import { de } from './de.js';
import { enGB } from './en-gb.js';
import { enUS } from './en-us.js';
import { es } from './es.js';
import { fr } from './fr.js';
import { ja } from './ja.js';
import type { Catalogue } from './types.js';
import { uk } from './uk.js';
import { zhHans } from './zh-hans.js';

export const CATALOGUES = {
  'en-US': enUS,
  'en-GB': enGB,
  fr,
  es,
  de,
  'zh-Hans': zhHans,
  ja,
  uk,
} satisfies Record<string, Catalogue>;

export type Locale = keyof typeof CATALOGUES;

/** The locale for the first of a browser's languages that has one. */
export function nearestLocale(wanted: readonly string[]): Locale {
  for (const tag of wanted) {
    if (/^en-(?!US\b|CA\b|PH\b)[A-Z]{2}\b/i.test(tag)) return 'en-GB';
    const language = tag.split('-')[0]!.toLowerCase();
    const found = (Object.keys(CATALOGUES) as Locale[]).find((it) => it.split('-')[0] === language);
    if (found) return found;
  }
  return 'en-US';
}
