import { createHash } from "node:crypto";
import { InputError } from "../errors.js";
import type { Settings } from "../inference/coordinator.js";
import type { Design } from "../inference/design.js";
import type { Table } from "../inference/table.js";
import type { StoredCheckpoint } from "../io/checkpoint-file.js";

type Identity = Omit<StoredCheckpoint, "checkpoint">;

function digest(arrays: readonly (Float64Array | Int32Array)[]): string {
  const hash = createHash("sha256");
  const piece = 1 << 24;
  for (const array of arrays)
    for (let from = 0; from < array.length; from += piece) hash.update(array.subarray(from, from + piece));
  return hash.digest("hex");
}

const sorted = (record: object) => Object.entries(record).sort(([a], [b]) => (a < b ? -1 : 1));

/** All that shapes a fit's answer. The workers, the kernels, the parts and the memory do not. */
export function identityOf(table: Table, design: Design, settings: Settings): Identity {
  const columns = [...table.coordinates, table.time, table.value, ...table.covariates];
  const { mesh, edge, nodes } = settings.mesh;
  const options = {
    "--model": settings.orders,
    "--time-step": settings.time.step,
    "--time-ends": settings.time.ends,
    "--transform": design.transform,
    "--covariates": design.covariates,
    "--season": design.season,
    "--lon and --lat": design.radius,
    "--mesh": mesh && digest([mesh.vertices, mesh.triangles]),
    "--mesh-edge": edge,
    "--mesh-nodes": nodes,
    "--site-effects": settings.siteEffects,
    "--fix": sorted(settings.fixed),
    "--priors": settings.priors === "none" ? "none" : sorted(settings.priors),
    "--beta-precision": settings.betaPrecision,
  };
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  return {
    data: digest(columns.flatMap((column) => (column ? [column.values] : []))),
    options: Object.fromEntries(given.map(([flag, value]) => [flag, JSON.stringify(value)])),
  };
}

/** Refuses a checkpoint of another fit. */
export function requireSameFit(stored: Identity, current: Identity): void {
  const flags = Object.keys({ ...stored.options, ...current.options });
  const changed = flags.filter((flag) => stored.options[flag] !== current.options[flag]);
  if (changed.length === 0 && stored.data === current.data) return;
  const other = changed.length > 0 ? `with another ${changed.join(" and ")}` : "from other data";
  throw new InputError(`The checkpoint was made ${other}. Repeat that call, or start afresh without --resume.`);
}
