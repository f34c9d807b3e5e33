import { InputError } from "../../errors.js";
import { parseNumber, quote } from "../cells.js";

const READERS = {
  int8: [1, DataView.prototype.getInt8],
  uint8: [1, DataView.prototype.getUint8],
  int16: [2, DataView.prototype.getInt16],
  uint16: [2, DataView.prototype.getUint16],
  int32: [4, DataView.prototype.getInt32],
  uint32: [4, DataView.prototype.getUint32],
  uint64: [8, DataView.prototype.getBigUint64],
  float32: [4, DataView.prototype.getFloat32],
  float64: [8, DataView.prototype.getFloat64],
} as const;

export type Scalar = keyof typeof READERS;

/** Goes through a file whose header is text, and whose numbers are text or binary. */
export class Cursor {
  binary?: "little" | "big";
  private at = 0;
  private readonly view: DataView;

  constructor(
    readonly name: string,
    private readonly bytes: Buffer,
  ) {
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  refuse(problem: string): never {
    let line = 1;
    for (let p = 0; p < this.at - 1; p++) if (this.bytes[p] === 10) line++;
    throw new InputError(`${this.name}, ${this.binary ? `byte ${this.at}` : `line ${line}`}: ${problem}`);
  }

  /** The next line that is not blank, trimmed; or "" at the end. */
  line(): string {
    const { bytes } = this;
    const text = this.until((byte) => byte === 10 || byte === 13, 1 << 16);
    if (bytes[this.at++] === 13 && bytes[this.at] === 10) this.at++;
    return text.trim();
  }

  /** The next few characters that are not blank. They stay unread. */
  peek(): string {
    while (this.bytes[this.at] <= 32) this.at++;
    return this.bytes.toString("latin1", this.at, this.at + 8);
  }

  number(type: Scalar): number {
    if (this.binary) {
      const [size, read]: readonly [number, (at: number, little: boolean) => number | bigint] = READERS[type];
      if (this.at + size > this.bytes.length) this.refuse("the file ends too early.");
      return Number(read.call(this.view, (this.at += size) - size, this.binary === "little"));
    }
    const word = this.until((byte) => byte <= 32, 400);
    const value = parseNumber(word);
    if (Number.isNaN(value) && !/^[-+]?(nan|inf)/i.test(word))
      this.refuse(word === "" ? "the file ends too early." : `a number is expected, and there is ${quote(word)}.`);
    return value;
  }

  numbers(count: number, type: Scalar): number[] {
    if (count > 10_000) this.refuse(`${count} numbers are claimed for one item.`);
    return Array.from({ length: count }, () => this.number(type));
  }

  /** A number of items, which the rest of the file must have room for. */
  count(claimed: number, what: string): number {
    if (Number.isInteger(claimed) && claimed >= 0 && claimed <= this.bytes.length - this.at + 1) return claimed;
    return this.refuse(`the file claims ${claimed} ${what}, and is too short for that. Is it damaged or cut short?`);
  }

  skipPast(text: string): void {
    const found = this.bytes.indexOf(text, this.at, "latin1");
    if (found < 0) this.refuse(`${quote(text)} is missing. Is the file cut short?`);
    this.at = found + text.length;
  }

  /** From the next byte that is not blank. */
  private until(ends: (byte: number) => boolean, longest: number): string {
    const { bytes } = this;
    while (bytes[this.at] <= 32) this.at++;
    const from = this.at;
    while (this.at < bytes.length && !ends(bytes[this.at]))
      if (++this.at - from > longest) this.refuse("the line does not end.");
    return bytes.toString("latin1", from, this.at);
  }
}
