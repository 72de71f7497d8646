// Days, weeks and time zones. A wall time is a Date whose UTC fields are what a clock in the zone shows.
import { fail } from '../../errors.js';
import { show } from '../values.js';

export const DAY_MS = 86_400_000;
const MAX_ZONES = 100;

export interface Zone {
  offsetMs(atMs: number): number;
}

const zones = new Map<string, Zone>();

export function zoneOf(name: unknown = 'UTC'): Zone {
  if (typeof name !== 'string') return fail('BadValue', `${show(name)} is no time zone`);
  const [, sign, hours, minutes = 0] = /^([+-])(\d\d):?(\d\d)?$/.exec(/^(Z|UTC|GMT)$/.test(name) ? '+00' : name) ?? [];
  if (sign) return { offsetMs: () => Number(`${sign}60000`) * (60 * Number(hours) + Number(minutes)) };
  if (zones.size > MAX_ZONES) zones.clear();
  if (!zones.has(name)) zones.set(name, namedZone(name));
  return zones.get(name)!;
}

function namedZone(timeZone: string): Zone {
  try {
    const format = new Intl.DateTimeFormat('en-US', { timeZone, timeZoneName: 'longOffset' });
    return {
      offsetMs(atMs) {
        const [, sign = '+', ...parts] = /GMT([+-])(\d\d):(\d\d):?(\d\d)?/.exec(format.format(atMs)) ?? [];
        return Number(`${sign}1000`) * parts.reduce((seconds, it) => 60 * seconds + Number(it ?? 0), 0);
      },
    };
  } catch {
    return fail('BadValue', `${show(timeZone)} is no time zone`);
  }
}

export const toWall = (date: Date, zone: Zone): Date => new Date(+date + zone.offsetMs(+date));

/** Of a time that clocks show twice it gives the first, and one that they skip it moves ahead. */
export function fromWall(wall: Date | number, zone: Zone): Date {
  if (!(Math.abs(+wall) < 8.6e15)) fail('BadValue', 'A date is out of range');
  const [before, after] = [zone.offsetMs(+wall - DAY_MS), zone.offsetMs(+wall + DAY_MS)];
  const fits = (offsetMs: number): boolean => zone.offsetMs(+wall - offsetMs) === offsetMs;
  return new Date(+wall - (fits(before) || !fits(after) ? before : after));
}

/** Months count from 1, and any field may run over into the next. */
export function wallOf(year: number, month = 1, day = 1, hour = 0, minute = 0, second = 0, millisecond = 0): Date {
  const wall = new Date(0);
  wall.setUTCFullYear(year, month - 1, day);
  wall.setUTCHours(hour, minute, second, millisecond);
  return wall;
}

const dayOfYear = (wall: Date): number => Math.floor((+wall - +wallOf(wall.getUTCFullYear())) / DAY_MS) + 1;
const isoDayOfWeek = (wall: Date): number => wall.getUTCDay() || 7;
/** An ISO week belongs to the year of its Thursday. */
const thursdayOf = (wall: Date): Date => new Date(+wall + (4 - isoDayOfWeek(wall)) * DAY_MS);

export const PARTS = {
  year: (wall) => wall.getUTCFullYear(),
  month: (wall) => wall.getUTCMonth() + 1,
  dayOfMonth: (wall) => wall.getUTCDate(),
  hour: (wall) => wall.getUTCHours(),
  minute: (wall) => wall.getUTCMinutes(),
  second: (wall) => wall.getUTCSeconds(),
  millisecond: (wall) => wall.getUTCMilliseconds(),
  dayOfYear,
  dayOfWeek: (wall) => wall.getUTCDay() + 1,
  week: (wall) => Math.floor((dayOfYear(wall) + 6 - wall.getUTCDay()) / 7),
  isoDayOfWeek,
  isoWeek: (wall) => Math.ceil(dayOfYear(thursdayOf(wall)) / 7),
  isoWeekYear: (wall) => thursdayOf(wall).getUTCFullYear(),
} satisfies Record<string, (wall: Date) => number>;
