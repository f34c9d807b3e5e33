import { distance } from "fastest-levenshtein";
import { InputError } from "../../errors.js";
import { some } from "../../words.js";

/** Names that differ only in letter case or in spaces are one. */
export const normalName = (name: string): string =>
  name
    .normalize()
    .replace(/[\u200b-\u200f\ufeff]/g, "")
    .trim()
    .replace(/\s+/g, " ")
    .toLowerCase();

/** "Latitude (deg)" is latitude. */
export const withoutUnit = (name: string): string => normalName(name).replace(/ ?(\([^()]*\)|\[[^[\]]*\])$/, "");

/** " Did you mean …?" if one of the names is near. */
export function suggestion(name: string, names: readonly string[]): string {
  const wanted = normalName(name).slice(0, 200);
  const apart = names.map((other) => {
    const text = withoutUnit(other.slice(0, 200));
    return Math.min(distance(wanted, text), wanted.length > 2 && text.includes(wanted) ? 1.5 : Infinity);
  });
  const least = apart.reduce((a, b) => Math.min(a, b), Infinity);
  return least <= Math.min(wanted.length - 1, 2 + wanted.length / 8)
    ? ` Did you mean ${names[apart.indexOf(least)]}?`
    : "";
}

const squeezed = (name: string) => normalName(name).replace(/[ _]/g, "");

/** The columns of that name: those that have it exactly, or else those that differ least. */
export function columnsNamed(header: readonly string[], name: string): number[] {
  for (const key of [(text: string) => text, normalName, squeezed]) {
    const wanted = key(name);
    const found = header.flatMap((other, k) => (key(other) === wanted ? k : []));
    if (found.length > 0) return found;
  }
  return [];
}

export const hasColumn = (header: readonly string[], name: string): boolean => columnsNamed(header, name).length > 0;

export const listColumns = (header: readonly string[]): string =>
  `Its columns are: ${some(header.filter(Boolean), 30)}.`;

export function columnIndex(
  { header, name: source }: { header: readonly string[]; name: string },
  name: string,
): number {
  const found = columnsNamed(header, name);
  if (found.length === 0)
    throw new InputError(`${source} has no column ${name}.${suggestion(name, header)} ${listColumns(header)}`);
  if (found.length > 1) throw new InputError(`${source} has two columns named ${name}. Rename one.`);
  return found[0];
}
