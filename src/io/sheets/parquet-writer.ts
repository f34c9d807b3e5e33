import { ByteWriter, ParquetWriter } from "hyparquet-writer";
import { DAY_MS } from "../../inference/calendar.js";
import { distinctNames, type SheetColumn, type SheetWriter } from "./sheet.js";

type SchemaElement = ParquetWriter["schema"][number];

const TYPES: Record<SheetColumn["kind"], Partial<SchemaElement>> = {
  number: { type: "DOUBLE" },
  integer: { type: "INT32" },
  date: { type: "INT64", converted_type: "TIMESTAMP_MILLIS" },
  text: { type: "BYTE_ARRAY", converted_type: "UTF8" },
};

const GROUP_ROWS = 1 << 16;

export const writeParquet: SheetWriter = async (append, { columns, batches }) => {
  const names = distinctNames(columns.map(({ name }) => name));
  const schema: SchemaElement[] = [
    { name: "root", num_children: columns.length },
    ...columns.map(({ kind }, k): SchemaElement => ({ name: names[k], repetition_type: "OPTIONAL", ...TYPES[kind] })),
  ];
  const bytes = new ByteWriter();
  const writer = new ParquetWriter({ writer: bytes, schema });
  const waiting = columns.map(() => new Array<unknown>());
  function flush(): void {
    append(bytes.getBytes());
    bytes.index = 0;
  }
  async function writeGroup(): Promise<void> {
    await writer.write({
      columnData: names.map((name, k) => ({ name, data: waiting[k].splice(0) })),
      rowGroupSize: 2 ** 30,
    });
    flush();
  }
  for await (const batch of batches) {
    columns.forEach(({ kind }, k) => {
      for (const value of batch.columns[k])
        waiting[k].push(
          Number.isNaN(value) ? null : kind === "date" ? BigInt(Math.round(Number(value) * DAY_MS)) : value,
        );
    });
    if (waiting[0].length >= GROUP_ROWS) await writeGroup();
  }
  await writeGroup();
  await writer.finish();
  flush();
};
