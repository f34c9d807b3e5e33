import { loadEntry, type ResolvedEntry } from "../../../runtime/entry.js";
import { InputError } from "../../errors.js";
import type { Family } from "./family.js";

export const LIKELIHOODS = ["gaussian", "poisson", "binomial", "negative-binomial", "gamma", "tweedie"] as const;

export type LikelihoodName = (typeof LIKELIHOODS)[number];

/** A likelihood as plain data: by its name, or by the module that makes a user's own. */
export type LikelihoodChoice = LikelihoodName | ResolvedEntry;

/** Undefined for the Gaussian. */
export async function loadFamily(choice: LikelihoodChoice = "gaussian"): Promise<Family | undefined> {
  if (choice === "gaussian") return undefined;
  if (typeof choice === "string") return (await import("./families.js")).FAMILIES[choice];
  const { familyOf } = await import("./own-family.js");
  let made: unknown;
  try {
    made = await (await loadEntry<() => unknown>(choice))();
  } catch (error) {
    throw new InputError(
      `The likelihood could not be loaded: ${error instanceof Error ? error.message : String(error)}`,
    );
  }
  return familyOf(made);
}
