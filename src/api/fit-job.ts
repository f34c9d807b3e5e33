import type { MemoryLimit } from "../domains/memory.js";
import { InputError } from "../errors.js";
import { MODELS, type ModelName } from "../fields/models.js";
import type { Settings } from "../inference/coordinator.js";
import { effectNames, levelsOf, type Design } from "../inference/design.js";
import type { FoldKind } from "../inference/folds.js";
import type { Family } from "../inference/likelihoods/family.js";
import type { RunFacts } from "../inference/summary.js";
import { refuseStrayTimes } from "../inference/screening/odd-times.js";
import { nameRow, type Column, type Table } from "../inference/table.js";
import { timelineOf } from "../inference/timeline.js";
import type { StoredCheckpoint } from "../io/checkpoint-file.js";
import type { Boundary } from "../io/earth/boundary-file.js";
import { EARTH_RADIUS } from "../mesh/geography.js";
import { isFlat, isVolume, sphereRadius, type CellMesh } from "../mesh/mesh.js";

import type { DataFiles, PlainOptions, ReadData } from "./fit-data.js";
import { checkTimeAxis } from "./model-rules.js";
import { boundsOf, ringsOf } from "./placing.js";
import { requirePlacedAlike, type RangeMap } from "./range-map.js";
import { shapeOf } from "./shape-options.js";
import type { Survey } from "./survey.js";

/** A fit's input, as plain data. */
export interface FitJob {
  readonly data: DataFiles | ReadData;
  readonly mesh?: CellMesh;
  readonly boundary?: Boundary;
  readonly rangeMap?: RangeMap;
  /** From reading the mesh. */
  readonly notes?: readonly string[];
  readonly resumeFrom?: StoredCheckpoint;
  readonly options: PlainOptions;
  /**
   * Where the posterior goes: to the caller, or straight from the ranks into the folder `out`. Or only the mesh is
   * wanted.
   */
  readonly destination: "caller" | "folder" | "nowhere" | "mesh";
  /** For a cross-validation. */
  readonly folds?: { readonly by: FoldKind; readonly count: number };
  /** For the report. */
  readonly command?: string;
  /** In milliseconds since 1970. */
  readonly startedAt: number;
}

const varies = ({ values }: Column) => values.some((value) => value !== values[0]);

function chooseModel({ time, source }: Table, options: FitJob["options"]): ModelName {
  const timed = time !== undefined && varies(time);
  const model = options.model ?? (timed ? "121" : "matern");
  if (model === "matern" && timed) {
    throw new InputError(
      `Model matern has no time, but column ${time.name} of ${source} holds several times. ` +
        `Pick one with --from and --to, or pool them all with --time none.`,
    );
  }
  if (model !== "matern" && !timed) {
    const found = time ? `column ${time.name} holds only one` : "there is no time column. Name it with --time";
    throw new InputError(`Model ${model} needs several times, but ${found}.`);
  }
  const needsTime = Object.entries({
    "--season": options.season,
    "--time-step": options.timeStep,
    "--fix rangeTime": options.fix.rangeTime,
    "--start rangeTime": options.start?.rangeTime,
    "--priors rangeTime": options.priors?.rangeTime,
  }).find(([, value]) => value !== undefined);
  if (!timed && needsTime) throw new InputError(`${needsTime[0]} needs data with several times.`);
  return model;
}

/** The sphere that longitude and latitude lie on, and the name of the unit of length. */
function surfaceOf({ geographic, table, crs }: Survey, mesh?: CellMesh): { radius?: number; lengthUnit: string } {
  if (mesh && isVolume(mesh) && (geographic || table.coordinates.length < 3)) {
    throw new InputError(
      `The mesh is a volume of tetrahedra, so the sites need --x, --y and --z in its units${geographic ? ", not longitude and latitude" : ""}.`,
    );
  }
  if (!geographic) {
    if (mesh && table.coordinates.length < 3 && !isFlat(mesh.vertices)) {
      throw new InputError(
        "The mesh is not flat, so the sites need --z as well, or --lon and --lat if it is a sphere.",
      );
    }
    return { lengthUnit: crs?.unit ?? "coordinate units" };
  }
  const radius = mesh ? sphereRadius(mesh.vertices) : EARTH_RADIUS;
  if (!radius) {
    throw new InputError(
      "With longitude and latitude, --mesh must lie on a sphere about the origin. " +
        "For a flat mesh in degrees, name the two columns with --x and --y.",
    );
  }
  return { radius, lengthUnit: Math.abs(radius / EARTH_RADIUS - 1) < 2e-3 ? "km" : "mesh units" };
}

const given = <T extends object>(record: T) =>
  Object.fromEntries(Object.entries(record).filter(([, value]) => value !== undefined)) as T;

/** Turns a job into the design and the settings of a model. */
export function specify(
  job: Omit<FitJob, "data">,
  survey: Survey,
  memory: MemoryLimit,
  family?: Family,
): {
  design: Design;
  settings: Settings;
  facts: Omit<RunFacts, "kernels" | "workers" | "runtime">;
} {
  const { options } = job;
  const { table, used, remarks, crs, polygons, valueUnit } = survey;
  const model = chooseModel(table, options);
  const time = model === "matern" ? undefined : table.time;
  if (time && options.timeStep === undefined) refuseStrayTimes(time, (end) => nameRow(table, survey.endRows[end]));
  const timeline = time && timelineOf(time, options.timeStep);
  checkTimeAxis(model, timeline?.knots ?? 1, options.timeEnds);
  if (options.season && timeline && options.season.period / options.season.harmonics <= 2 * timeline.step) {
    throw new InputError(`--season's shortest wave must span more than two time steps, of ${timeline.step} each.`);
  }

  if (options.season && options.season.period >= 360 && (timeline?.unit === "months" || timeline?.unit === "years")) {
    throw new InputError(
      `These dates count in ${timeline.unit}, and so does --season. A year is 12 months, not ${options.season.period}.`,
    );
  }

  const { radius, lengthUnit } = surfaceOf(survey, job.mesh);
  if (options.anisotropic && job.mesh && isVolume(job.mesh))
    throw new InputError("--anisotropic is for a plane or a sphere, and the mesh is a volume of tetrahedra.");
  const hasCompass = radius !== undefined || (table.coordinates.length < 3 && (!job.mesh || isFlat(job.mesh.vertices)));
  const shape = shapeOf(model, options, { hasCompass, mesh: job.mesh });
  if (job.rangeMap) requirePlacedAlike(job.rangeMap, table.coordinates.length, radius !== undefined);
  if (options.anisotropic && !hasCompass)
    throw new InputError(
      "--anisotropic needs east and north, so the sites must lie on a plane or have longitude and latitude.",
    );
  const covariates = table.covariates.slice(0, options.covariates.length);
  const groups = table.covariates
    .slice(covariates.length, covariates.length + options.random.length)
    .map((column) => ({ name: column.name, levels: levelsOf(column) }));
  const lone = groups.find(({ levels }) => levels.length === 1);
  if (lone) throw new InputError(`--random ${lone.name} has one level, which the intercept covers. Leave it out.`);
  const design: Design = {
    coordinates: table.coordinates.map(({ name }) => name),
    radius,
    crs,
    bounds: polygons && boundsOf(polygons, survey.geographic),
    timeline,
    value: (table.value as Column).name,
    valueUnit,
    missing: options.missing,
    transform: options.transform,
    covariates: covariates.map((column) => ({
      name: column.name,
      levels: column.kind === "category" ? levelsOf(column) : undefined,
    })),
    season: options.season,
    likelihood: family && { name: family.name, link: family.link },
    groups,
    offset: options.offset,
    trials: options.trials,
  };
  const single = design.covariates.find(({ levels }) => levels?.length === 1);
  if (single)
    throw new InputError(`The covariate ${single.name} is constant, so the intercept covers it. Leave it out.`);
  const twice = effectNames(design).find((name, j, names) => names.indexOf(name) < j);
  if (twice)
    throw new InputError(`There would be two fixed effects named ${twice}. Leave one out, or rename its column.`);

  const settings: Settings = {
    orders: MODELS[model],
    time: { step: timeline?.step ?? 1, ends: options.timeEnds },
    family,
    effectNames: effectNames(design),
    groups: groups.map(({ name, levels }) => ({ name, levels: levels.length })),
    spatialField: options.spatialField,
    anisotropic: options.anisotropic,
    shape,
    integrate: options.integrate,
    betaPrecision: options.betaPrecision,
    method: options.method,
    request: {
      parts: options.partitions,
      overlap: options.overlap,
      samples: options.samples,
      tolerance: options.tolerance,
      preconditioner: options.preconditioner === "auto" ? undefined : options.preconditioner,
      seed: options.seed,
    },
    memory,
    mesh: {
      mesh: job.mesh,
      edge: options.meshEdge,
      nodes: options.meshNodes,
      boundary: polygons && ringsOf(polygons, radius),
    },
    siteEffects: options.siteEffects,
    fixed: given(options.fix),
    start: options.start && given(options.start),
    priors: options.priors ? given(options.priors) : "none",
    mostEvaluations: options.maxEvaluations,
  };
  return { design, settings, facts: { model, used, remarks, lengthUnit } };
}
