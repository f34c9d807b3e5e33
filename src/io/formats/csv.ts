import { isUtf8 } from "node:buffer";
import { InputError } from "../../errors.js";
import { remark, type Remarks } from "../../inference/remarks.js";
import { counted } from "../../words.js";
import { quote } from "../cells.js";
import { firstBytes, isGzipped, sizeOf, storedBytes, type InputFile } from "../input-file.js";
import { LIMITS } from "../limits.js";
import type { Sought, Source } from "../tables/source.js";
import { codePageSpelling, markedEncoding, textOf } from "../text.js";
import { withTabs, type Gap } from "./aligned-text.js";
import { dialectOf } from "./csv-dialect.js";
import { codePageNote, scanCsv } from "./csv-scanner.js";

async function* after(skipped: number, pieces: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  for await (const piece of pieces) {
    if (skipped < piece.length) yield piece.subarray(Math.max(0, skipped));
    skipped -= piece.length;
  }
}

/** Some whole lines from the start, with one character for each byte. */
async function firstLines(file: InputFile, encoding?: string): Promise<string> {
  for (let length = 1 << 17; ; length *= 4) {
    const text = (await firstBytes(textOf(file, encoding), length)).toString("latin1");
    if (text.includes("\0"))
      throw new InputError(`${file.name} is not a text table, nor in another format that can be read.`);
    if (text.length < length) return text;
    const whole = text.slice(0, Math.max(text.lastIndexOf("\n"), text.lastIndexOf("\r", length - 2)) + 1);
    const lines = whole.split(/[\r\n]+(?!#)/, 9).length;
    if (lines > 8 || (length > LIMITS.lineBytes && lines > 1)) return whole;
    if (length > LIMITS.lineBytes) throw new InputError(`${file.name}, row 1: the row does not end.`);
  }
}

/** A table of text, however it is delimited and encoded. `head` is the start of the file. Tests set `piece`. */
export async function openCsv(file: InputFile, head: Buffer, sought: Sought, piece?: number): Promise<Source> {
  const { name } = file;
  const words = [...sought.names, ...(sought.where ?? []).flatMap(([, values]) => values)];
  const stated = markedEncoding(head) ?? sought.encoding;
  const encoding = stated ?? codePageSpelling(head, words);
  const text = await firstLines(file, encoding);
  const { header, delimiter, start, units, titles, marks, sample, ...rest } = dialectOf(name, text, sought.names);
  const isAligned = delimiter.length > 1;
  const layout = { ...rest, name, header, delimiter: isAligned ? "\t" : delimiter };

  function tell({ notes }: Remarks): void {
    const foreign = header.find((column) => /[^ -~]/.test(column));
    const isGuessed = !stated && (encoding || (foreign && !isUtf8(Buffer.from(text.slice(0, start), "latin1"))));
    if (isGuessed) remark(notes, codePageNote(name, foreign ?? words.join(), encoding));
    if (titles > 0) remark(notes, `${name}: ${counted(titles, "row")} above the header passed over.`);
    if (units) remark(notes, `${name}: the row ${quote(units.join(" "))} is taken for units.`);
  }

  const isPlain = !isAligned && (encoding ?? "utf-8") === "utf-8" && !(await isGzipped(file));
  return {
    name,
    rowLabel: `${name}, row`,
    header,
    units: units && new Map(header.map((column, k) => [column, units[k]?.replace(/^[([-]+|[)\]-]+$/g, "") ?? ""])),
    text: { delimiter, marks },
    pieces(_, remarks) {
      tell(remarks);
      const data = after(start, textOf(file, encoding, piece));
      const gap = delimiter as Gap;
      return scanCsv(isAligned ? withTabs(name, data, { gap, columns: header.length, sample }) : data, layout, remarks);
    },
    divisible: isPlain
      ? {
          range: { from: start, to: sizeOf(file) },
          rowsBefore: layout.rowsBefore,
          pieces(range, remarks, ended) {
            tell(remarks);
            return scanCsv(storedBytes(file, range), { ...layout, rowsBefore: 0 }, remarks, ended);
          },
        }
      : undefined,
  };
}
