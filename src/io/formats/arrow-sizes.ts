// Arrow describes its data in FlatBuffers, whose readers allocate whatever length a list claims. This walks those lists
// first. The numbers of the fields are those of Arrow's File.fbs, Message.fbs and Schema.fbs.
import { LIMITS, requireFairDensity, requireWithin } from "../limits.js";

const [SCHEMA, DICTIONARY, BATCH] = [1, 2, 3];
const UNION = 14;

class Walk {
  private readonly view: DataView;
  /** No file describes more things than it has bytes. */
  private left: number;

  constructor(
    private readonly name: string,
    bytes: Buffer,
  ) {
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    this.left = bytes.length;
  }

  footer(): void {
    const end = this.view.byteLength - 10;
    const footer = this.follow(end - this.int(end));
    const schema = this.field(footer, 1);
    if (schema) this.schema(this.follow(schema));
    for (const blocks of [2, 3]) for (const block of this.list(footer, blocks, 24)) this.message(this.long(block));
    this.list(footer, 4, 4);
  }

  /** Returns where the next one starts, or 0 after the last. */
  message(at: number): number {
    if (at + 8 > this.view.byteLength) return 0;
    const start = at + (this.int(at) === -1 ? 8 : 4);
    const length = this.int(start - 4);
    if (length === 0) return 0;
    const message = this.follow(start);
    const [kind, header, body] = [1, 2, 3].map((k) => this.field(message, k));
    const type = header && kind && this.view.getUint8(kind);
    if (type === SCHEMA) this.schema(this.follow(header));
    if (type === BATCH) this.batch(this.follow(header));
    if (type === DICTIONARY) this.batch(this.follow(this.field(this.follow(header), 1)));
    this.list(message, 4, 4);
    const bodyLength = body && this.long(body);
    if (length < 0 || bodyLength < 0) throw new Error("a length is negative");
    return start + length + bodyLength;
  }

  private schema(table: number): void {
    for (const field of this.list(table, 1, 4)) this.column(this.follow(field));
    this.list(table, 2, 4);
  }

  private column(table: number): void {
    const kind = this.field(table, 2);
    if (kind && this.view.getUint8(kind) === UNION) this.list(this.follow(this.field(table, 3)), 1, 4);
    for (const child of this.list(table, 5, 4)) this.column(this.follow(child));
    this.list(table, 6, 4);
  }

  private batch(table: number): void {
    for (const node of this.list(table, 1, 16)) {
      requireWithin(this.name, this.long(node), LIMITS.rowsAtOnce, "rows in one batch");
      requireFairDensity(this.name, this.view.byteLength, this.long(node));
    }
    this.list(table, 2, 16);
    this.list(table, 4, 8);
  }

  /** The places of a list's items. */
  private list(table: number, field: number, itemBytes: number): number[] {
    const at = this.field(table, field);
    const first = at && this.follow(at) + 4;
    const length = at && this.int(first - 4);
    if (length < 0 || first + length * itemBytes > this.view.byteLength || (this.left -= length) < 0)
      throw new Error(`a list claims ${length} items`);
    return Array.from({ length }, (_, k) => first + k * itemBytes);
  }

  /** The place of a table's field, or 0 if it is absent. */
  private field(table: number, number: number): number {
    const fields = table - this.int(table);
    const offset =
      4 + 2 * number < this.view.getInt16(fields, true) ? this.view.getInt16(fields + 4 + 2 * number, true) : 0;
    return offset && table + offset;
  }

  private follow = (at: number) => at + this.int(at);
  private int = (at: number) => this.view.getInt32(at, true);
  private long = (at: number) => Number(this.view.getBigInt64(at, true));
}

/** Throws if an Arrow file or stream claims more than it can hold. */
export function checkArrowSizes(name: string, bytes: Buffer): void {
  const walk = new Walk(name, bytes);
  if (bytes.toString("latin1", 0, 6) === "ARROW1") return walk.footer();
  for (let at = walk.message(0); at > 0;) at = walk.message(at);
}
