// NetCDF's classic format with 64-bit offsets. The header fixes the place of every value, so they can come in any
// order.
import { InputError } from "../../errors.js";
import type { Append } from "../files.js";

const TYPES = { char: [2, 1], int: [4, 4], double: [6, 8] } as const;

/** A number is a double, unless it is `{ int }`. */
export type Attributes = Record<string, string | number | { int: number } | undefined>;

export interface VariableHead {
  readonly name: string;
  readonly type: keyof typeof TYPES;
  readonly dimensions: readonly string[];
  readonly attributes: Attributes;
}

/** What NaN is written as. */
export const FILL_VALUE = 15 * 2 ** 119;

const padded = (length: number) => 4 * Math.ceil(length / 4);

function encode(type: "int" | "double", values: ArrayLike<number>): Buffer {
  const bytes = Buffer.allocUnsafe(TYPES[type][1] * values.length);
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  for (let i = 0; i < values.length; i++) {
    if (type === "int") view.setInt32(4 * i, values[i]);
    else view.setFloat64(8 * i, Number.isNaN(values[i]) ? FILL_VALUE : values[i]);
  }
  return bytes;
}

const ints = (...values: number[]) => encode("int", values);
const text = (words: string) => [
  ints(Buffer.byteLength(words)),
  Buffer.concat([Buffer.from(words)], padded(Buffer.byteLength(words))),
];
const list = (tag: number, items: readonly Buffer[][]) => [
  ints(items.length > 0 ? tag : 0, items.length),
  ...items.flat(),
];

function attributeList(attributes: Attributes): Buffer[] {
  const valueOf = (value: NonNullable<Attributes[string]>) =>
    typeof value === "string"
      ? [ints(TYPES.char[0]), ...text(value)]
      : typeof value === "number"
        ? [ints(TYPES.double[0], 1), encode("double", [value])]
        : [ints(TYPES.int[0], 1, value.int)];
  return list(
    12,
    Object.entries(attributes).flatMap(([name, value]) =>
      value === undefined ? [] : [[...text(name), ...valueOf(value)]],
    ),
  );
}

/**
 * Writes the header, and returns what writes values of a variable from the `first` on. `unlimited` is the dimension of
 * the records: values of a variable that has it must stay within one record at a time.
 */
export function startNetcdf(
  append: Append,
  head: {
    dimensions: Record<string, number>;
    unlimited?: string;
    attributes: Attributes;
    variables: readonly VariableHead[];
  },
): (name: string, values: ArrayLike<number> | Buffer, first?: number, record?: number) => void {
  const { dimensions, unlimited, variables } = head;
  const isRecord = ({ dimensions: [first] }: VariableHead) => first !== undefined && first === unlimited;
  const sizes = variables.map(({ type, dimensions: own }) =>
    padded(own.reduce((size: number, name) => size * (name === unlimited ? 1 : dimensions[name]), TYPES[type][1])),
  );
  if (sizes.some((size) => size >= 2 ** 32))
    throw new InputError("A column is too long for a NetCDF file. Write Parquet or CSV.");
  const starts = sizes.map(() => 0);
  const header = () =>
    Buffer.concat([
      Buffer.from("CDF\x02"),
      ints(unlimited ? dimensions[unlimited] : 0),
      ...list(
        10,
        Object.entries(dimensions).map(([name, length]) => [...text(name), ints(name === unlimited ? 0 : length)]),
      ),
      ...attributeList(head.attributes),
      ...list(
        11,
        variables.map(({ name, type, dimensions: own, attributes }, k) => [
          ...text(name),
          ints(own.length, ...own.map((one) => Object.keys(dimensions).indexOf(one))),
          ...attributeList(attributes),
          ints(TYPES[type][0], sizes[k], Math.floor(starts[k] / 2 ** 32), starts[k] % 2 ** 32),
        ]),
      ),
    ]);
  let [end, recordBytes] = [header().length, 0];
  for (const records of [false, true]) {
    variables.forEach((variable, k) => {
      if (isRecord(variable) !== records) return;
      starts[k] = (end += sizes[k]) - sizes[k];
      if (records) recordBytes += sizes[k];
    });
  }
  // The file has its whole length even where the last variable ends in padding.
  append(ints(0), end + recordBytes * ((unlimited ? dimensions[unlimited] : 1) - 1) - 4);
  append(header(), 0);
  return (name, values, first = 0, record = 0) => {
    const k = variables.findIndex((variable) => variable.name === name);
    const { type } = variables[k];
    append(
      type === "char" ? (values as Buffer) : encode(type, values),
      starts[k] + record * recordBytes + first * TYPES[type][1],
    );
  };
}
