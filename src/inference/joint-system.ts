import { scatter } from "../../runtime/collectives.js";
import type { Communicator } from "../../runtime/communicator.js";
import type { Conditioner } from "../domains/conditioner.js";
import { fitWithin } from "../domains/exact/budget.js";
import { Substructuring } from "../domains/exact/substructuring.js";
import { requireMemory, type MemoryLimit } from "../domains/memory.js";
import { StencilRbmc } from "../domains/rbmc/stencil-rbmc.js";
import { lengthOf, Spread } from "../domains/spread.js";
import type { StencilValues } from "../domains/stencil.js";
import type { Workspace } from "../sparse/workspace.js";
import { dataWeightAt } from "./evidence.js";
import type { Hyperparameters } from "./hyperparameters.js";
import { LatentPrior } from "./latent-prior.js";
import type { Posterior, System } from "./posterior.js";
import { structureOf, withoutMesh, type LatentModel, type Structure } from "./structure.js";

export type SavedSystem = Pick<
  Posterior,
  "design" | "mesh" | "standardisation" | "siteEffects" | "system" | "dataRecords" | "dataMoments"
>;

/** One rank's part of a fit's joint posterior, perhaps over more knots than were fitted. */
export interface JointSystem {
  readonly structure: Structure;
  readonly solver: Conditioner;
  readonly points: System["points"];
  /** The posterior's precision, and the right-hand side whose solution is its mean. */
  at(theta: Hyperparameters): { values: StencilValues; right: Float64Array };
}

function modelOf({ design, mesh, standardisation, siteEffects, system }: SavedSystem, knots: number): LatentModel {
  return {
    ...system.model,
    axis: { ...system.model.axis, knots },
    mesh,
    siteCell: siteEffects?.triangle ?? new Int32Array(0),
    effects: standardisation.scale.length,
    groups: design.groups.map(({ name, levels }) => ({ name, levels: levels.length })),
  };
}

export interface JointMachine {
  readonly communicator: Communicator;
  readonly workspace: Workspace;
  readonly memory: MemoryLimit;
}

/** A draw follows the parts, so their number follows the size alone. */
const partsForDraws = (unknowns: number) => (unknowns < 5e5 ? 2 : 8);

function solverOf(
  machine: JointMachine,
  { stencil, layout }: Structure,
  sampling: System["sampling"],
  forDraws: boolean,
) {
  const { communicator, workspace, memory } = machine;
  const bytesWith = ({ own }: Spread) => 8 * lengthOf(own) * (stencil.dataSlots + 2 * layout.slots + 80 * layout.nodes);
  const require = (needed: number) =>
    communicator.rank === 0 &&
    requireMemory(needed, "The joint posterior", "Allow it with --memory, or ask for earlier times.", memory.bytes);
  if (sampling) {
    const spread = new Spread(communicator, stencil);
    const system = { stencil, spread, sparse: stencil.border - layout.effects, workspace };
    const solver = new StencilRbmc(system, sampling.request, memory, bytesWith(spread));
    require(solver.adopt(sampling.tuning).needed);
    return solver;
  }
  const plan = forDraws ? { parts: partsForDraws(stencil.nodes * stencil.knots), forDraws } : {};
  const solver = new Substructuring(communicator, workspace, stencil, { ...plan, allHaveIt: stencil.knots > 1 });
  require(fitWithin(solver, memory, bytesWith(solver.spread)).needed);
  return solver;
}

/** Every rank calls this, and rank 0 brings the fit. The knots beyond the fitted ones have no data. */
export function openSystem(
  machine: JointMachine,
  forDraws: boolean,
  given?: { saved: SavedSystem; knots: number },
): JointSystem {
  const { communicator } = machine;
  const whole = given && modelOf(given.saved, given.knots);
  const { model, system, isGaussian } = communicator.broadcast(
    given &&
      whole && {
        model: given.knots > 1 || given.saved.system.sampling ? whole : withoutMesh(whole),
        system: { ...given.saved.system, dataCorner: new Float64Array(0) },
        isGaussian: !given.saved.design.likelihood,
      },
  ) as { model: LatentModel; system: System; isGaussian: boolean };
  const structure = structureOf(whole ?? model);
  const solver = solverOf(machine, structure, system.sampling, forDraws);
  const { spread } = solver;
  const { nodes, sites, effects } = structure.layout;
  const { dataSlots } = structure.stencil;

  const data = scatter(communicator, (rank) => {
    const { dataRecords, dataMoments } = given?.saved as SavedSystem;
    const { from, to } = spread.spans[rank];
    const part = (all: Float64Array, width: number, length: number) => {
      const own = new Float64Array(length);
      own.set(all.subarray(from * width, to * width));
      return own;
    };
    const border = dataMoments.subarray(dataMoments.length - sites - effects);
    const field = dataMoments.subarray(0, dataMoments.length - border.length);
    const moments = part(field, nodes, rank === 0 ? spread.size : (to - from) * nodes);
    if (rank === 0) moments.set(border, spread.size - border.length);
    return { records: part(dataRecords, dataSlots, (to - from) * dataSlots), moments };
  });
  solver.setData(data.records);
  const prior = new LatentPrior(structure, spread, system.effectsPrior, machine.workspace);
  const corner = given?.saved.system.dataCorner ?? system.dataCorner;
  return {
    structure,
    solver,
    points: system.points,
    at(theta) {
      const weight = dataWeightAt(theta, isGaussian);
      return { values: prior.precision(theta, weight, corner), right: prior.rightSide(weight, data.moments) };
    },
  };
}
