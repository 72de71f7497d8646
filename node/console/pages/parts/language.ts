import { IntlMessageFormat } from 'intl-messageformat';
import { CATALOGUES } from '../../messages/catalogues.js';
import { enUS } from '../../messages/en-us.js';
import type { MessageKey, ValuesOf } from '../../messages/types.js';
import { preferences } from './preferences.js';

const SIZE_UNITS = ['B', 'KiB', 'MiB', 'GiB', 'TiB', 'PiB'];
const TIME_UNITS = [
  ['day', 86_400_000],
  ['hour', 3_600_000],
  ['minute', 60_000],
  ['second', 1000],
] as const;

const formats = new Map<string, IntlMessageFormat>();

function format(key: MessageKey, values?: Record<string, string | number>): string {
  const { locale } = preferences;
  const name = `${locale} ${key}`;
  if (!formats.has(name))
    formats.set(name, new IntlMessageFormat(CATALOGUES[locale][key], locale, undefined, { ignoreTag: true }));
  return formats.get(name)!.format(values) as string;
}

/** A message in the reader's language. Its type demands the arguments that the English text has. */
export function t<Key extends MessageKey>(key: Key, ...[values]: ValuesOf<Key>): string {
  return format(key, values);
}

/** Translates a word that the pool sent. One that this console does not know is shown as it came. */
export function term(group: 'state' | 'role' | 'job' | 'count' | 'proposal', word: string): string {
  const key = `${group}.${word}`;
  return Object.hasOwn(enUS, key) ? format(key as MessageKey) : word;
}

export function formatNumber(value: number, options?: Intl.NumberFormatOptions): string {
  return value.toLocaleString(preferences.locale, options);
}

export function formatSize(bytes: number): string {
  const power = Math.min(Math.floor(Math.log2(Math.max(bytes, 1)) / 10), SIZE_UNITS.length - 1);
  return `${formatNumber(bytes / 1024 ** power, { maximumFractionDigits: 1 })}\u00a0${SIZE_UNITS[power]}`;
}

export function formatTime(time: string | number): string {
  return new Date(time).toLocaleString(preferences.locale, { dateStyle: 'medium', timeStyle: 'short' });
}

export function formatRelativeTime(time: string): string {
  const aheadMs = Date.parse(time) - Date.now();
  const [unit, unitMs] = TIME_UNITS.find(([, it]) => Math.abs(aheadMs) >= it) ?? TIME_UNITS[3];
  return new Intl.RelativeTimeFormat(preferences.locale, { numeric: 'auto' }).format(
    Math.round(aheadMs / unitMs),
    unit,
  );
}

export function formatList(items: string[]): string {
  return new Intl.ListFormat(preferences.locale).format(items);
}
