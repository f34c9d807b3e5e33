// The kinds of value that options take, and how a wrong one is told.
import { z } from "zod";
import { resolveEntry, type Entry } from "../../runtime/entry.js";
import { InputError } from "../errors.js";
import { LIKELIHOODS, type LikelihoodChoice, type LikelihoodName } from "../inference/likelihoods/choice.js";
import { cellText, parseNumber } from "../io/cells.js";
import type { TableSource } from "../io/tables/given.js";
import { suggestion } from "../io/tables/names.js";
import type { CellMesh } from "../mesh/mesh.js";

/** A schema that also takes a flag's text. Text that `read` cannot make sense of fails as text. */
export const fromText = <T extends z.ZodType>(read: (text: string) => unknown, schema: T) =>
  z.preprocess((value) => (typeof value === "string" ? read(value) : value), schema);

export const numeric = (test: (value: number) => boolean, wanted: string) =>
  fromText(parseNumber, z.number(`must be ${wanted}`).refine(test, `must be ${wanted}`));
export const positive = numeric((value) => value > 0, "a number above 0");
export const anyNumber = numeric(() => true, "a number");
export const whole = (least: number, most: number) =>
  numeric(
    (value) => Number.isInteger(value) && value >= least && value <= most,
    `a whole number from ${least} to ${most}`,
  );
export const choice = <const T extends string>(...values: [T, ...T[]]) =>
  z.enum(values, `must be ${values.join(" or ")}`);
export const text = z.string("must be a name").min(1, "must be a name");
export const split = (list: string) => list.split(",").map((item) => item.trim());
export const timeText = z.union([z.string(), z.number(), z.date()], "must be a date or a number").transform(cellText);

export function assignments(list: string): Record<string, string> | string {
  const pairs = split(list).map((item) => item.split("=").map((side) => side.trim()));
  const wellFormed =
    pairs.every((pair) => pair.length === 2) && new Set(pairs.map(([name]) => name)).size === pairs.length;
  return wellFormed ? (Object.fromEntries(pairs) as Record<string, string>) : list;
}

/** Which names a model has is checked once its likelihood is loaded. */
export const byHyperparameter = <T extends z.ZodType>(schema: T, example: string) =>
  z.record(z.string(), schema.optional(), `must look like ${example}, with each name at most once`);

export const tailStatement = fromText(
  (statement) => {
    const [bound, probability, ...rest] = statement.split(":");
    return rest.length > 0 ? statement : { bound, probability };
  },
  z.strictObject(
    { bound: anyNumber, probability: numeric((p) => p > 0 && p < 1, "between 0 and 1") },
    "must be BOUND:PROBABILITY",
  ),
);

export function bytes(size: string): number {
  const [, amount = "", prefix = ""] = /^([\d.]+) *([KMGT]?)I?B?$/.exec(size.toUpperCase()) ?? [];
  return parseNumber(amount) * 1024 ** (prefix ? "KMGT".indexOf(prefix) + 1 : 0);
}

/** Conditions as pairs of a column and its allowed values. */
export function conditions(where: unknown): unknown {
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

export const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null;
export const mesh = z.custom<string | CellMesh>(
  (value) =>
    typeof value === "string" ||
    (isObject(value) &&
      value.vertices instanceof Float64Array &&
      (value.tetrahedra === undefined ? value.triangles : value.tetrahedra) instanceof Int32Array),
  "must be a file, or vertices in a Float64Array with triangles or tetrahedra in an Int32Array",
);
export const table = z.custom<TableSource>(
  (value) => typeof value === "string" || isObject(value),
  "must be one or more paths, an array of rows, an object of columns or an Arrow table",
);
export const signal = z.instanceof(AbortSignal, { error: "must be an AbortSignal" }).optional();
export const seed = whole(0, Number.MAX_SAFE_INTEGER).default(1);
export const switchedOn = z.boolean("must be true or false").default(false);

function likelihoodOf(given: unknown): LikelihoodChoice | null {
  if (LIKELIHOODS.includes(given as LikelihoodName)) return given as LikelihoodName;
  if (typeof given === "string") return /\.[cm]?[jt]s$/.test(given) ? resolveEntry({ module: given }) : null;
  const isEntry = isObject(given) && (typeof given.module === "string" || given.module instanceof URL);
  return isEntry ? resolveEntry(given as unknown as Entry) : null;
}

export const likelihood = z.preprocess(
  likelihoodOf,
  z.custom<LikelihoodChoice>(
    (value) => value !== null,
    `must be one of ${LIKELIHOODS.join(", ")}, or a .js module of your own`,
  ),
);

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
