import type { Communicator } from "../../runtime/communicator.js";
import { matrix, type Matrix } from "../dense/matrix.js";
import { addToColumns, gatherColumns } from "../sparse/solve.js";
import type { Workspace } from "../sparse/workspace.js";
import { assign, forEachRecord, partCount, type Placement } from "./assign.js";
import type { Assignment } from "./assignment.js";
import { planDomains, type PlanOptions } from "./plan.js";
import { Share, type Workload } from "./share.js";
import { unknownCount, type Stencil, type StencilValues, type Traces } from "./stencil.js";

type Method = keyof Share;
type Command = { [M in Method]: { method: M; args: Parameters<Share[M]> } }[Method] | { load: Assignment };

/** Carries out the coordinator's commands on one rank. */
function interpreter(communicator: Communicator, workspace: Workspace): (command: Command) => unknown[] {
  let share: Share | undefined;
  return (command) => {
    if ("load" in command) {
      share = undefined; // so that the old factors may be freed while the new pieces are analysed
      share = new Share(communicator, workspace, command.load);
      return [];
    }
    const current = share as Share;
    return communicator.gather((current[command.method] as (...args: unknown[]) => unknown)(...command.args), {
      move: true,
    });
  };
}

function sumArrays(arrays: readonly Float64Array[]): Float64Array {
  return arrays.reduce((sum, array) => sum.map((value, i) => value + array[i]));
}

export type FactorOutcome =
  | { readonly status: "factored"; readonly logDeterminant: number }
  | { readonly status: "not-positive-definite"; readonly unknown: number };

/**
 * Exact substructuring (Zhumekenov, Krainski and Rue, "Parallel selected inversion for space-time Gaussian Markov
 * random fields", eq 24), as rank 0 sees it. It holds one matrix at a time. Blocks of vectors have a row for each
 * vector and a column for each unknown.
 */
export class Substructuring {
  private readonly perform: (command: Command) => unknown[];
  private placements: Placement[] = [];
  private sizes = { unknowns: 0, knots: 0, keptSlots: 0 };

  constructor(
    private readonly communicator: Communicator,
    readonly workspace: Workspace,
  ) {
    this.perform = interpreter(communicator, workspace);
  }

  /** Splits a matrix over the ranks, which analyse their pieces. Nothing large is allocated before `factor`. */
  load(stencil: Stencil, options?: PlanOptions): { parts: number; workloads: Workload[] } {
    const domains = planDomains(stencil, this.communicator.size, options);
    const assigned = assign(stencil, domains, this.communicator.size);
    this.placements = assigned.map(([, placement]) => placement);
    this.sizes = { unknowns: unknownCount(stencil), knots: stencil.knots, keptSlots: stencil.keptSlots };
    this.issue((rank) => ({ load: assigned[rank][0] }));
    return { parts: partCount(domains), workloads: this.call("workload", () => []) };
  }

  /** Gives up factors, for this share of the memory that could be saved. Returns the operations of computing them. */
  economise(share: number): number {
    return this.call("economise", () => [share]).reduce((sum, operations) => sum + operations);
  }

  /** With a right-hand side b, the following `invert` also gives Q⁻¹b. */
  factor(values: StencilValues, b?: Float64Array): FactorOutcome {
    const own = b && this.split(matrix(1, b.length, b));
    const results = this.call("factor", (rank) => [values, own?.(rank)[0] ?? null]);
    for (const [rank, { failure }] of results.entries()) {
      if (failure !== undefined)
        return { status: "not-positive-definite", unknown: this.placements[rank].unknowns[failure] };
    }
    return { status: "factored", logDeterminant: results.reduce((sum, part) => sum + part.logDeterminant, 0) };
  }

  /** L⁻ᵀz, which has covariance Q⁻¹ if z is white noise. L depends on the parts. */
  colour(z: Matrix): Matrix {
    return this.join(z.rows, this.call("colour", this.split(z)));
  }

  /** The inner products b_iᵀ Q⁻¹ b_j. */
  inverseGram(b: Matrix): Matrix {
    return matrix(b.rows, b.rows, sumArrays(this.call("inverseGram", this.split(b))));
  }

  /** The selected inverse, reduced to its traces. With `keep`, its kept entries stay on the ranks for `kept`. */
  invert(keep: boolean): Traces & { readonly solution: Float64Array } {
    const parts = this.call("invert", () => [keep]);
    return {
      coefficients: sumArrays(parts.map((part) => part.coefficients)),
      data: parts.reduce((sum, part) => sum + part.data, 0),
      corner: parts[0].corner,
      solution: this.join(
        1,
        parts.map((part) => part.solution),
      ).data,
    };
  }

  /** The inverse on the kept slots of each knot in turn. A slot that reaches past the last knot holds 0. */
  kept(): Float64Array {
    const { knots, keptSlots } = this.sizes;
    const records = new Float64Array(knots * keptSlots);
    this.call("kept", () => []).forEach((own, rank) => {
      this.placements[rank].domains.forEach((domain, d) => {
        const inverse = own[d];
        forEachRecord(domain, inverse.length, keptSlots, (e, record) => (records[record] = inverse[e]));
      });
    });
    return records;
  }

  private issue(commandFor: (rank: number) => Command): unknown[] {
    for (let rank = 1; rank < this.communicator.size; rank++) this.communicator.send(rank, commandFor(rank));
    return this.perform(commandFor(0));
  }

  private call<M extends Method>(method: M, argsFor: (rank: number) => Parameters<Share[M]>): ReturnType<Share[M]>[] {
    return this.issue((rank) => ({ method, args: argsFor(rank) }) as Command) as ReturnType<Share[M]>[];
  }

  private split(b: Matrix): (rank: number) => [Float64Array, number] {
    return (rank) => {
      const { unknowns } = this.placements[rank];
      const own = matrix(b.rows, unknowns.length);
      gatherColumns(b, unknowns, own);
      return [own.data, b.rows];
    };
  }

  private join(vectors: number, parts: readonly Float64Array[]): Matrix {
    const x = matrix(vectors, this.sizes.unknowns);
    this.placements.forEach(({ unknowns }, rank) => {
      addToColumns(matrix(vectors, unknowns.length, parts[rank]), unknowns, x);
    });
    return x;
  }
}

/** Every rank calls this. Rank 0 runs `job` and returns its result, while the others do what its solver asks. */
export function coordinate<T>(
  communicator: Communicator,
  workspace: Workspace,
  job: (solver: Substructuring) => T,
): T | undefined {
  if (communicator.rank === 0) {
    const result = job(new Substructuring(communicator, workspace));
    for (let rank = 1; rank < communicator.size; rank++) communicator.send(rank, null);
    return result;
  }
  const perform = interpreter(communicator, workspace);
  for (let command; (command = communicator.receive<Command | null>(0));) perform(command);
  return undefined;
}
