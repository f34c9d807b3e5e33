import { closeSync, openSync, readSync } from "node:fs";
import { NetCDFReader, type Attribute } from "netcdfjs";
import { InputError } from "../../errors.js";
import { firstBytes, sizeOf, storedBytes, type InputFile } from "../input-file.js";
import { advance, product, type Dataset, type StoredType, type Variable } from "./netcdf-variable.js";

const TYPES: Record<string, [StoredType, bytes: number, (view: DataView, at: number) => number] | undefined> = {
  byte: ["int8", 1, (view, at) => view.getInt8(at)],
  char: ["char", 1, (view, at) => view.getUint8(at)],
  short: ["int16", 2, (view, at) => view.getInt16(at)],
  int: ["int32", 4, (view, at) => view.getInt32(at)],
  float: ["float32", 4, (view, at) => view.getFloat32(at)],
  double: ["float64", 8, (view, at) => view.getFloat64(at)],
};

const LONGEST_HEADER = 1 << 23;
const utf8 = (bytes: string) => Buffer.from(bytes, "latin1").toString();

function attributeOf({ name, type, value }: Attribute): [string, string | number[]] {
  if (typeof value === "string") return [name, utf8(value)];
  return [name, [value].flat().map((number) => (type === "byte" ? (number << 24) >> 24 : number))];
}

function headerOf(name: string, head: Buffer): NetCDFReader {
  try {
    return new NetCDFReader(head);
  } catch (error) {
    const problem =
      head[3] === 5
        ? "is in NetCDF's CDF-5 format"
        : /4GB/.test(String(error)) && "has a variable that starts beyond 4 GB";
    throw problem ? new InputError(`${name} ${problem}. Convert it with nccopy -k nc4.`) : error;
  }
}

/** netcdfjs reads the header. The values are read here, a box at a time, since it would hold the whole file. */
export async function openClassic(file: InputFile): Promise<Dataset> {
  const head = await firstBytes(storedBytes(file), LONGEST_HEADER);

  const { dimensions = [], variables: listed = [], recordDimension } = headerOf(file.name, head);
  const size = sizeOf(file);
  const shapeOf = (ids: number[]) => ids.map((id) => dimensions[id].size || recordDimension.length);
  const typeOf = (type: string) => TYPES[type] as NonNullable<(typeof TYPES)[string]>;
  const recordBytes = listed
    .filter(({ record }) => record)
    .map(({ dimensions: ids, type }) => product(shapeOf(ids).slice(1)) * typeOf(type)[1]);
  // The variables of a record are padded to four bytes, unless there is only one.
  const recordStep =
    recordBytes.length === 1 ? recordBytes[0] : recordBytes.reduce((a, b) => a + 4 * Math.ceil(b / 4), 0);

  let descriptor: number | undefined;
  const variables = listed.map(({ name, dimensions: ids, attributes, type: typeName, offset, record }): Variable => {
    const [type, bytes, get] = typeOf(typeName);
    const shape = shapeOf(ids);
    const strides = shape.map((_, k) => (k === 0 && record ? recordStep : bytes * product(shape.slice(k + 1))));
    const end = shape.reduce((sum, length, k) => sum + (length - 1) * strides[k], offset + bytes);
    if (product(shape) > 0 && end > size)
      throw new InputError(`${file.name} is cut short or damaged: ${name} claims to end at byte ${end} of ${size}.`);

    function read(start: readonly number[], count: readonly number[]): Float64Array {
      const values = new Float64Array(product(count));
      // The dimensions from `inner` on are read in one go.
      let inner = count.length;
      while (inner > Number(record) && (inner === count.length || count[inner] === shape[inner])) inner--;
      const run = product(count.slice(inner));
      const view = new DataView(new ArrayBuffer(run * bytes));
      for (let index = count.slice(0, inner).fill(0), done = 0; done < values.length; advance(index, count)) {
        const at = start.reduce((sum, first, k) => sum + (first + (index[k] ?? 0)) * strides[k], offset);
        readSync((descriptor ??= openSync(file.path, "r")), view, 0, view.byteLength, at);
        for (let i = 0; i < run; i++) values[done++] = get(view, i * bytes);
      }
      return values;
    }
    const names = ids.map((id) => utf8(dimensions[id].name));
    const described = new Map((attributes as Attribute[]).map(attributeOf));
    const floatAttributes = (attributes as Attribute[]).flatMap((one) =>
      /float|double/.test(one.type) ? one.name : [],
    );
    return { floatAttributes, name: utf8(name), type, dimensions: names, shape, attributes: described, read };
  });
  return { variables, close: () => descriptor !== undefined && closeSync(descriptor) };
}
