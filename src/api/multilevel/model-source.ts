// Where a user's model comes from, and whether it is one.
import { loadExport, resolveEntry, type Entry, type ResolvedEntry } from "../../../runtime/entry.js";
import { InputError } from "../../errors.js";
import type { LevelModel } from "../../multilevel/level-model.js";
import { requireKnown, whole } from "../arguments.js";
import { isObject } from "../schema-parts.js";

/** A module's export, which is a model, or a function that makes one from `options`. Each worker loads it. */
export interface ModelModule extends Entry {
  /** Plain data, with Float64Array, Int32Array and Uint8Array. */
  readonly options?: unknown;
}

export interface LoadableModel {
  readonly entry: ResolvedEntry;
  readonly options?: unknown;
}

export const MOST_LEVELS = 64;

export const OPTIONAL_METHODS = [
  "restrict",
  "refine",
  "drawPair",
  "prolong",
  "cost",
  "size",
  "factors",
  "logPrior",
] as const;

export function checkedModel(model: unknown, name: string): LevelModel {
  if (!isObject(model)) throw new InputError(`${name} must be an object with levels, draw and evaluate.`);
  for (const method of ["draw", "evaluate", ...OPTIONAL_METHODS.filter((optional) => model[optional] !== undefined)])
    if (typeof model[method] !== "function") throw new InputError(`${name} needs a function ${method}.`);
  whole("The model's levels", model.levels, 1, MOST_LEVELS);
  return model as unknown as LevelModel;
}

/** Undefined for a model that is given as an object. */
export function loadableOf(source: unknown): LoadableModel | undefined {
  if (typeof source === "string" || source instanceof URL) {
    if (/^https?:/.test(String(source))) throw new InputError("Give a UM-Bridge server as model: { url, levels }.");
    return { entry: resolveEntry({ module: source }) };
  }
  if (!isObject(source))
    throw new InputError("model must be a module's path, { module }, { url, levels }, or a LevelModel.");
  if ("evaluate" in source || !("module" in source || "url" in source)) return undefined;
  if ("url" in source) {
    const entry = resolveEntry({ module: new URL("um-bridge-model.js", import.meta.url), name: "umBridgeModel" });
    return { entry, options: { ...source, url: String(source.url) } };
  }
  requireKnown(source, "module name options");
  return { entry: resolveEntry(source as unknown as Entry), options: source.options };
}

export async function loadModel({ entry, options }: LoadableModel): Promise<LevelModel> {
  const name = `The export ${entry.name} of ${entry.url}`;
  const found = await loadExport(entry).catch((error: Error) => {
    throw new InputError(`The model ${entry.url} cannot be loaded: ${error.message}`);
  });
  return checkedModel(typeof found === "function" ? await found(options) : found, name);
}
