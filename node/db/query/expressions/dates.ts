import { ObjectId, Timestamp } from 'bson';
import { fail } from '../../errors.js';
import { isFields, show, type Fields } from '../values.js';
import { DAY_MS, fromWall, PARTS, toWall, wallOf, zoneOf, type Zone } from './calendar.js';
import { formatDate, parseDate } from './date-text.js';
import { isNil, named, orOnError, unary, type Expression, type Expressions } from './operands.js';

const UNIT_MS = { millisecond: 1, second: 1000, minute: 60_000, hour: 3_600_000, day: DAY_MS, week: 7 * DAY_MS };
const UNIT_MONTHS = { month: 1, quarter: 3, year: 12 };
const WEEKDAYS = ['sun', 'mon', 'tue', 'wed', 'thu', 'fri', 'sat'];
/** Bins are counted from the start of this year, which was a Saturday. */
const ORIGIN_YEAR = 2000;
const CLOCK = ['hour', 'minute', 'second', 'millisecond'] as const;

export function dateOf(value: unknown): Date {
  if (value instanceof ObjectId) return value.getTimestamp();
  if (value instanceof Timestamp) return new Date(1000 * value.t);
  return value instanceof Date ? value : fail('BadValue', `${show(value)} is no date`);
}

function integer(what: string, value: unknown): number {
  return Number.isSafeInteger(value)
    ? (value as number)
    : fail('BadValue', `${what} must be an integer, not ${show(value)}`);
}

/** One of the two is 0. */
function unitOf(unit: unknown): { ms: number; months: number } {
  const sizeIn = (table: object): number => Number(Object.entries(table).find(([name]) => name === unit)?.[1] ?? 0);
  const size = { ms: sizeIn(UNIT_MS), months: sizeIn(UNIT_MONTHS) };
  return size.ms || size.months ? size : fail('BadValue', `${show(unit)} is no unit of time`);
}

/** It gives null if the time zone is there, and null. */
function zoned(needed: string[], optional: string[], work: (values: Fields, zone: Zone) => unknown): Expression {
  return named(needed, ['timezone', ...optional], (values) =>
    'timezone' in values && isNil(values.timezone) ? null : work(values, zoneOf(values.timezone)),
  );
}

function adding(sign: number): Expression {
  return zoned(['startDate', 'unit', 'amount'], [], ({ startDate, unit, amount }, zone) => {
    const [date, { ms, months }, count] = [dateOf(startDate), unitOf(unit), sign * integer('amount', amount)];
    if (ms > 0 && ms < DAY_MS) return fromWall(+date + count * ms, zoneOf());
    const wall = toWall(date, zone);
    const [year, month] = [PARTS.year(wall), PARTS.month(wall) + count * months];
    wall.setUTCFullYear(
      year,
      month - 1,
      Math.min(PARTS.dayOfMonth(wall), PARTS.dayOfMonth(wallOf(year, month + 1, 0))),
    );
    return fromWall(+wall + count * ms, zone);
  });
}

/** The number of the bin that a date lies in, and where that starts. */
function binOf(
  date: Date,
  { unit, binSize = 1, startOfWeek = 'sun' }: Fields,
  zone: Zone,
): { number: number; start: Date } {
  const [{ ms, months }, size, wall] = [unitOf(unit), integer('binSize', binSize), toWall(date, zone)];
  if (size < 1) fail('BadValue', 'binSize must be at least 1');
  if (months > 0) {
    const number = Math.floor((12 * (PARTS.year(wall) - ORIGIN_YEAR) + PARTS.month(wall) - 1) / (months * size));
    return { number, start: fromWall(wallOf(ORIGIN_YEAR, 1 + number * months * size), zone) };
  }
  const weekday = unit === 'week' ? WEEKDAYS.indexOf(String(startOfWeek).slice(0, 3).toLowerCase()) : 6;
  if (weekday < 0) fail('BadValue', `${show(startOfWeek)} is no day of the week`);
  const origin = wallOf(ORIGIN_YEAR, 1, 1 + ((weekday + 1) % 7));
  // Days follow the zone's clocks, and smaller units the time that has passed.
  const [atMs, originMs] = ms < DAY_MS ? [+date, +fromWall(origin, zone)] : [+wall, +origin];
  const number = Math.floor((atMs - originMs) / (ms * size));
  return { number, start: fromWall(originMs + number * ms * size, ms < DAY_MS ? zoneOf() : zone) };
}

function fromParts(values: Fields, zone: Zone): Date | null {
  if (Object.values(values).some(isNil)) return null;
  const part = (name: string, fallback?: number): number => integer(name, values[name] ?? fallback);
  const clock = CLOCK.map((it) => part(it, 0));
  if (!('isoWeekYear' in values))
    return fromWall(wallOf(part('year'), part('month', 1), part('day', 1), ...clock), zone);
  const year = part('isoWeekYear');
  const day = 4 - PARTS.isoDayOfWeek(wallOf(year, 1, 4)) + 7 * (part('isoWeek', 1) - 1) + part('isoDayOfWeek', 1);
  return fromWall(wallOf(year, 1, day, ...clock), zone);
}

const ISO_PARTS = ['isoWeekYear', 'isoWeek', 'isoDayOfWeek'] as const;

export const DATE_OPERATORS: Expressions = {
  ...Object.fromEntries(
    Object.entries(PARTS).map(([name, part]) => [
      `$${name}`,
      unary((value) => {
        const { date, timezone } = isFields(value) ? value : { date: value, timezone: undefined };
        return isNil(date) || timezone === null ? null : part(toWall(dateOf(date), zoneOf(timezone)));
      }),
    ]),
  ),
  $dateAdd: adding(1),
  $dateSubtract: adding(-1),
  $dateTrunc: zoned(['date', 'unit'], ['binSize', 'startOfWeek'], (it, zone) => binOf(dateOf(it.date), it, zone).start),
  $dateDiff: zoned(
    ['startDate', 'endDate', 'unit'],
    ['startOfWeek'],
    (it, zone) => binOf(dateOf(it.endDate), it, zone).number - binOf(dateOf(it.startDate), it, zone).number,
  ),
  $dateToString: zoned(['date'], ['format', 'onNull'], ({ date, format, timezone = 'UTC' }, zone) =>
    formatDate(dateOf(date), format ?? `%Y-%m-%dT%H:%M:%S.%L${timezone === 'UTC' ? 'Z' : ''}`, zone),
  ),
  $dateFromString: zoned(['dateString'], ['format', 'onNull', 'onError'], (it) =>
    orOnError(it, () => parseDate(it.dateString, it.format, it.timezone)),
  ),
  $dateFromParts: zoned([], ['year', 'month', 'day', ...ISO_PARTS, ...CLOCK], fromParts),
  $dateToParts: zoned(['date'], ['iso8601'], ({ date, iso8601 }, zone) => {
    const [wall, names] = [
      toWall(dateOf(date), zone),
      iso8601 ? ISO_PARTS : (['year', 'month', 'dayOfMonth'] as const),
    ];
    return Object.fromEntries([...names, ...CLOCK].map((it) => [it === 'dayOfMonth' ? 'day' : it, PARTS[it](wall)]));
  }),
};
