import { InputError } from "../../errors.js";
import { openCsv } from "../formats/csv.js";
import { openGhcn } from "../formats/ghcn.js";
import { contentOf, firstBytes, isGzipped, type InputFile, type Spool } from "../input-file.js";
import type { Sought, Source } from "./source.js";

type Opener = (file: InputFile, sought: Sought) => Promise<Source>;

const netcdf =
  (load: () => Promise<(file: InputFile) => Promise<import("../formats/netcdf-variable.js").Dataset>>): Opener =>
  async (file, sought) => {
    const open = await load();
    return (await import("../formats/cf-table.js")).openCf(file, () => open(file), sought);
  };

/** By the first bytes of a file, in hexadecimal, whatever its name. Each reader is loaded only when it is needed. */
const BINARY_FORMATS: readonly [RegExp, Opener][] = [
  [/^5041523115/, async (file) => (await import("../formats/parquet.js")).openParquet(file)],
  [/^(4152524f5731|ffffffff)/, async (file) => (await import("../formats/arrow.js")).openArrow(file)],
  [/^504b0304/, async (file, sought) => (await import("../formats/xlsx.js")).openXlsx(file, sought)],
  [/^4344460[125]/, netcdf(async () => (await import("../formats/netcdf-classic.js")).openClassic)],
  [/^894844460d0a1a0a/, netcdf(async () => (await import("../formats/netcdf-4.js")).openNetcdf4)],
];

const OTHER_FORMATS: readonly [RegExp, string][] = [
  [/^d0cf11e0/, "an old or encrypted Excel workbook. Save it as xlsx or CSV"],
  [/^(425a683.3141|fd377a585a|28b52ffd|377abcaf)/, "compressed, but not with gzip. Unpack it first"],
  [/^(52445[38]..0a|580a0000)/, "an R data file. Save the table with write.csv or arrow::write_parquet"],
  [/^46454131/, "in Feather's first format. Save it with version 2"],
  [/^475249420.0.0.0[12]/, "a GRIB file. Convert it to NetCDF"],
  [/^(49492[ab]00|4d4d002[ab])/, "a TIFF image. Convert it with gdal_translate -of netCDF"],
  [/^0000270a/, "a shapefile. Convert it with ogr2ogr -f CSV -lco GEOMETRY=AS_XY"],
  [/^(efbbbf)?(7b(22|0a|0d|20)|5b(7b|0a|0d))/, "JSON. Save the table as CSV"],
  [/^(efbbbf)?3c(21|3f78|68746d6c)/, "a web page or XML. Did its download fail"],
];

const HEAD_BYTES = 1 << 16;

/** The table at a path as a file that can be read in any order: a pipe is copied, and a binary format unpacked. */
export async function tableFile(path: string, spool: Spool): Promise<InputFile> {
  const file = await spool.file(path);
  if (!(await isGzipped(file))) return file;
  const start = (await firstBytes(contentOf(file, 64), 8)).toString("hex");
  return BINARY_FORMATS.some(([mark]) => mark.test(start)) ? spool.copy(file.name, contentOf(file)) : file;
}

export async function openFile(file: InputFile, sought: Sought): Promise<Source> {
  const head = await firstBytes(contentOf(file, HEAD_BYTES), HEAD_BYTES);
  const start = head.toString("hex", 0, 8);
  const binary = BINARY_FORMATS.find(([mark]) => mark.test(start));
  if (binary) return binary[1](file, sought);
  const other = OTHER_FORMATS.find(([mark]) => mark.test(start))?.[1];
  if (other) throw new InputError(`${file.name} is ${other}${other.includes("Did") ? "?" : "."}`);
  return openGhcn(file, head, sought) ?? openCsv(file, head, sought);
}
