import { MOST_SAMPLES, USUAL_SAMPLES, USUAL_TOLERANCE } from "../domains/rbmc/effort.js";
import type { MemoryPlan } from "../domains/rbmc/memory-plan.js";
import type { RbmcRequest, Tuning } from "../domains/rbmc/stencil-rbmc.js";
import type { Pace } from "../domains/rbmc/tune.js";
import { apply, dotProduct, invertDefinite, square } from "../numerics/small-matrix.js";
import type { Evidence, EvidenceErrors } from "./evidence.js";
import type { Hyperparameters } from "./hyperparameters.js";
import type { Crew } from "./level.js";
import { breakdownAt, type Mode } from "./mode.js";

/** How a level is being sampled, and what may still be revised. It goes into checkpoints. */
export interface SamplingState {
  /** Its samples are for the posterior at the mode. A gradient sums over the whole field, and needs fewer. */
  readonly tuning: Tuning;
  readonly searchSamples: number;
  readonly tunedAt: Hyperparameters;
  readonly revisions: number;
}

const isState = (from: Hyperparameters | SamplingState): from is SamplingState => typeof from.tuning === "object";

const MOST_REVISIONS = 3;
/** A search that ends a factor this far from where the effort was tuned has it tuned again. */
const RETUNING_FACTOR = 2;
/** The draws may move the mode by this many posterior deviations, or else a search takes more. */
export const MODE_ERROR = 0.2;
const SEARCH_SAMPLES = { fewest: 16, most: 512 };

/** The Monte Carlo standard error of the logarithm of each free hyperparameter, and the largest in posterior deviations. */
export function modeErrors({ probe, curvature, names, free }: Mode): { each: number[]; largest: number } {
  const covariance = invertDefinite(curvature);
  const index = free.map((name) => names.indexOf(name));
  const noise = square(free.length, (i, j) => probe.evidence.errors?.gradient[index[i]][index[j]] ?? 0);
  const each = covariance.map((row) => Math.sqrt(Math.max(0, dotProduct(row, apply(noise, row)))));
  return { each, largest: Math.max(0, ...each.map((error, i) => error / Math.sqrt(covariance[i][i]))) };
}

/** Sets the effort of RBMC on the open level. */
export class Sampling {
  state: SamplingState;
  plan: MemoryPlan;
  /** Known if the effort was tuned here, and not taken from a checkpoint. */
  pace?: Pace;

  /** With `searching`, evaluations are only as exact as a search needs, until `finish`. */
  constructor(
    private readonly crew: Crew,
    private readonly request: RbmcRequest,
    private readonly names: readonly string[],
    private readonly requireRoom: (bytes: number) => void,
    from: Hyperparameters | SamplingState,
    private searching: boolean,
  ) {
    const searchSamples = request.samples ?? SEARCH_SAMPLES.fewest;
    this.state = isState(from) ? from : { tuning: this.tuneAt(from), searchSamples, tunedAt: from, revisions: 0 };
    this.plan = this.adopt();
  }

  /** After a search. Returns whether the effort was changed, so that the search must go on. */
  revise(mode: Mode): boolean {
    const { theta } = mode.probe;
    const { overlap, samples, preconditioner } = this.request;
    const { searchSamples, tunedAt, revisions } = this.state;
    if (revisions >= MOST_REVISIONS || mode.stop !== "converged") return false;
    const moved = mode.free.some((name) => Math.abs(Math.log(theta[name] / tunedAt[name])) > Math.log(RETUNING_FACTOR));
    const excess = modeErrors(mode).largest / MODE_ERROR;
    let change: Partial<SamplingState>;
    if (moved && !(overlap && samples && preconditioner)) change = { tuning: this.tuneAt(theta), tunedAt: theta };
    else if (excess > 1 && samples === undefined && searchSamples < SEARCH_SAMPLES.most)
      change = { searchSamples: Math.min(SEARCH_SAMPLES.most, 8 * Math.ceil((1.3 * searchSamples * excess ** 2) / 8)) };
    else return false;
    this.state = { ...this.state, ...change, revisions: revisions + 1 };
    this.plan = this.adopt();
    return true;
  }

  /** The evidence at the mode in full, with as many draws as the variances turn out to need. */
  finish(latest: Evidence, evaluate: () => Evidence): Evidence {
    const { tolerance, samples: given } = this.request;
    const most = tolerance === undefined ? USUAL_SAMPLES.most : MOST_SAMPLES;
    for (let evidence = latest; ; evidence = evaluate()) {
      const { tuning, searchSamples } = this.state;
      const taken = this.searching ? searchSamples : tuning.samples;
      const excess = (evidence.errors as EvidenceErrors).largest / (tolerance ?? USUAL_TOLERANCE);
      // A tolerance that was not asked for is not worth an evaluation of its own.
      if (!this.searching && (excess <= 1 || given || taken >= most || tolerance === undefined)) return evidence;
      const samples =
        given ?? Math.max(taken, USUAL_SAMPLES.fewest, Math.min(most, Math.ceil(1.1 * taken * excess ** 2)));
      this.take(samples);
    }
  }

  /** Sets the draws of a full evaluation. */
  take(samples: number): void {
    this.state = { ...this.state, tuning: { ...this.state.tuning, samples } };
    this.searching = false;
    this.plan = this.adopt();
  }

  private tuneAt(theta: Hyperparameters): Tuning {
    const tuned = this.crew.command("tune", theta);
    if (tuned && "needed" in tuned) this.requireRoom(tuned.needed);
    if (!tuned || "needed" in tuned) throw breakdownAt(theta, this.names, "rbmc");
    this.pace = tuned.pace;
    return tuned.tuning;
  }

  private adopt(): MemoryPlan {
    const { tuning, searchSamples } = this.state;
    const plan = this.crew.command(
      "adopt",
      this.searching ? { ...tuning, samples: searchSamples, rough: true } : tuning,
    );
    this.requireRoom(plan.needed);
    return plan;
  }
}
