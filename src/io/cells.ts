/** In any letter case. A category may well be called "none" or "-", and a number cannot. */
const MISSING = /^(|na|nan|n\/a|#n\/a|#na|<na>|null|nat|\\n)$/i;
const NO_NUMBER = /^(none|nil|missing|n\.a\.?|-nan|#nv|#div\/0!|#value!|#num!|#null!|[-–—]{1,4}|\.{1,3}|\?)$/i;

export const isMissing = (trimmed: string): boolean => MISSING.test(trimmed);
export const isMissingNumber = (trimmed: string): boolean => MISSING.test(trimmed) || NO_NUMBER.test(trimmed);

export const cellText = (cell: unknown): string =>
  cell === null || cell === undefined
    ? ""
    : cell instanceof Date
      ? (cell.toJSON()?.replace("T00:00:00.000Z", "") ?? "Invalid Date")
      : String(cell).trim();

/** A finite decimal number with a point, or NaN. */
export function parseNumber(text: string): number {
  const value = Number(text);
  if (value === 0) return /^[-+]?[.\d]+(e[-+]?\d+)?$/i.test(text.trim()) ? value : NaN;
  if (!Number.isFinite(value)) return NaN;
  // JavaScript also reads 0x…, 0o… and 0b…, which no table means as numbers.
  return text.charCodeAt(0) <= 48 && Number.isInteger(value) && /[xob]/i.test(text) ? NaN : value;
}

export type DecimalMark = "point" | "comma";

/** Digits come in threes, or in India in twos before the last three. */
const spelling = (mark: string, other: string) =>
  new RegExp(
    `^([-+]?)([1-9]\\d{0,2}(?:[${other}\\s'’]\\d{3})+|[1-9]\\d?(?:[${other}]\\d\\d)+[${other}]\\d{3}|\\d*)` +
      `(?:[${mark}](\\d*))?(?:[ed]([-+]?\\d+))?$`,
    "i",
  );
const SPELLINGS = { point: spelling(".", ","), comma: spelling(",", ".") };

/** A number as people write it, with this decimal mark and perhaps with grouped digits; or NaN. */
export function parseSpelled(trimmed: string, mark: DecimalMark): number {
  const parts = trimmed.length < 400 && SPELLINGS[mark].exec(trimmed.replace(/[−–]/g, "-"));
  if (!parts || (parts[2] === "" && !parts[3])) return NaN;
  return parseNumber(`${parts[1]}${parts[2].replace(/\D/g, "")}.${parts[3] ?? ""}0e${parts[4] ?? 0}`);
}

/** What a cell shows of its column's decimal mark: 1,234 could have "either", and 12 or a word shows nothing. */
export function markOf(trimmed: string): DecimalMark | "either" | undefined {
  if (!/[.,]/.test(trimmed)) return undefined;
  const [point, comma] = (["point", "comma"] as const).map((mark) => !Number.isNaN(parseSpelled(trimmed, mark)));
  return point && comma ? "either" : point ? "point" : comma ? "comma" : undefined;
}

export const isNumeral = (trimmed: string): boolean =>
  !Number.isNaN(parseSpelled(trimmed, "point")) || !Number.isNaN(parseSpelled(trimmed, "comma"));

/** Text for a message: quoted, and cut if it is long. */
export const quote = (text: string): string => JSON.stringify(text.length > 60 ? `${text.slice(0, 57)}...` : text);
