// The parts of a workbook: XML files in a zip archive.
import { SaxesParser } from "saxes";
import yauzl from "yauzl";
import { InputError } from "../../errors.js";
import { parsing, type InputFile } from "../input-file.js";
import { LIMITS, requireFairExpansion, requireWithin } from "../limits.js";

/** Elements are named without their prefix. `close` gets the text since the last tag opened. */
export interface XmlVisitor {
  open?(element: string, attributes: Record<string, string | undefined>): void;
  close?(element: string, text: string): void;
}

/** Streams a part through a visitor, and yields after each piece. An absent part gives nothing. */
export async function* visitPart({ name, path }: InputFile, part: string, visitor: XmlVisitor): AsyncGenerator<void> {
  const step = <T>(work: () => T | Promise<T>) => parsing(name, "an xlsx workbook", work);
  const zip = await step(() => yauzl.openPromise(path, { autoClose: false }));
  try {
    requireWithin(name, zip.entryCount, 20_000, "parts");
    const stream = await step(async () => {
      for await (const entry of zip.eachEntry()) {
        if (entry.fileName.toLowerCase() !== part.toLowerCase()) continue;
        requireFairExpansion(name, entry.compressedSize, entry.uncompressedSize);
        return (await zip.openReadStreamPromise(entry)).setEncoding("utf8");
      }
    });
    if (!stream) return;
    const parser = new SaxesParser();
    const local = (element: string) => element.slice(element.indexOf(":") + 1);
    let [text, sinceTag] = ["", 0];
    parser.on("opentag", (tag) => ((text = ""), (sinceTag = 0), visitor.open?.(local(tag.name), tag.attributes)));
    for (const event of ["text", "cdata"] as const) parser.on(event, (more) => (text += more));
    parser.on("closetag", (tag) => visitor.close?.(local(tag.name), text));
    const pieces = stream[Symbol.asyncIterator]() as AsyncIterator<string, undefined>;
    try {
      for (let piece: string | undefined; (piece = (await step(() => pieces.next())).value) !== undefined; yield) {
        requireWithin(name, (sinceTag += piece.length), LIMITS.lineBytes, "bytes in one cell");
        await step(() => parser.write(piece as string));
      }
      await step(() => parser.close());
    } finally {
      stream.destroy();
    }
  } finally {
    zip.close();
  }
}

async function readPart(file: InputFile, part: string, visitor: XmlVisitor): Promise<void> {
  for await (const _ of visitPart(file, part, visitor));
}

export interface Workbook {
  readonly sheets: readonly { readonly name: string; readonly part: string }[];
  readonly strings: readonly string[];
  /** For each style of a cell, whether it shows a number as a date, or as a time of day alone. */
  readonly styles: readonly ("date" | "clock" | undefined)[];
  readonly from1904: boolean;
}

function kindOfFormat(id: number, code?: string): Workbook["styles"][number] {
  if (code === undefined) {
    if ((id >= 18 && id <= 21) || (id >= 45 && id <= 47)) return "clock";
    return (id >= 14 && id <= 22) || (id >= 27 && id <= 36) || (id >= 50 && id <= 58) ? "date" : undefined;
  }
  const bare = code
    .slice(0, 255)
    .replace(/\[h+\]/gi, "h")
    .replace(/"[^"]*"|\[[^\]]*\]|[\\_*].|general/gi, "");
  return /[yd]|mmm/i.test(bare) ? "date" : /[hs]/i.test(bare) ? "clock" : undefined;
}

export async function readWorkbook(file: InputFile): Promise<Workbook> {
  const targets = new Map<string | undefined, string>();
  await readPart(file, "xl/_rels/workbook.xml.rels", {
    open: (_, { Id, Target }) => Target && targets.set(Id, Target.startsWith("/") ? Target.slice(1) : `xl/${Target}`),
  });
  const sheets: { name: string; part: string }[] = [];
  let from1904 = false;
  await readPart(file, "xl/workbook.xml", {
    open(element, attributes) {
      if (element === "workbookPr") from1904 = /^(1|true)$/.test(attributes.date1904 ?? "");
      const part = targets.get(Object.entries(attributes).find(([key]) => key.endsWith(":id"))?.[1]);
      if (element === "sheet" && part) sheets.push({ name: attributes.name ?? "", part });
    },
  });
  if (sheets.length === 0)
    throw new InputError(`${file.name} is a zip archive, but no xlsx workbook. Unpack it, or save it as xlsx or CSV.`);
  requireWithin(file.name, sheets.length, 1000, "sheets");

  const strings: string[] = [];
  let [string, isPhonetic, letters] = ["", false, 0];
  await readPart(file, "xl/sharedStrings.xml", {
    open: (element) => (isPhonetic ||= element === "rPh"),
    close(element, text) {
      if (element === "t" && !isPhonetic) string += text;
      if (element !== "si") return;
      requireWithin(file.name, (letters += 16 + string.length), 2 ** 29, "bytes of text");
      strings.push(string);
      [string, isPhonetic] = ["", false];
    },
  });

  const [codes, styles] = [new Map<number, string | undefined>(), new Array<Workbook["styles"][number]>()];
  let ofCells = false;
  await readPart(file, "xl/styles.xml", {
    open(element, { numFmtId, formatCode }) {
      if (element === "numFmt" && styles.length === 0) codes.set(Number(numFmtId), formatCode);
      if (element === "xf" && ofCells) styles.push(kindOfFormat(Number(numFmtId), codes.get(Number(numFmtId))));
      ofCells ||= element === "cellXfs";
    },
    close: (element) => (ofCells &&= element !== "cellXfs"),
  });
  return { sheets, strings, styles, from1904 };
}
