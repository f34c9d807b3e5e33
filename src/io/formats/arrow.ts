import { CompressionType, Precision, setCompressionCodec, tableFromIPC, Type } from "@uwdata/flechette";
import { decompress as fromZstd } from "fzstd";
import lz4 from "lz4js";
import { parsing, wholeContent, type InputFile } from "../input-file.js";
import { LIMITS, requireFairDensity, requireWithin } from "../limits.js";
import { piecesOfColumns, widened } from "../tables/column-cells.js";
import type { Source } from "../tables/source.js";
import { checkArrowSizes } from "./arrow-sizes.js";

/** An Arrow file or stream, which is what Feather 2 is too. */
export async function openArrow(file: InputFile): Promise<Source> {
  const { name } = file;
  const bytes = await wholeContent(file);
  const step = <T>(work: () => T) => parsing(name, "Arrow", work);
  let unpacked = 0;
  const codec = (decode: (packed: Uint8Array, length: number) => Uint8Array) => ({
    encode: (plain: Uint8Array) => plain,
    decode(packed: Uint8Array, length: number) {
      requireWithin(name, length, LIMITS.wholeBytes, "bytes in one column");
      requireFairDensity(name, bytes.length, (unpacked += length / 8));
      return decode(packed, length);
    },
  });
  const table = await step(() => {
    checkArrowSizes(name, bytes);
    setCompressionCodec(CompressionType.LZ4_FRAME, codec(lz4.decompress));
    setCompressionCodec(
      CompressionType.ZSTD,
      codec((packed, length) => fromZstd(packed, new Uint8Array(length))),
    );
    return tableFromIPC(new Uint8Array(bytes), { useDate: true, useBigInt: true });
  });
  requireFairDensity(name, bytes.length, table.numRows);
  const { fields } = table.schema;
  return {
    name,
    rowLabel: `${name}, row`,
    header: fields.map((field) => field.name),
    async *pieces(wanted) {
      for (let batch = 0, before = 0; before < table.numRows; batch++) {
        const arrays = new Array<ArrayLike<unknown>>();
        const length = await step(() => table.getChildAt(0).data[batch].length);
        requireWithin(name, length, LIMITS.rowsAtOnce, "rows in one batch");
        for (const k of wanted) {
          const { type } = fields[k];
          const column = table.getChildAt(k).data[batch];
          const values = await step(() => Array.from({ length }, (_, row): unknown => column.at(row)));
          arrays[k] = type.typeId === Type.Float && type.precision === Precision.SINGLE ? widened(values) : values;
        }
        yield* piecesOfColumns(arrays, length, before + 1);
        before += length;
      }
    },
  };
}
