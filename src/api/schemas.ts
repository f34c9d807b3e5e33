import { z } from "zod";
import { PRECONDITIONERS } from "../domains/krylov/preconditioner.js";
import { MODELS, PLAIN_NAMES, type ModelName } from "../fields/models.js";
import { DATE_FORMATS } from "../io/tables/spelling.js";
import { isEncoding } from "../io/text.js";
import type { SparseMatrix } from "../sparse/sparse-matrix.js";
import type { Progress } from "./options.js";
import {
  anyNumber,
  assignments,
  byHyperparameter,
  bytes,
  choice,
  conditions,
  fromText,
  isObject,
  likelihood,
  mesh,
  numeric,
} from "./schema-parts.js";
import {
  positive,
  seed,
  signal,
  split,
  switchedOn,
  table,
  tailStatement,
  text,
  timeText,
  whole,
} from "./schema-parts.js";

const MODEL_NAMES = Object.keys(MODELS) as [ModelName, ...ModelName[]];

const machine = {
  workers: whole(1, 1024).optional(),
  kernels: choice("auto", "wasm", "blas").default("auto"),
  runtime: choice("threads", "mpi").default("threads"),
  memory: fromText(bytes, z.number("must be a size such as 8G or 1500M").positive("must be above 0")).optional(),
  signal,
  onProgress: z
    .custom<(progress: Progress) => void>((value) => typeof value === "function", "must be a function")
    .optional(),
};

const solver = {
  ...machine,
  method: choice("auto", "exact", "rbmc").default("auto"),
  samples: whole(2, 1e6).optional(),
  tolerance: numeric((value) => value > 0 && value < 1, "between 0 and 1").optional(),
  seed,
};

/** One number, or one for time and one for space. */
const byDirection = (each: ReturnType<typeof whole>, example: string) =>
  fromText(
    (text) => (text.includes("=") ? assignments(text) : text),
    z.union([each, z.strictObject({ time: each, space: each })], `must be a whole number, or look like ${example}`),
  );

const SMOOTHNESS = "a number from 0.05 to 4 (in a simulation, to 20), or estimate";

const model = {
  model: z
    .preprocess(
      (name) => Object.entries(PLAIN_NAMES).find(([plain]) => plain === name)?.[1] ?? String(name),
      z.enum(MODEL_NAMES, `must be one of ${[...MODEL_NAMES, ...Object.keys(PLAIN_NAMES)].join(", ")}`),
    )
    .optional(),
  fix: fromText(assignments, byHyperparameter(anyNumber, "sigma=2,noiseSd=0.5")).default({}),
  smoothness: z
    .union([z.literal("estimate"), numeric((nu) => nu >= 0.05 && nu <= 20, SMOOTHNESS)], `must be ${SMOOTHNESS}`)
    .optional(),
  boundaryCondition: z
    .preprocess((name) => (name === "normalized" ? "normalised" : name), choice("neumann", "robin", "normalised"))
    .optional(),
  rangeCovariate: text.optional(),
  rangeMap: table.optional(),
  flow: fromText(
    (flow) => (flow === "estimate" ? flow : split(flow)),
    z.union([z.literal("estimate"), z.tuple([anyNumber, anyNumber])], "must be EAST,NORTH as in 200,-50, or estimate"),
  ).optional(),
  timeStep: positive.optional(),
  timeEnds: choice("stationary", "inla").default("stationary"),
};

const reading = {
  encoding: text.refine(isEncoding, "must name an encoding, such as windows-1250 or shift_jis").optional(),
  sheet: text.optional(),
  decimal: z
    .preprocess((mark) => ({ ".": "point", ",": "comma" })[mark as string] ?? mark, choice("point", "comma"))
    .optional(),
  dateFormat: choice(...DATE_FORMATS).optional(),
  missing: z
    .preprocess(
      (codes) =>
        [codes]
          .flat()
          .flatMap((code) => (typeof code === "string" ? split(code) : typeof code === "number" ? String(code) : code)),
      z.array(z.string("must be numbers or words")),
    )
    .optional(),
};

const crs = z.preprocess(
  (given) => {
    const [, code, unit] = /^(?:epsg:)?(\d{4,6})(?::(k?m))?$/.exec(String(given).trim().toLowerCase()) ?? [];
    return code ? { code: Number(code), inKm: unit ? unit === "km" : undefined } : null;
  },
  z.object({ code: z.number(), inKm: z.boolean().optional() }, "must look like EPSG:32632, or EPSG:32632:km"),
);

const maps = {
  grid: z
    .preprocess(
      (grid) => ({
        spacing: typeof grid === "string" ? grid.replace(/km$/, "") : grid,
        inKm: String(grid).endsWith("km"),
      }),
      z.object({ spacing: positive, inKm: z.boolean() }),
    )
    .optional(),
  times: fromText(split, z.array(timeText, "must be a list of times").min(1, "must list a time")).optional(),
  signal,
};

const { runtime: _, onProgress: __, ...threads } = machine;
const predicting = { ...reading, ...threads, seed, exceed: anyNumber.optional(), draws: whole(1, 10_000).optional() };

export const machineSchema = z.strictObject(machine);
export const pointsSchema = z.strictObject({ ...predicting, points: table });
export const loadSchema = z.strictObject({ likelihood: likelihood.optional() });

export const fitSchema = z.strictObject({
  ...solver,
  ...model,
  ...reading,
  data: table,
  value: text,
  stations: table.optional(),
  id: text.optional(),
  repeatedRows: choice("keep", "drop").optional(),
  crs: crs.optional(),
  lon: text.optional(),
  lat: text.optional(),
  x: text.optional(),
  y: text.optional(),
  z: text.optional(),
  time: text.optional(),
  from: timeText.optional(),
  to: timeText.optional(),
  where: z
    .preprocess(conditions, z.array(z.tuple([z.string(), z.array(z.string())]), "must be COLUMN=VALUE"))
    .optional(),
  covariates: fromText(split, z.array(text, "must be a list of columns")).default([]),
  season: z
    .preprocess(
      (season) => {
        const [period, harmonics, ...rest] = typeof season === "string" ? season.split(":") : [season];
        return isObject(season) || rest.length > 0 ? season : { period, harmonics };
      },
      z.strictObject({ period: positive, harmonics: whole(1, 50).default(1) }, "must be PERIOD or PERIOD:HARMONICS"),
    )
    .optional(),
  transform: choice("log", "sqrt").optional(),
  likelihood: likelihood.optional(),
  offset: text.optional(),
  trials: text.optional(),
  random: z
    .preprocess(
      (names) => [names].flat().flatMap((name) => (typeof name === "string" ? split(name) : name)),
      z.array(text, "must be a list of columns"),
    )
    .default([]),
  spatialField: switchedOn,
  anisotropic: switchedOn,
  integrate: switchedOn,
  siteEffects: choice("auto", "on", "off").default("auto"),
  mesh: mesh.optional(),
  boundary: text.optional(),
  meshEdge: positive.optional(),
  meshNodes: whole(20, 5_000_000).optional(),
  priors: fromText(
    (priors) => (priors === "none" ? null : assignments(priors)),
    byHyperparameter(tailStatement, "none, or rangeSpace=150:0.05").nullable(),
  ).default({}),
  betaPrecision: numeric((value) => value >= 0, "0 or more").default(0),
  maxEvaluations: whole(1, 10_000).default(60),
  start: fromText(assignments, byHyperparameter(anyNumber, "rangeSpace=500,sigma=2")).optional(),
  partitions: byDirection(whole(1, 100_000), "time=8,space=4").optional(),
  overlap: byDirection(whole(0, 1e9), "time=10,space=2")
    .transform((layers) => (typeof layers === "number" ? { time: layers, space: layers } : layers))
    .optional(),
  preconditioner: choice("auto", ...PRECONDITIONERS).optional(),
  dryRun: switchedOn,
  resume: switchedOn,
  out: text.optional(),
});

export const meshSchema = fitSchema.partial({ value: true });
export const validateSchema = fitSchema
  .omit({ dryRun: true, resume: true })
  .extend({ by: choice("site", "block", "time").default("site"), folds: whole(2, 1000).default(5) });
export const predictionFileSchema = z.strictObject({ ...predicting, ...maps, at: text.optional() });
export const averageSchema = z.strictObject({
  ...reading,
  ...threads,
  polygon: text.optional(),
  at: table.optional(),
  from: timeText.optional(),
  to: timeText.optional(),
  each: choice("time", "row").optional(),
  draws: whole(40, 100_000).default(1000),
  seed,
});
export const fieldFileSchema = z.strictObject(maps);

export const simulateSchema = z.strictObject({
  ...machine,
  ...model,
  mesh,
  steps: whole(1, 10_000_000).optional(),
  draws: whole(1, 1e9).default(1),
  seed,
  sites: whole(1, 10_000_000).optional(),
});

export const benchSchema = z.strictObject({
  ...machine,
  kind: choice("strong", "weak"),
  method: choice("exact", "rbmc").default("exact"),
  knots: whole(4, 1_000_000).optional(),
});

export const selinvSchema = z.strictObject({
  ...solver,
  partitions: whole(1, 100_000).optional(),
  overlap: whole(0, 1e9).optional(),
  matrix: z.custom<string | SparseMatrix>(
    (value) => typeof value === "string" || isObject(value),
    "must be a file or a matrix",
  ),
  out: text.regex(/\.(csv|mtx)$/i, "must end in .csv or .mtx").optional(),
});

const SAMPLING = ["overlap", "samples", "tolerance", "preconditioner"] as const;

export type MachineSettings = z.output<typeof machineSchema>;
export type FitSettings = z.output<typeof fitSchema>;
export type MeshSettings = z.output<typeof meshSchema>;
export type PointSettings = Omit<z.output<typeof pointsSchema>, "points">;
export type ReadSettings = Pick<PointSettings, keyof typeof reading | "signal">;
export type PredictionFileSettings = z.output<typeof predictionFileSchema>;
export type AverageSettings = z.output<typeof averageSchema>;
export type SimulateSettings = z.output<typeof simulateSchema>;

/** Tells of options of RBMC where it cannot come to that. */
export function noteIdleOptions(
  settings: Pick<MachineSettings, "onProgress"> & { method: string } & Partial<
      Record<(typeof SAMPLING)[number], unknown>
    >,
): void {
  const idle = SAMPLING.filter((option) => settings.method === "exact" && settings[option] !== undefined);
  if (idle.length > 0)
    settings.onProgress?.({ kind: "note", message: `The exact method has no use for --${idle.join(" or --")}.` });
}
