import { isMissingNumber, isNumeral } from "../cells.js";
import { DATE_ORDERS, parseDate } from "../dates.js";
import { isUsualName } from "./column-roles.js";
import { normalName } from "./names.js";

/** So many rows of a file are searched for the header. */
export const HEAD_ROWS = 300;

const isDate = (cell: string) => DATE_ORDERS.some((order) => !Number.isNaN(parseDate(cell, order)));

export const filledCells = (row: readonly string[]): number => row.reduce((sum, cell) => sum + Number(cell !== ""), 0);

/**
 * Of rows of trimmed cells, the one that names the columns: the first with the most names that were asked for or are
 * usual, and then with the most cells. `known` counts those names. Rows that are undefined are passed over.
 */
export function findHeader(
  rows: readonly (readonly string[] | undefined)[],
  names: readonly string[],
): { index: number; known: number } | undefined {
  const wanted = new Set(names.map(normalName));
  const isKnown = (cell: string) => /\p{L}/u.test(cell) && (wanted.has(normalName(cell)) || isUsualName(cell));
  let best: { index: number; known: number; filled: number } | undefined;
  // Once a row with the first of the names has data under it, no later one is the header.
  let hasData = false;
  const hasValue = (row: readonly string[] = []) => row.some((cell) => normalName(cell) === normalName(names[0] ?? ""));
  rows.forEach((row = [], index) => {
    const filled = filledCells(row);
    if (filled < 2 || hasData) return;
    const known = new Set([...row.slice(0, 100), ...row.slice(-100)].filter(isKnown)).size;
    if (!best || known > best.known || (known === best.known && filled > (known > 0 ? 1 : 2) * best.filled))
      best = { index, known, filled };
    else
      hasData =
        best.known > 1 && known === 0 && filled > best.filled / 2 && row.some(isNumeral) && hasValue(rows[best.index]);
  });
  return best;
}

/** Whether a row under the header gives units: it has no number, and words above the numbers of the next row. */
export function isUnitsRow(row: readonly string[], next: readonly string[] = []): boolean {
  const isWord = (cell = "") => cell !== "" && (!isMissingNumber(cell) || /^-+$/.test(cell));

  return (
    !row.some((cell) => isNumeral(cell) || isDate(cell)) && next.some((cell, k) => isNumeral(cell) && isWord(row[k]))
  );
}

/** Whether a row is a line of prose among the data, such as their source: it fills its first cell alone. */
export function isNote(row: readonly string[]): boolean {
  const [text] = row;
  if (filledCells(row) !== 1 || !/\p{L}{2}/u.test(text) || !/[ :]/.test(text)) return false;
  const words = text.split(/[\s;|,]+/, 100);
  return words.filter(isNumeral).length < (words.some(isDate) ? 1 : /[;|\t]/.test(text) ? 2 : 4);
}
