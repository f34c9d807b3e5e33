// TIFF 6.0 with GeoTIFF's keys, and BigTIFF beyond 4 GB. The bands are stored one after another without compression, so
// the place of every value is known before it is computed.
import { endianness } from "node:os";
import { InputError } from "../../errors.js";
import { formatDate } from "../../inference/calendar.js";
import type { Grid } from "../../inference/grid.js";
import { escapeMarkup } from "../../words.js";
import { rasterOf, type Sheet, type SheetWriter } from "./sheet.js";

/** The code and the bytes of each type of field. */
const TYPES = { ascii: [2, 1], short: [3, 2], long: [4, 4], double: [12, 8], long8: [16, 8] } as const;
type Type = keyof typeof TYPES;
type Field = [tag: number, type: Type, values: ArrayLike<number>];

const ascii = (text: string) => Buffer.from(`${text}\0`);

function encode(type: Type, values: ArrayLike<number>): Buffer {
  const size = TYPES[type][1];
  const bytes = Buffer.alloc(size * values.length);
  for (let i = 0; i < values.length; i++) {
    if (type === "double") bytes.writeDoubleLE(values[i], 8 * i);
    else bytes.writeUIntLE(values[i], size * i, Math.min(size, 6));
  }
  return bytes;
}

/**
 * The directory that starts at the byte `at`, with the values that do not fit in it. `wide` is the type of an offset.
 */
function directory(fields: readonly Field[], at: number, wide: "long" | "long8"): Buffer {
  const room = TYPES[wide][1];
  const count = encode(wide === "long" ? "short" : wide, [fields.length]);
  let next = at + count.length + fields.length * (4 + 2 * room) + room;
  const later: Buffer[] = [];
  const entries = fields.flatMap(([tag, type, values]) => {
    const bytes = encode(type, values);
    const head = [encode("short", [tag, TYPES[type][0]]), encode(wide, [values.length])];
    if (bytes.length <= room) return [...head, Buffer.concat([bytes], room)];
    later.push(Buffer.concat([bytes], bytes.length + (bytes.length % 2)));
    return [...head, encode(wide, [(next += bytes.length + (bytes.length % 2)) - bytes.length - (bytes.length % 2)])];
  });
  return Buffer.concat([count, ...entries, encode(wide, [0]), ...later]);
}

function georeference({ radius, crs }: Sheet, { step, axes: [xs, ys] }: Grid): Field[] {
  const scale = crs?.scale ?? 1;
  const corner = [xs[0] - step / 2, ys[ys.length - 1] + step / 2].map((value) => scale * value);
  // The kind of model, that a pixel is an area, and the system's code.
  const keys = radius
    ? [1024, 0, 1, 2, 1025, 0, 1, 1, 2048, 0, 1, 4326]
    : crs && [1024, 0, 1, 1, 1025, 0, 1, 1, 3072, 0, 1, crs.code];
  return [
    [33550, "double", [scale * step, scale * step, 0]],
    [33922, "double", [0, 0, 0, ...corner, 0]],
    ...(keys ? [[34735, "short", [1, 1, 0, keys.length / 4, ...keys]] as Field] : []),
  ];
}

/** GDAL's names and units of the bands. */
function bandMetadata({ columns, times }: Sheet, results: readonly number[]): string {
  const isDated = columns.some(({ kind, role }) => role === "time" && kind === "date");
  const items = (times ?? [undefined]).flatMap((time, slice) =>
    results.map((k, j) => {
      const { name, unit = "" } = columns[k];
      const sample = `sample="${slice * results.length + j}"`;
      const title = time === undefined ? name : `${name} ${isDated ? formatDate(time) : time}`;
      return (
        `<Item name="DESCRIPTION" ${sample} role="description">${title}</Item>` +
        `<Item name="UNITTYPE" ${sample} role="unittype">${escapeMarkup(unit)}</Item>`
      );
    }),
  );
  return `<GDALMetadata>${items.join("")}</GDALMetadata>`;
}

/** For each time in turn, a band for each result. Tests set `isBig`. */
export const writeGeoTiff = async (
  append: Parameters<SheetWriter>[0],
  sheet: Sheet,
  isBig?: boolean,
): Promise<void> => {
  const grid = sheet.grid as Grid;
  const [width, height] = grid.axes.map((axis) => axis.length);
  const results = sheet.columns.flatMap(({ role }, k) => (role === "result" ? k : []));
  const bands = results.length * (sheet.times?.length ?? 1);
  if (bands > 65_535)
    throw new InputError(
      `A GeoTIFF holds 65,535 bands, and this needs ${bands}. Choose some --times, or write NetCDF.`,
    );
  const [first, bandBytes] = [16, 8 * width * height];
  const end = first + bands * bandBytes;
  const wide = (isBig ?? end > 4e9) ? "long8" : "long";
  const stripRows = Math.min(height, Math.ceil(2 ** 15 / width));
  const strips = Math.ceil(height / stripRows);
  const ofStrips = (value: (band: number, row: number) => number) =>
    Float64Array.from({ length: bands * strips }, (_, k) => value(Math.floor(k / strips), (k % strips) * stripRows));
  const ofBands = (value: number, count = bands) => new Array<number>(count).fill(value);
  const fields: Field[] = [
    [256, "long", [width]],
    [257, "long", [height]],
    [258, "short", ofBands(64)],
    [259, "short", [1]], // not compressed
    [262, "short", [1]], // zero is black
    [273, wide, ofStrips((band, row) => first + band * bandBytes + 8 * width * row)],
    [277, "short", [bands]],
    [278, "long", [stripRows]],
    [279, wide, ofStrips((_, row) => 8 * width * Math.min(stripRows, height - row))],
    [284, "short", [2]], // band by band
    [338, "short", ofBands(0, bands - 1)],
    [339, "short", ofBands(3)], // floating point
    ...georeference(sheet, grid),
    [42112, "ascii", ascii(bandMetadata(sheet, results))],
    [42113, "ascii", ascii("nan")],
  ];
  const version = encode("short", wide === "long" ? [42] : [43, 8, 0]);
  append(Buffer.concat([Buffer.from("II"), version, encode(wide, [end])]), 0);
  append(directory(fields, end, wide), end);

  for await (const batch of sheet.batches) {
    const [from, to] = batch.gridRows as [number, number];
    results.forEach((k, j) => {
      const [raster, fromNorth] = [rasterOf(grid, batch, k), new Float64Array((to - from) * width)];
      for (let row = 0; row < to - from; row++)
        fromNorth.set(raster.subarray(row * width, (row + 1) * width), (to - from - 1 - row) * width);
      const bytes = Buffer.from(fromNorth.buffer);
      const band = batch.slice * results.length + j;
      append(endianness() === "LE" ? bytes : bytes.swap64(), first + band * bandBytes + 8 * width * (height - to));
    });
  }
};
