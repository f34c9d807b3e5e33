// A user's reaction-diffusion model, and its checks.
import { InputError } from "../../../errors.js";
import type { Forcing, Reaction, ReactionSystem } from "../../../inverse/kalman/system.js";
import { simplicesOf, type SimplexMesh } from "../../../mesh/simplices.js";
import { joinArrays } from "../../../numerics/arrays.js";
import { short } from "../../../words.js";
import { atNodes, numbers, positive, requireKnown, type Varying } from "../../arguments.js";
import { isObject } from "../../schema-parts.js";

export interface Species {
  /** κ, which may be 0. */
  readonly diffusion: number;
  /** The state at time 0, which counts as exact. */
  readonly initial: Varying;
  /** The model's error in this species' equation. By default there is none. */
  readonly forcing?: Forcing;
}

/** ∂u/∂t = κ∇²u + r(u) + ξ for each species, with no flux through the walls. */
export interface ReactionDiffusion extends Reaction {
  readonly mesh: SimplexMesh;
  /** By name, in the order in which `reaction` takes them. */
  readonly species: Readonly<Record<string, Species>>;
}

function checkedSpecies(name: string, given: Species): ReactionSystem["species"][number] {
  if (!/^[A-Za-z]\w*$/.test(name))
    throw new InputError(`A species' name must be a letter and then letters, digits or _, unlike "${name}".`);
  if (!isObject(given as unknown)) throw new InputError(`The species ${name} must be { diffusion, initial, forcing }.`);
  requireKnown(given, "diffusion initial forcing");
  const diffusion = given.diffusion === 0 ? 0 : positive(`${name}.diffusion`, given.diffusion);
  if (given.forcing === undefined) return { name, diffusion };
  if (!isObject(given.forcing as unknown)) throw new InputError(`${name}.forcing must be { sd, length }.`);
  requireKnown(given.forcing, "sd length");
  const [sd, length] = (["sd", "length"] as const).map((key) =>
    positive(`${name}.forcing.${key}`, given.forcing?.[key]),
  );
  return { name, diffusion, forcing: { sd, length } };
}

export function systemOf(found: unknown, name: string): ReactionSystem {
  const model = found as ReactionDiffusion;
  if (typeof model?.reaction !== "function" || typeof model.jacobian !== "function")
    throw new InputError(`${name} must be { mesh, species, reaction, jacobian }, of which the last two are functions.`);
  const given = isObject(model.species) ? Object.entries(model.species) : [];
  if (given.length === 0) throw new InputError(`${name} needs species by name, such as { u: { diffusion, initial } }.`);
  const [mesh, species] = [simplicesOf(model.mesh), given.map(([key, one]) => checkedSpecies(key, one))];
  const initial = joinArrays(given.map(([key, one]) => atNodes(`${key}.initial`, mesh, one.initial)));
  return { mesh, species, initial, kinetics: model };
}

/** The species' initial values at a few nodes. */
function samplesOf({ mesh: { nodes }, species, initial }: ReactionSystem): number[][] {
  const count = Math.min(nodes, 16);
  return Array.from({ length: count }, (_, k) =>
    species.map((_, a) => initial[a * nodes + Math.floor((k * nodes) / count)]),
  );
}

/** Some initial values, with the reaction and the jacobian there. It refuses results that are malformed. */
export function probeOf(system: ReactionSystem): Float64Array {
  const { kinetics, species } = system;
  return joinArrays(
    samplesOf(system).flatMap((values) => {
      const place = `at (${values.map((value) => short(value)).join(", ")})`;
      return [
        Float64Array.from(values),
        numbers(`The reaction ${place}`, kinetics.reaction([...values]), species.length),
        numbers(`The jacobian ${place}`, kinetics.jacobian([...values]), species.length ** 2),
      ];
    }),
  );
}

/** A wrong jacobian may leave the mean's steps right and the covariance wrong, so it is compared with differences. */
export function jacobianWarnings(system: ReactionSystem): string[] {
  const [{ kinetics, species }, samples] = [system, samplesOf(system)];
  for (const values of samples) {
    const slopes = Array.from(kinetics.jacobian([...values]));
    for (const [b, value] of values.entries()) {
      const step = 1e-6 * (Math.abs(value) || 1e-2 * Math.max(...samples.map((other) => Math.abs(other[b]))) || 1);
      const [above, below] = [step, -step].map((by) => Array.from(kinetics.reaction(values.with(b, value + by))));
      for (const [a, { name }] of species.entries()) {
        const [given, found] = [slopes[a * species.length + b], (above[a] - below[a]) / (2 * step)];
        const row = slopes.slice(a * species.length, (a + 1) * species.length).map(Math.abs);
        if (
          !(Math.abs(given - found) > 1e-4 * Math.max(...row) + (1e-13 * Math.abs(above[a])) / step + 1e3 * step ** 2)
        )
          continue;
        return [
          `The jacobian gives ${short(given)} for the change of ${name}'s rate with ${species[b].name} at (${values.map((x) => short(x)).join(", ")}), and differences of the reaction give ${short(found)}. Unless the reaction has a kink there, mend it, or the variances are wrong.`,
        ];
      }
    }
  }
  return [];
}
