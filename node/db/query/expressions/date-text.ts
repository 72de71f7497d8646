import { fail } from '../../errors.js';
import { show } from '../values.js';
import { fromWall, PARTS, toWall, wallOf, zoneOf, type Zone } from './calendar.js';

const MONTHS = 'January February March April May June July August September October November December'.split(' ');
const NUMBERS: Record<string, [keyof typeof PARTS, digits: number] | undefined> = {
  ...{ Y: ['year', 4], m: ['month', 2], d: ['dayOfMonth', 2], H: ['hour', 2], M: ['minute', 2], S: ['second', 2] },
  ...{ L: ['millisecond', 3], j: ['dayOfYear', 3], w: ['dayOfWeek', 1], U: ['week', 2] },
  ...{ G: ['isoWeekYear', 4], V: ['isoWeek', 2], u: ['isoDayOfWeek', 1] },
};
const OFFSET = '(?<z>Z|[+-]\\d\\d:?(?:\\d\\d)?)';
const ISO = new RegExp(
  `^(?<Y>\\d{4})-(?<m>\\d\\d?)-(?<d>\\d\\d?)(?:[T ](?<H>\\d\\d?):(?<M>\\d\\d)(?::(?<S>\\d\\d)(?:\\.(?<L>\\d+))?)?)? ?${OFFSET}?$`,
);

const padded = (number: number, digits: number): string => String(number).padStart(digits, '0');

function textOf(what: string, value: unknown): string {
  return typeof value === 'string' ? value : fail('BadValue', `${what} must be a string, not ${show(value)}`);
}

export function formatDate(date: Date, format: unknown, zone: Zone): string {
  const [wall, minutes] = [toWall(date, zone), Math.trunc(zone.offsetMs(+date) / 60_000)];
  const [month, away] = [MONTHS[wall.getUTCMonth()]!, Math.abs(minutes)];
  const z = (minutes < 0 ? '-' : '+') + padded(100 * Math.floor(away / 60) + (away % 60), 4);
  const words: Record<string, string | undefined> = { '%': '%', B: month, b: month.slice(0, 3), z, Z: `${minutes}` };
  return textOf("A date's format", format).replace(/%(.?)/gs, (_, letter: string) => {
    const number = NUMBERS[letter];
    if (number) return padded(PARTS[number[0]](wall), number[1]);
    return words[letter] ?? fail('BadValue', `A date's format has no %${letter}`);
  });
}

function patternOf(format: string): RegExp {
  const seen = new Set<string>();
  const source = format.replace(/%(.?)|[^\w ]/gs, (text, letter?: string) => {
    if (letter === undefined || letter === '%') return `\\${text.at(-1)}`;
    if (!/^[YmdHMSLz]$/.test(letter) || seen.size === seen.add(letter).size) {
      fail('BadValue', 'A format to read dates by takes %Y, %m, %d, %H, %M, %S, %L and %z, each once');
    }
    return letter === 'z' ? OFFSET : `(?<${letter}>\\d{1,${NUMBERS[letter]![1]}})`;
  });
  return new RegExp(`^${source}$`);
}

/** With no format, it takes ISO 8601. */
export function parseDate(text: unknown, format?: unknown, timezone?: unknown): Date {
  const pattern = format === undefined ? ISO : patternOf(textOf("A date's format", format));
  const { Y, m, d, H = 0, M = 0, S = 0, L = '', z } = pattern.exec(textOf('A date', text).trim())?.groups ?? {};
  const fields = [Y, m, d, H, M, S, L.padEnd(3, '0').slice(0, 3)].map(Number) as [number, ...number[]];
  const wall = wallOf(...fields);
  const parts = [PARTS.year, PARTS.month, PARTS.dayOfMonth, PARTS.hour, PARTS.minute, PARTS.second];
  if (parts.some((part, at) => part(wall) !== fields[at])) {
    fail('BadValue', `${show(text)} is no date in the format ${format === undefined ? 'of ISO 8601' : show(format)}`);
  }
  if (z && timezone !== undefined) fail('BadValue', `${show(text)} has an offset, so it takes no time zone`);
  return fromWall(wall, zoneOf(z ?? timezone));
}
