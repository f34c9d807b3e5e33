import { open } from "node:fs/promises";
import {
  parquetMetadataAsync,
  parquetScan,
  parquetSchema,
  type AsyncBuffer,
  type ColumnMetaData,
  type Compressors,
} from "hyparquet";
import { deserializeTCompactProtocol } from "hyparquet/src/thrift.js";
import { compressors } from "hyparquet-compressors";
import { InputError } from "../../errors.js";
import { parsing, sizeOf, type InputFile } from "../input-file.js";
import { LIMITS, requireFairDensity, requireFairExpansion, requireWithin } from "../limits.js";
import { piecesOfColumns, widened } from "../tables/column-cells.js";
import type { Source } from "../tables/source.js";

function slicesOf(file: InputFile): AsyncBuffer {
  const byteLength = sizeOf(file);
  async function slice(from: number, to = byteLength): Promise<ArrayBuffer> {
    if (!(from >= 0 && from <= to && to <= byteLength)) throw new Error("it points beyond its end");
    requireWithin(file.name, to - from, LIMITS.wholeBytes, "bytes in one column of a row group");
    const [bytes, handle] = [new Uint8Array(to - from), await open(file.path)];
    await handle.read(bytes, 0, bytes.length, from).finally(() => handle.close());
    return bytes.buffer;
  }
  return { byteLength, slice };
}

/** The reader allocates whatever number of values a page claims, so the heads of the pages are looked at first. */
async function checkPages(file: AsyncBuffer, chunk: ColumnMetaData, rows: number): Promise<void> {
  const start = Number(chunk.dictionary_page_offset || chunk.data_page_offset);
  const reader = {
    view: new DataView(await file.slice(start, start + Number(chunk.total_compressed_size))),
    offset: 0,
  };
  for (let left = rows; left > 0 && reader.offset < reader.view.byteLength - 1;) {
    // The stored size, and the heads of a page of data, of a dictionary, or of data in version 2.
    const { field_3: bytes, field_5: data, field_7: dictionary, field_8: newer } = deserializeTCompactProtocol(reader);
    const values = Number((data ?? dictionary ?? newer)?.field_1 ?? 0);
    if (!(bytes >= 0 && values >= 0 && values <= (dictionary ? LIMITS.rowsAtOnce : left)))
      throw new Error(`a page claims ${values} values in ${bytes} bytes`);
    left -= dictionary ? 0 : values;
    reader.offset += Number(bytes);
  }
}

/** Reads the columns that are asked for, a row group at a time. */
export async function openParquet(input: InputFile): Promise<Source> {
  const { name } = input;
  const file = slicesOf(input);
  const step = <T>(work: () => T | Promise<T>) => parsing(name, "Parquet", work);
  const metadata = await step(() => parquetMetadataAsync(file));
  const fields = await step(() => parquetSchema(metadata).children);
  const groups = metadata.row_groups.map((group) => Number(group.num_rows));
  for (const rows of groups) requireWithin(name, rows, LIMITS.rowsAtOnce, "rows in one row group");
  const rows = groups.reduce((a, b) => a + b, 0);
  requireFairDensity(name, file.byteLength, Math.max(rows, Number(metadata.num_rows)));

  const guarded: Compressors = Object.fromEntries(
    Object.entries(compressors).map(([codec, unpack]) => [
      codec,
      (packed: Uint8Array, length: number) => (
        requireFairExpansion(name, packed.length, length),
        unpack(packed, length)
      ),
    ]),
  );
  const header = fields.map(({ element }) => element.name);
  return {
    name,
    rowLabel: `${name}, row`,
    header,
    async *pieces(wanted) {
      const nested = wanted.find((k) => fields[k].children.length > 0);
      if (nested !== undefined) throw new InputError(`${name}: column ${header[nested]} holds lists or records.`);
      const columns = wanted.map((k) => header[k]);
      await step(async () => {
        for (const [g, group] of metadata.row_groups.entries())
          for (const { meta_data: chunk } of group.columns)
            if (chunk && columns.includes(chunk.path_in_schema[0])) await checkPages(file, chunk, groups[g]);
      });
      const scan = await step(() => parquetScan({ file, metadata, columns, compressors: guarded }));
      for (const range of scan.ranges) {
        const [arrays, length] = [new Array<ArrayLike<unknown>>(), range.rowEnd - range.rowStart];
        for (const k of wanted) {
          const values = await step(() => scan.readColumn({ ...range, column: header[k] }));
          if (values.length !== length) throw new InputError(`${name} is damaged: column ${header[k]} lacks rows.`);
          arrays[k] = fields[k].element.type === "FLOAT" ? widened(values) : values;
        }
        yield* piecesOfColumns(arrays, length, range.rowStart + 1);
      }
    },
  };
}
