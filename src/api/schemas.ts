import { z } from "zod";

import { PRECONDITIONERS } from "../domains/krylov/preconditioner.js";
import { InputError } from "../errors.js";
import { MODELS, PLAIN_NAMES, type ModelName } from "../fields/models.js";
import { HYPERPARAMETERS } from "../inference/hyperparameters.js";
import { cellText, parseNumber } from "../io/cells.js";
import { suggestion } from "../io/tables/names.js";
import type { TableSource } from "../io/tables/given.js";
import { DATE_FORMATS } from "../io/tables/spelling.js";
import { isEncoding } from "../io/text.js";
import type { Mesh } from "../mesh/mesh.js";
import type { SparseMatrix } from "../sparse/sparse-matrix.js";
import type { Progress } from "./options.js";

/** A schema that also takes a flag's text. Text that `read` cannot make sense of fails as text. */
const fromText = <T extends z.ZodType>(read: (text: string) => unknown, schema: T) =>
  z.preprocess((value) => (typeof value === "string" ? read(value) : value), schema);

const numeric = (test: (value: number) => boolean, wanted: string) =>
  fromText(parseNumber, z.number(`must be ${wanted}`).refine(test, `must be ${wanted}`));
const positive = numeric((value) => value > 0, "a number above 0");
const whole = (least: number, most: number) =>
  numeric(
    (value) => Number.isInteger(value) && value >= least && value <= most,
    `a whole number from ${least} to ${most}`,
  );
const choice = <const T extends string>(...values: [T, ...T[]]) => z.enum(values, `must be ${values.join(" or ")}`);
const text = z.string("must be a name").min(1, "must be a name");
const split = (list: string) => list.split(",").map((item) => item.trim());
const timeText = z.union([z.string(), z.number(), z.date()], "must be a date or a number").transform(cellText);

function assignments(list: string): Record<string, string> | string {
  const pairs = split(list).map((item) => item.split("=").map((side) => side.trim()));
  const wellFormed =
    pairs.every((pair) => pair.length === 2) && new Set(pairs.map(([name]) => name)).size === pairs.length;
  return wellFormed ? (Object.fromEntries(pairs) as Record<string, string>) : list;
}

const byHyperparameter = <T extends z.ZodType>(schema: T, example: string) =>
  z.partialRecord(
    z.enum(HYPERPARAMETERS),
    schema,
    `must look like ${example}, with each of ${HYPERPARAMETERS.join(", ")} at most once`,
  );

const tailStatement = fromText(
  (statement) => {
    const [bound, probability, ...rest] = statement.split(":");
    return rest.length > 0 ? statement : { bound, probability };
  },
  z.strictObject(
    { bound: positive, probability: numeric((p) => p > 0 && p < 1, "between 0 and 1") },
    "must be BOUND:PROBABILITY",
  ),
);

function bytes(size: string): number {
  const [, amount = "", prefix = ""] = /^([\d.]+) *([KMGT]?)I?B?$/.exec(size.toUpperCase()) ?? [];
  return parseNumber(amount) * 1024 ** (prefix ? "KMGT".indexOf(prefix) + 1 : 0);
}

/** Conditions as pairs of a column and its allowed values. */
function conditions(where: unknown): unknown {
  if (typeof where !== "string" && !Array.isArray(where)) {
    return where && typeof where === "object"
      ? Object.entries(where).map(([name, v]) => [name, [v].flat().map(cellText)])
      : where;
  }
  const allowed = new Map<string, string[]>();
  for (const condition of [where].flat()) {
    const [, name, value] = /^([^=]+)=(.*)$/s.exec(String(condition)) ?? [];
    if (name === undefined) return null;
    allowed.set(name.trim(), [...(allowed.get(name.trim()) ?? []), value.trim()]);
  }
  return [...allowed];
}

const isObject = (value: unknown): value is Record<string, unknown> => typeof value === "object" && value !== null;
const mesh = z.custom<string | Mesh>(
  (value) =>
    typeof value === "string" ||
    (isObject(value) && value.vertices instanceof Float64Array && value.triangles instanceof Int32Array),
  "must be a file, or vertices in a Float64Array with triangles in an Int32Array",
);
const table = z.custom<TableSource>(
  (value) => typeof value === "string" || isObject(value),
  "must be one or more paths, an array of rows, an object of columns or an Arrow table",
);
const signal = z.instanceof(AbortSignal, { error: "must be an AbortSignal" }).optional();
const seed = whole(0, Number.MAX_SAFE_INTEGER).default(1);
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

const model = {
  model: z
    .preprocess(
      (name) => Object.entries(PLAIN_NAMES).find(([plain]) => plain === name)?.[1] ?? String(name),
      z.enum(MODEL_NAMES, `must be one of ${[...MODEL_NAMES, ...Object.keys(PLAIN_NAMES)].join(", ")}`),
    )
    .optional(),
  fix: fromText(assignments, byHyperparameter(positive, "sigma=2,noiseSd=0.5")).default({}),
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

export const machineSchema = z.strictObject(machine);
export const pointsSchema = z.strictObject({ ...reading, points: table, signal });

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
  start: fromText(assignments, byHyperparameter(positive, "rangeSpace=500,sigma=2")).optional(),
  partitions: byDirection(whole(1, 100_000), "time=8,space=4").optional(),
  overlap: byDirection(whole(0, 1e9), "time=10,space=2")
    .transform((layers) => (typeof layers === "number" ? { time: layers, space: layers } : layers))
    .optional(),
  preconditioner: choice("auto", ...PRECONDITIONERS).optional(),
  dryRun: z.boolean("must be true or false").default(false),
  resume: z.boolean("must be true or false").default(false),
  out: text.optional(),
});

export const meshSchema = fitSchema.partial({ value: true });
export const predictionFileSchema = z.strictObject({ ...reading, ...maps, at: text.optional() });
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

export const flagOf = (option: string): string =>
  `--${option.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;

/** Options with their defaults filled in, or an InputError about the first that is wrong. */
export function parseOptions<T extends z.ZodObject>(schema: T, options: unknown): z.output<T> {
  if (!isObject(options)) throw new InputError("The options must be an object.");
  const result = schema.safeParse(options);
  if (result.success) return result.data;
  const issue = result.error.issues.find(({ path }) => path.length === 0) ?? result.error.issues[0];
  const [name, ...inner] = issue.path.map(String);
  if (issue.code === "unrecognized_keys" && issue.path.length === 0)
    throw new InputError(`There is no option ${issue.keys[0]}.${suggestion(issue.keys[0], Object.keys(schema.shape))}`);
  const flag = flagOf(name);
  const given = options[name];
  if (given === undefined) throw new InputError(`The option ${name} is required.`);
  const shown = isObject(given) ? "" : ` It is ${JSON.stringify(String(given))}.`;
  const part = issue.code === "invalid_key" || inner.length === 0 ? "" : `: ${inner.join(" ")}`;
  throw new InputError(`${flag}${part} ${issue.message}.${shown}`);
}
