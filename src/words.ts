export const counted = (count: number, noun: string): string =>
  `${count.toLocaleString("en-US")} ${noun}${count === 1 ? "" : "s"}`;

/** A number with so many significant digits. */
export const short = (value: number, digits = 3): string => String(Number(value.toPrecision(digits)));

/** The first few of a list, and how many more it has. */
export function some(items: readonly string[], most = 5): string {
  const shown = items.slice(0, most).map((item) => (item.length > 100 ? `${item.slice(0, 97)}...` : item));
  return shown.join(", ") + (items.length > most ? ` and ${items.length - most} more` : "");
}

/** Text that stays text in HTML or XML. */
export const escapeMarkup = (text: string): string => text.replace(/[&<>"']/g, (mark) => `&#${mark.charCodeAt(0)};`);

/** Text from a file must not steer the terminal that shows it. */
export const printable = (text: string): string => text.replace(/[^\P{Cc}\n]/gu, "\ufffd");

/** The largest of 1, 2 or 5 times a power of ten that does not pass a number. */
export function roundBelow(most: number): number {
  const power = 10 ** Math.floor(Math.log10(most));
  return Number((power * ([5, 2].find((factor) => factor * power <= most) ?? 1)).toPrecision(1));
}
