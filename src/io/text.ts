import { isUtf8 } from "node:buffer";
import { createRequire } from "node:module";
import { InputError } from "../errors.js";
import { contentOf, firstBytes, type InputFile } from "./input-file.js";
import { LIMITS } from "./limits.js";

type Iconv = typeof import("iconv-lite");
const iconv = () => createRequire(import.meta.url)("iconv-lite") as Iconv;

/** Text that is not UTF-8 is taken to be in this, unless the user's own words or --encoding show another. */
export const USUAL_CODE_PAGE = "windows-1252";
const OTHER_CODE_PAGES = [
  ...[1250, 1251, 1253, 1254, 1257, 1255, 1256, 1258, 874].map((page) => `windows-${page}`),
  ...["shift_jis", "gbk", "euc-kr", "big5", "macintosh", "cp850", "cp866"],
];

export const isEncoding = (name: string): boolean => iconv().encodingExists(name);
export const fromCodePage = (bytes: Buffer, page = USUAL_CODE_PAGE): string => iconv().decode(bytes, page);
export const decodeText = (bytes: Buffer): string => (isUtf8(bytes) ? bytes.toString() : fromCodePage(bytes));

/** The encoding that a byte-order mark, or the zeros of UTF-16, give away. */
export function markedEncoding(head: Buffer): string | undefined {
  const start = head.toString("hex", 0, 4);
  const marks = { efbbbf: "utf-8", fffe0000: "utf-32le", "0000feff": "utf-32be", fffe: "utf-16le", feff: "utf-16be" };
  const marked = Object.entries(marks).find(([mark]) => start.startsWith(mark));
  if (marked) return marked[1];
  const zeros = [0, 0];
  const length = Math.min(head.length, 512);
  for (let i = 0; i < length; i++) if (head[i] === 0) zeros[i % 2]++;
  if (Math.max(...zeros) < Math.max(2, length / 4) || Math.min(...zeros) > length / 20) return undefined;
  return zeros[1] > zeros[0] ? "utf-16le" : "utf-16be";
}

/** A code page other than the usual one, if only that spells some of these words. */
export function codePageSpelling(head: Buffer, words: readonly string[]): string | undefined {
  const foreign = words.filter((word) => /[^ -~]/.test(word)).map((word) => word.normalize().toLowerCase());
  const spelled = (text: string) => foreign.filter((word) => text.normalize().toLowerCase().includes(word)).length;
  if (foreign.length === 0 || spelled(head.toString()) > 0 || spelled(fromCodePage(head)) > 0) return undefined;
  return OTHER_CODE_PAGES.find((page) => spelled(fromCodePage(head, page)) > 0);
}

/** A file's text in UTF-8. Without an `encoding` the bytes pass as they are. */
export async function* textOf(file: InputFile, encoding?: string, piece?: number): AsyncGenerator<Buffer> {
  if (!encoding || encoding === "utf-8") return yield* contentOf(file, piece);
  const decoder = iconv().getDecoder(encoding as Parameters<Iconv["getDecoder"]>[0]);
  // A piece may end between the two halves of a character.
  let held = "";
  for await (const bytes of contentOf(file, piece)) {
    const text = held + decoder.write(bytes);
    held = /[\ud800-\udbff]$/.test(text.slice(-1)) ? text.slice(-1) : "";
    yield Buffer.from(held ? text.slice(0, -1) : text);
  }
  yield Buffer.from(held + (decoder.end() ?? ""));
}

/** Whole lines, some at a time, with one character for each byte. */
export async function* linesIn(name: string, pieces: AsyncIterable<Buffer>): AsyncGenerator<string[]> {
  let [rest, count] = ["", 0];
  for await (const bytes of pieces) {
    const lines = (rest + bytes.toString("latin1")).split(/\r\n|\n|\r(?!$)/);
    rest = lines.pop() as string;
    count += lines.length;
    if (rest.length > LIMITS.lineBytes) throw new InputError(`${name}, line ${count + 1}: the line does not end.`);
    yield lines;
  }
  if (rest !== "") yield [rest.replace(/\r$/, "")];
}

/** The lines of a file whose words are ASCII, in any encoding. */
export async function* linesOf(file: InputFile): AsyncGenerator<string[]> {
  const head = await firstBytes(contentOf(file, 512), 512);
  const encoding = markedEncoding(head);
  if (!encoding && head.includes(0)) throw new InputError(`${file.name} is not a text file.`);
  let isFirst = true;
  for await (const lines of linesIn(file.name, textOf(file, encoding))) {
    if (isFirst && lines.length > 0) [lines[0], isFirst] = [lines[0].replace(/^\xef\xbb\xbf/, ""), false];
    yield lines;
  }
}

/** Calls `visit` with each line, trimmed, and its number from 1. */
export async function forEachLine(
  file: InputFile,
  visit: (line: string, number: number) => void,
  signal?: AbortSignal,
): Promise<void> {
  let number = 0;
  for await (const lines of linesOf(file)) {
    signal?.throwIfAborted();
    for (const line of lines) visit(line.trim(), ++number);
  }
}
