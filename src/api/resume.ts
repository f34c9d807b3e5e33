import { createHash } from "node:crypto";
import { InputError } from "../errors.js";
import type { Settings } from "../inference/coordinator.js";
import type { Design } from "../inference/design.js";
import type { StoredCheckpoint } from "../io/checkpoint-file.js";
import { cellsOf } from "../mesh/mesh.js";
import type { FitJob } from "./fit-job.js";

type Identity = Omit<StoredCheckpoint, "checkpoint">;

function digest(arrays: readonly (Float64Array | Int32Array)[]): string {
  const hash = createHash("sha256");
  const piece = 1 << 24;
  for (const array of arrays)
    for (let from = 0; from < array.length; from += piece) hash.update(array.subarray(from, from + piece));
  return hash.digest("hex");
}

function asText(options: object): Record<string, string> {
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  return Object.fromEntries(given.map(([flag, value]) => [flag, JSON.stringify(value)]));
}

const sorted = (record: object) => Object.entries(record).sort(([a], [b]) => (a < b ? -1 : 1));

/** All that shapes a fit's answer. The workers, the kernels and the memory do not. `data` is a digest of the rows. */
export function identityOf(
  data: string,
  { design, settings }: { design: Design; settings: Settings },
  { options: { repeatedRows, rangeCovariate }, rangeMap }: Pick<FitJob, "options" | "rangeMap">,
): Identity {
  const { smoothness, boundaryCondition, drifts } = settings.shape ?? {};
  const { mesh, edge, nodes, boundary } = settings.mesh;
  const options = {
    "--model": drifts ? "advection" : settings.orders,
    "--smoothness": smoothness,
    "--boundary-condition": boundaryCondition,
    "--range-covariate": rangeCovariate,
    "--range-map": rangeMap && digest([...rangeMap.coordinates, rangeMap.values]),
    "--time-step": settings.time.step,
    "--time-ends": settings.time.ends,
    "--transform": design.transform,
    "--likelihood": design.likelihood,
    "--offset": design.offset,
    "--trials": design.trials,
    "--random": design.groups.length > 0 ? design.groups : undefined,
    "--spatial-field": settings.spatialField || undefined,
    "--anisotropic": settings.anisotropic || undefined,
    "--covariates": design.covariates,
    "--season": design.season,
    "--lon and --lat": design.radius,
    "--mesh": mesh && digest([mesh.vertices, cellsOf(mesh)]),
    "--boundary": boundary && digest([Float64Array.from(boundary.flat(3))]),
    "--repeated-rows": repeatedRows === "drop" || undefined,
    "--mesh-edge": edge,
    "--mesh-nodes": nodes,
    "--site-effects": settings.siteEffects,
    "--fix": sorted(settings.fixed),
    "--priors": settings.priors === "none" ? "none" : sorted(settings.priors),
    "--start": settings.start && sorted(settings.start),
    "--beta-precision": settings.betaPrecision,
  };
  const { parts, overlap, samples, tolerance, preconditioner, seed } = settings.request;
  const samplingOptions = {
    "--method": settings.method,
    "--partitions": parts,
    "--overlap": overlap,
    "--samples": samples,
    "--tolerance": tolerance,
    "--preconditioner": preconditioner,
    "--seed": seed,
  };
  return { data, options: asText(options), samplingOptions: asText(samplingOptions) };
}

/** Refuses a checkpoint of another fit. */
export function requireSameFit(stored: StoredCheckpoint, current: Identity): void {
  const asked = [stored, current].some(({ samplingOptions }) => samplingOptions["--method"] === JSON.stringify("rbmc"));
  const sampled = asked || stored.checkpoint.sampling !== undefined;
  const [before, now] = [stored, current].map((fit) => ({ ...fit.options, ...(sampled && fit.samplingOptions) }));
  const changed = Object.keys({ ...before, ...now }).filter((flag) => before[flag] !== now[flag]);
  if (changed.length === 0 && stored.data === current.data) return;
  const other = changed.length > 0 ? `with another ${changed.join(" and ")}` : "from other data";
  throw new InputError(`The checkpoint was made ${other}. Repeat that call, or start afresh without --resume.`);
}
