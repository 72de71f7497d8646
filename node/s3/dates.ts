// The ways in which clients write a time. `Date.parse` alone takes almost any text, and some of it in the local zone.

const ISO_DAY = /^(\d{4})-?(\d\d)-?(\d\d)/;
const ISO_TIME = /^T(\d\d):?(\d\d)(?::?(\d\d)(?:[.,](\d{1,3})\d*)?)?(?:Z|([+-]\d\d)(?::?(\d\d))?)?$/i;
const MONTH = /\b(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)/i;

/** Reads ISO 8601, with or without separators, and HTTP's three forms. With no zone, a time is in UTC. */
export function parseTime(text: string): number | undefined {
  const timeMs = ISO_DAY.test(text) ? parseIsoTime(text) : parseHttpTime(text);
  return Number.isNaN(timeMs) ? undefined : timeMs;
}

function parseIsoTime(text: string): number {
  const [date, year, month, day] = ISO_DAY.exec(text)!;
  // Eight digits alone might as well be a count of seconds.
  const time = ISO_TIME.exec(text.slice(date.length) || (date.includes('-') ? 'T00:00' : ''));
  // `Date` would take February 30 for a day in March.
  if (!time || new Date(`${year}-${month}-${day}`).getUTCDate() !== Number(day)) return NaN;
  const [, hours, minutes, seconds = '00', fraction = '', zoneHours = '+00', zoneMinutes = '00'] = time;
  return Date.parse(
    `${year}-${month}-${day}T${hours}:${minutes}:${seconds}.${fraction.padEnd(3, '0')}${zoneHours}:${zoneMinutes}`,
  );
}

function parseHttpTime(text: string): number {
  const clock = /\d:\d\d(:\d\d)?/.exec(text);
  if (!clock || !MONTH.test(text)) return NaN;
  const hasZone = /\b(GMT|UTC?|Z|[ECMP][SD]T)\b|[+-]\d\d:?\d\d/i.test(text.slice(clock.index));
  return Date.parse(hasZone ? text : `${text} GMT`);
}
