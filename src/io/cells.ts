import { DAY_MS } from "../inference/calendar.js";

const MISSING = new Set(["", "NA", "NaN"]);

export const isMissing = (trimmed: string): boolean => MISSING.has(trimmed);

/** A finite decimal number, or NaN. */
export function parseNumber(text: string): number {
  const value = Number(text);
  if (value === 0) return /^\s*[-+]?[.\d]+(e[-+]?\d+)?\s*$/i.test(text) ? value : NaN;
  if (!Number.isFinite(value)) return NaN;
  // JavaScript also reads 0x…, 0o… and 0b…, which no table means as numbers.
  return text.charCodeAt(0) <= 48 && Number.isInteger(value) && /[xob]/i.test(text) ? NaN : value;
}

const ISO_DATE =
  /^(\d{4})-(\d\d)(?:-(\d\d)(?:[T ](\d\d):(\d\d)(?::(\d\d(?:\.\d+)?))? ?(?:Z|([-+])(\d\d)(?::?(\d\d))?)?)?)?$/;

/** An ISO 8601 month, date, or date and time, as days since 1970; NaN if it is none. Without a zone it is UTC. */
export function parseDate(text: string): number {
  const parts = ISO_DATE.exec(text);
  if (!parts) return NaN;
  const [year, month, day, hour, minute, second, , zoneHour, zoneMinute] = parts
    .slice(1)
    .map((part: string | undefined, k) => Number(part ?? (k === 2 ? 1 : 0)));
  const date = new Date(0);
  date.setUTCFullYear(year, month - 1, day);
  const clock = 3600 * hour + 60 * minute + second;
  if (date.getUTCMonth() !== month - 1 || clock > 86_400 || minute > 59 || second >= 61) return NaN;
  if (zoneHour > 23 || zoneMinute > 59) return NaN;
  const zone = (parts[7] === "-" ? -60 : 60) * (60 * zoneHour + zoneMinute);
  return date.getTime() / DAY_MS + (clock - zone) / 86_400;
}

/** Text for a message: quoted, and cut if it is long. */
export const quote = (text: string): string => JSON.stringify(text.length > 60 ? `${text.slice(0, 57)}...` : text);
