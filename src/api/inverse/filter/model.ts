// A user's reaction-diffusion model, and its checks.
import { InputError } from "../../../errors.js";
import { sampledNodes, sizesOf, tryAt, valuesAt } from "../../../inverse/kalman/jacobian-check.js";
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

/** Refuses a reaction or a jacobian whose results are malformed at the start. */
export function checkKinetics(system: ReactionSystem): void {
  const { kinetics, species, initial } = system;
  for (const node of sampledNodes(system, initial)) {
    const values = valuesAt(system, initial, node);
    const place = `at (${values.map((value) => short(value)).join(", ")})`;
    numbers(`The reaction ${place}`, kinetics.reaction([...values]), species.length);
    numbers(`The jacobian ${place}`, kinetics.jacobian([...values]), species.length ** 2);
  }
}

/**
 * What a resumed run knows its model by, in parts of one unit each: every species' initial state, and its rate and that
 * rate's changes at some nodes. A term may vanish at the start, so they are also taken at the checkpoint's mean.
 */
export function probeOf(system: ReactionSystem, mean: Float64Array): Float64Array[] {
  const [{ species, initial, mesh }, sizes] = [system, sizesOf(system, mean)];
  const found = sampledNodes(system, mean)
    .flatMap((node) => [initial, mean].map((state) => valuesAt(system, state, node)))
    .map((values) => ({ rates: tryAt(system, "reaction", values), slopes: tryAt(system, "jacobian", values) }));
  return species.flatMap((_, a) => [
    initial.subarray(a * mesh.nodes, (a + 1) * mesh.nodes),
    Float64Array.from(
      found.flatMap(({ rates, slopes }) => [rates[a], ...sizes.map((size, b) => size * slopes[a * sizes.length + b])]),
      (value) => (Number.isFinite(value) ? value : 0),
    ),
  ]);
}
