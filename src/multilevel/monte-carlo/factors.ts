import { InputError } from "../../errors.js";
import type { Entries } from "../level-model.js";

/** The entries of the named factors from `inside`, and all others from `outside`. */
export function mixed(
  factors: Readonly<Record<string, Entries>>,
  names: readonly string[],
  inside: Float64Array,
  outside: Float64Array,
): Float64Array {
  const input = outside.slice();
  for (const name of names) {
    const entries = factors[name];
    if ("from" in entries) input.set(inside.subarray(entries.from, entries.to), entries.from);
    else for (let k = 0; k < entries.length; k++) input[entries[k]] = inside[entries[k]];
  }
  return input;
}

/** Refuses factors that overlap, or that an input of this length does not have. */
export function checkFactors(factors: Readonly<Record<string, Entries>>, length: number): void {
  const owners = new Array<string | undefined>(length);
  for (const [name, entries] of Object.entries(factors)) {
    const isStretch = typeof entries === "object" && entries !== null && "from" in entries;
    const indices = isStretch
      ? Array.from({ length: Math.min((entries.to ?? length) - entries.from, length + 1) }, (_, k) => entries.from + k)
      : Array.from(entries ?? []);
    if (indices.length === 0)
      throw new InputError(
        `The factor ${name} is empty. Give indices of the input's ${length} numbers, or { from, to }.`,
      );
    for (const i of indices) {
      if (!(Number.isInteger(i) && i >= 0 && i < length))
        throw new InputError(
          `The factor ${name} has the entry ${i}, and the input has the entries 0 to ${length - 1}.`,
        );
      if ((owners[i] ??= name) !== name) throw new InputError(`Entry ${i} is in both ${owners[i]} and ${name}.`);
    }
  }
}
