// Columns that are set apart by spaces, turned into columns with tabs between them.
import { LIMITS } from "../limits.js";
import { linesIn } from "../text.js";

/**
 * Any run of blanks parts two cells; or any but that between a date and its time of day; or only two or more do, so
 * that
 * a cell may hold several words.
 */
export const GAPS = ["spaces", "spaces beside instants", "wide spaces"] as const;
export type Gap = (typeof GAPS)[number];

interface Word {
  readonly text: string;
  readonly from: number;
  readonly to: number;
}

const WORDS: Record<Gap, RegExp> = {
  spaces: /"[^"]*"|[^ \t]+/g,
  "spaces beside instants": /"[^"]*"|[^ \t]+(?: \d\d?:\d\d[^ \t]*(?: (?:[AP]M|UTC|GMT)\b)?)?/g,
  "wide spaces": /"[^"]*"|[^ \t](?:[^ \t]| (?![ \t]|$)){0,2000}/g,
};

export function wordsOf(line: string, gap: Gap): Word[] {
  const words: Word[] = [];
  for (const { 0: text, index } of line.matchAll(WORDS[gap])) {
    words.push({ text: /^".*"$/.test(text) ? text.slice(1, -1) : text, from: index, to: index + text.length });
    if (words.length > LIMITS.columns) break;
  }
  return words;
}

/** Where each column lies, if the full lines of a sample keep to places that do not overlap. */
function spansOf(sample: readonly string[], gap: Gap, columns: number): Omit<Word, "text">[] | undefined {
  const full = sample.map((line) => wordsOf(line, gap)).filter((words) => words.length === columns);
  const spans = full[0]?.map((_, k) => ({
    from: Math.min(...full.map((words) => words[k].from)),
    to: Math.max(...full.map((words) => words[k].to)),
  }));
  return full.length > 2 && spans.every(({ from }, k) => k === 0 || from > spans[k - 1].to) ? spans : undefined;
}

/** A line with too few or too many words gives them out by their places, where those leave no doubt. */
function byPlace(words: readonly Word[], spans: readonly Omit<Word, "text">[]): string[] | undefined {
  const cells = spans.map(() => "");
  let k = 0;
  for (const { text, from, to } of words) {
    while (k + 1 < spans.length && spans[k + 1].from < to) k++;
    const isLoose = from >= spans[k].to || to <= spans[k].from;
    const joinsNumber = cells[k] !== "" && /^[-\d.,]+$/.test(cells[k]);
    if ((k > 0 && from < spans[k - 1].to) || (isLoose && cells[k] === "") || joinsNumber) return undefined;
    cells[k] += cells[k] === "" ? text : ` ${text}`;
  }
  return cells;
}

export async function* withTabs(
  name: string,
  text: AsyncIterable<Buffer>,
  { gap, columns, sample }: { gap: Gap; columns: number; sample: readonly string[] },
): AsyncGenerator<Buffer> {
  const spans = spansOf(sample, gap, columns);
  const quoted = (cell: string) => (/["\t]/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell);
  function convert(line: string): string {
    const words = wordsOf(line, gap);
    const isProse = words.length !== columns && words.filter((word) => /^-?\d/.test(word.text)).length < 2;
    const placed = spans && !isProse && words.length !== columns ? byPlace(words, spans) : undefined;
    return `${(placed ?? words.map((word) => word.text)).map(quoted).join(isProse ? " " : "\t")}\n`;
  }
  for await (const lines of linesIn(name, text)) yield Buffer.from(lines.map(convert).join(""), "latin1");
}
