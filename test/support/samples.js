// The same small table, and the same small mesh, in binary formats. Other projects' writers make them where there is
// one.
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import * as arrow from "apache-arrow";
import * as parquet from "parquet-wasm/node";
import writeXlsx from "write-excel-file/node";
import { scratch } from "./harness.js";
import { READINGS } from "./tables.js";

const column = (name) => READINGS.map((row) => row[name]);

export const arrowTable = () =>
  new arrow.Table({
    lon: arrow.vectorFromArray(column("lon"), new arrow.Float32()),
    lat: arrow.vectorFromArray(column("lat"), new arrow.Float64()),
    date: arrow.vectorFromArray(column("date").map(Date.parse), new arrow.TimestampMicrosecond()),
    day: arrow.vectorFromArray(
      column("date").map((date) => new Date(date)),
      new arrow.DateDay(),
    ),
    ozone: arrow.vectorFromArray(column("ozone"), new arrow.Float64()),
    town: arrow.vectorFromArray(column("town")),
    count: arrow.vectorFromArray(
      READINGS.map((_, k) => (k === 1 ? null : BigInt(k))),
      new arrow.Int64(),
    ),
  });

export function parquetBytes(codec = "SNAPPY") {
  const properties = new parquet.WriterPropertiesBuilder()
    .setCompression(parquet.Compression[codec])
    .setMaxRowGroupSize(16)
    .build();
  return Buffer.from(
    parquet.writeParquet(parquet.Table.fromIPCStream(arrow.tableToIPC(arrowTable(), "stream")), properties),
  );
}

export function xlsxBytes() {
  const cell = (value, name) => (name === "date" ? { value: new Date(value), format: "dd/mm/yyyy" } : { value });
  const rows = READINGS.map((row) => Object.entries(row).map(([name, value]) => cell(value, name)));
  const data = [
    [{ value: "Ozone in June" }],
    [],
    Object.keys(READINGS[0]).map((name) => cell(name.toUpperCase())),
    ...rows,
    [],
    [{ value: "Source: EPA" }],
  ];
  return writeXlsx([
    { sheet: "About", data: [[{ value: "author" }, { value: "year" }]] },
    { sheet: "Data", data },
  ]).toBuffer();
}

/** A NetCDF file from its text, by Unidata's ncgen. */
export function netcdfBytes(cdl, kind) {
  const folder = scratch({ "in.cdl": `netcdf sample {\n${cdl}\n}` });
  execFileSync("ncgen", ["-k", kind, "-o", "out.nc", "in.cdl"], { cwd: folder });
  return readFileSync(join(folder, "out.nc"));
}

export const PACKED_GRID = `
  dimensions: time = UNLIMITED; level = 1; y = 2; x = 3;
  variables:
    int time(time); time:units = "hours since 2020-02-28 12:00"; time:calendar = "noleap";
    float y(y); y:units = "degrees_north";
    float x(x); x:units = "degrees_east";
    double height(x, y);
    short ozone(time, level, y, x); ozone:scale_factor = 0.5f; ozone:add_offset = 100.f; ozone:_FillValue = -1s;
      ozone:missing_value = -2s; ozone:valid_max = 50s; ozone:units = "ppb";
  data: time = 12, 36; y = 40.1, 41.1; x = 270, 271, 272; height = 1, 4, 2, 5, 3, 6;
    ozone = 0, 1, 2, 3, 4, 5, _, -2, 51, 9, 10, 11;`;

const numbers = (type, big, ...values) =>
  Buffer.concat(
    values.map((value) => {
      const bytes = Buffer.from(type.of(type === BigUint64Array ? BigInt(value) : value).buffer);
      return big ? bytes.reverse() : bytes;
    }),
  );
const joined = (...parts) => Buffer.concat(parts.flat().map((part) => Buffer.from(part)));

/** A unit square, after a vertex that no face uses. */
const POINTS = [
  [9, 9, 9],
  [0, 0, 0],
  [1, 0, 0],
  [1, 1, 0],
  [0, 1, 0],
];
const lines = (line) => POINTS.map((point, k) => `${line(point.join(" "), k)}\n`).join("");
const [ints, sizes, doubles] = [Int32Array, BigUint64Array, Float64Array].map(
  (type) =>
    (...values) =>
      numbers(type, false, ...values),
);
const plyHead = (format) =>
  `ply\r\nformat ${format} 1.0\r\ncomment a square\r\nelement vertex 5\r\nproperty float x\r\nproperty float y\r\nproperty float z\r\n` +
  `property uchar red\r\nelement face 1\r\nproperty list uchar int vertex_indices\r\nend_header\r\n`;
const binaryPly = (big) =>
  joined(
    plyHead(`binary_${big ? "big" : "little"}_endian`),
    POINTS.flatMap((point) => [numbers(Float32Array, big, ...point), Buffer.of(10)]),
    Buffer.of(4),
    numbers(Int32Array, big, 1, 2, 3, 4),
  );

export const SQUARES = {
  obj: `# a square\r\n${lines((point) => `v ${point}`)}vn 0 0 1\nf 2//1 3//1 \\\n -2//1 -1//1 # last`,
  off: `# a square\nCOFF\n5 1 0\n${lines((point) => `${point} 1 0 0 1`)}\n4 1 2 3 4 255 0 0\n`,
  ply: `${plyHead("ascii")}${lines((point) => `${point} 7`)}4 1 2 3 4\n`,
  "little-endian ply": binaryPly(false),
  "big-endian ply": binaryPly(true),
  "Gmsh 2.2":
    `$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n5\n${lines((point, k) => `${10 * k + 10} ${point}`)}$EndNodes\n` +
    `$Elements\n3\n1 1 2 0 1 20 30\n2 3 2 1 1 20 30 40 50\n3 3 2 2 1 20 30 40 50\n$EndElements\n`,
  "binary Gmsh 2.2": joined(
    ["$MeshFormat\n2.2 1 8\n", ints(1), "\n$EndMeshFormat\n$Nodes\n5\n"],
    POINTS.flatMap((point, k) => [ints(10 + k), doubles(...point)]),
    ["\n$EndNodes\n$Elements\n2\n", ints(2, 2, 1, 1, 0, 11, 12, 13, 2, 0, 11, 13, 14), "\n$EndElements\n"],
  ),
  "Gmsh 4.1":
    `$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$Comments\nanything\n$EndComments\n$Nodes\n1 5 1 5\n2 1 1 5\n1 2 3 4 5\n` +
    `${lines((point) => `${point} 0.5 0.5`)}$EndNodes\n$Elements\n1 1 1 1\n2 1 3 1\n1 2 3 4 5\n$EndElements\n`,
  "binary Gmsh 4.1": joined(
    [
      "$MeshFormat\n4.1 1 8\n",
      ints(1),
      "\n$EndMeshFormat\n$Nodes\n",
      sizes(1, 5, 1, 5),
      ints(2, 1, 0),
      sizes(5, 1, 2, 3, 4, 5),
    ],
    [
      doubles(...POINTS.flat()),
      "\n$EndNodes\n$Elements\n",
      sizes(1, 1, 1, 1),
      ints(2, 1, 3),
      sizes(1, 1, 2, 3, 4, 5),
      "\n$EndElements\n",
    ],
  ),
};
