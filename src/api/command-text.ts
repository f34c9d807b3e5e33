import type { Entry } from "../../runtime/entry.js";
import { cellText } from "../io/cells.js";
import type { TableSource } from "../io/tables/given.js";
import { isPaths } from "../io/tables/read-table.js";
import type { FitOptions } from "./options.js";
import { flagOf } from "./schema-parts.js";

/** These do not shape a fit's answer. */
const IDLE = ["data", "signal", "onProgress", "resume", "dryRun", "workers", "kernels", "runtime", "memory"];

/** What stands in for an input that the caller had in memory. */
const STAND_INS: Record<string, string | undefined> = {
  stations: "STATIONS.csv",
  rangeMap: "MAP.csv",
  mesh: "MESH.obj",
};

/** For a POSIX shell. */
const shellWord = (word: string) => (/^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`);

/** An option's value as its flag takes it. */
function flagText(value: unknown): string {
  if (Array.isArray(value)) return value.map(flagText).join();
  if (typeof value !== "object" || value === null || value instanceof Date) return cellText(value);
  const { bound, probability, period, harmonics = 1 } = value as Record<string, unknown>;
  if ((bound ?? period) !== undefined) return `${String(bound ?? period)}:${String(probability ?? harmonics)}`;
  return Object.entries(value)
    .flatMap(([name, inner]) => (inner === undefined ? [] : `${name}=${flagText(inner)}`))
    .join();
}

function conditionsOf(where: unknown): string[] {
  if (typeof where === "string" || Array.isArray(where)) return [where].flat().map(String);
  return Object.entries(where as object).flatMap(([name, values]) =>
    [values].flat().map((value) => `${name}=${cellText(value)}`),
  );
}

/** The command that makes the same fit. */
export function commandText(options: Omit<FitOptions, "dryRun">): string {
  const flags = Object.entries({ ...options, out: options.out ?? "fit" }).flatMap(([name, value]) => {
    if (value === undefined || IDLE.includes(name)) return [];
    if (typeof value === "boolean") return value ? flagOf(name) : [];
    if (name === "likelihood" && typeof value === "object") return [flagOf(name), String((value as Entry).module)];
    const texts =
      name === "where" ? conditionsOf(value) : [(!isPaths(value as TableSource) && STAND_INS[name]) || flagText(value)];
    return texts.flatMap((text) => (text === "" ? [] : [flagOf(name), text]));
  });
  const files = isPaths(options.data)
    ? [options.data].flat().map((path) => (/^-./.test(path) ? `./${path}` : path))
    : ["DATA.csv"];
  return ["whittle", "fit", ...files, ...flags].map(shellWord).join(" ");
}
