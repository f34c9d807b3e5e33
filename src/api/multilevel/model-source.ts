// Where a user's model comes from, and whether it is one.
import { resolveEntry } from "../../../runtime/entry.js";
import { InputError } from "../../errors.js";
import type { LevelModel } from "../../multilevel/level-model.js";
import { whole } from "../arguments.js";
import { loadableOf, type Loadable } from "../runs/loading.js";
import { isObject } from "../schema-parts.js";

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
export function loadableModel(source: unknown): Loadable | undefined {
  if ((typeof source === "string" || source instanceof URL) && /^https?:/.test(String(source)))
    throw new InputError("Give a UM-Bridge server as model: { url, levels }.");
  if (typeof source !== "string" && !isObject(source))
    throw new InputError("model must be a module's path, { module }, { url, levels }, or a LevelModel.");
  if (typeof source === "string" || !("url" in source) || "evaluate" in source) return loadableOf(source);
  const entry = resolveEntry({ module: new URL("um-bridge-model.js", import.meta.url), name: "umBridgeModel" });
  return { entry, options: { ...source, url: String(source.url) } };
}
