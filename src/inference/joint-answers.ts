// What the marginal variances of a fit cannot tell: forecasts, joint draws and averages.
import type { Span } from "../../partitions/time-slabs.js";
import { decide, scatter } from "../../runtime/collectives.js";
import { matrix } from "../dense/matrix.js";
import type { Conditioned } from "../domains/conditioner.js";
import { lengthOf } from "../domains/spread.js";
import { InputError } from "../errors.js";
import { joinArrays } from "../numerics/arrays.js";
import { PURPOSE, uniforms } from "../numerics/random.js";
import { HeldPosterior } from "./held-posterior.js";
import { openSystem, type JointMachine, type JointSystem, type SavedSystem } from "./joint-system.js";
import { Mixture } from "./mixture.js";
import type { Posterior } from "./posterior.js";
import type { Draws } from "./row-entries.js";

/** A linear combination of the unknowns of a span. */
export interface Combination {
  readonly unknowns: Int32Array;
  readonly weights: Float64Array;
}

export interface Questions {
  /** The knots that are asked about. They may pass the fitted ones. */
  readonly span: Span;
  /** Whether the marginal moments are wanted from the last fitted knot on. */
  readonly future?: boolean;
  readonly draws?: { readonly count: number; readonly seed: number };
  readonly combinations?: readonly Combination[];
}

/** The posterior on some knots. */
export interface Future extends Pick<Posterior, "mean" | "records" | "corner" | "seams" | "seamCorrections"> {
  readonly span: Span;
}

export interface Answers {
  readonly future?: Future;
  readonly draws?: Draws;
  readonly combinations?: Record<"mean" | "variance", Float64Array>;
}

/** The series goes on so far past the last knot that is asked for, which keeps that one clear of the prior's end. */
const PADDING = 12;
/** The solver's draws are numbered in runs of this length, one for each point of the design. No more are made. */
export const DRAWS_PER_POINT = 100_000;
/** The numbers of a block of vectors. */
const BLOCK = { numbers: 2 ** 24, vectors: 32 };

/** Every rank calls this. */
function solved<T>({ solver }: JointSystem, result: T | undefined | false): T {
  if (result) return result;
  return decide<null, never>(solver.spread.communicator, null, () => {
    throw new InputError(
      "The joint posterior's precision is singular to rounding, or too ill-conditioned to iterate on.",
    );
  });
}

const blockRows = ({ solver: { spread } }: JointSystem) =>
  Math.max(1, Math.min(BLOCK.vectors, Math.floor(BLOCK.numbers / (spread.nodes * spread.knots))));

/** Rank 0 returns a block of vectors on the unknowns of a span. */
function onSpan({ solver: { spread }, structure: { layout } }: JointSystem, x: Float64Array, rows: number, span: Span) {
  const { own, communicator } = spread;
  const held = new HeldPosterior(communicator, own, { mean: x.subarray(0, rows * lengthOf(own) * layout.nodes) });
  return joinArrays([held.show(span).mean, x.subarray(x.length - rows * (layout.sites + layout.effects))]);
}

function futureOf(system: JointSystem, span: Span): Future {
  const { solver, structure, points } = system;
  const { spread } = solver;
  const mixture = new Mixture({ stencil: structure.stencil, spread });
  let seams: Conditioned["seams"];
  for (const { theta, weight } of points) {
    const { values, right } = system.at(theta);
    const posterior = solved(system, solver.condition(values, right, []));
    mixture.add(weight, posterior);
    seams ??= posterior.seams;
  }
  const { solution, kept, corner } = mixture.finish();
  const held = new HeldPosterior(spread.communicator, spread.own, {
    records: kept,
    seamCorrections: seams?.corrections,
  });
  const { records, seamCorrections } = held.show(span);
  return { span, mean: onSpan(system, solution, 1, span), records, corner, seams: seams?.layout, seamCorrections };
}

/** Each draw first picks its hyperparameters. Those that pick the same take a run of the solver's draws. */
function drawsOf(system: JointSystem, span: Span, { count, seed }: NonNullable<Questions["draws"]>): Draws {
  const { solver, points, structure } = system;
  const { size, communicator } = solver.spread;
  const { nodes, sites, effects } = structure.layout;
  const unknowns = communicator.rank === 0 ? lengthOf(span) * nodes + sites + effects : 0;
  const all = new Float64Array(unknowns * count);
  const lots = uniforms({ seed, purpose: PURPOSE.hyperparameters, draw: 0 }, count);
  let below = 0;
  points.forEach(({ theta, weight }, k) => {
    const [least, most] = [below, k === points.length - 1 ? 1 : (below += weight)];
    const numbers = Array.from(lots.keys()).filter((d) => lots[d] > least && lots[d] <= most);
    if (numbers.length === 0) return;
    const { values, right } = system.at(theta);
    const mean = solved(system, solver.prepare(values) && solver.solve(matrix(1, size, right))).data;
    for (let done = 0, step = blockRows(system); done < numbers.length; done += step) {
      const rows = Math.min(step, numbers.length - done);
      const { data } = solved(system, solver.draw(seed, k * DRAWS_PER_POINT + done, rows));
      for (let i = 0; i < size; i++) for (let r = 0; r < rows; r++) data[i * rows + r] += mean[i];
      const part = onSpan(system, data, rows, span);
      for (let i = 0; i < unknowns; i++)
        for (let r = 0; r < rows; r++) all[i * count + numbers[done + r]] = part[i * rows + r];
    }
  });
  return { span, count, values: all };
}

/** Rank 0 brings the combinations. */
function momentsOf(system: JointSystem, span: Span, all: readonly Combination[] = []) {
  const { solver, points, structure } = system;
  const { size, communicator, spans } = solver.spread;
  const { nodes } = structure.layout;
  const own = scatter(communicator, (rank) =>
    all.map(({ unknowns, weights }): Combination => {
      const [field, shift] = [lengthOf(span) * nodes, (span.from - spans[rank].from) * nodes];
      const border = size - structure.layout.sites - structure.layout.effects - field;
      const isHere = (_: number, p: number) =>
        unknowns[p] < field
          ? unknowns[p] + shift >= 0 && unknowns[p] + shift < lengthOf(spans[rank]) * nodes
          : rank === 0;
      return {
        unknowns: unknowns.filter(isHere).map((i) => i + (i < field ? shift : border)),
        weights: weights.filter(isHere),
      };
    }),
  );
  const along = ({ unknowns, weights }: Combination, x: Float64Array, rows: number, r: number) =>
    weights.reduce((sum, weight, p) => sum + weight * x[unknowns[p] * rows + r], 0);

  const found = points.map(({ theta }) => {
    const { values, right } = system.at(theta);
    const mean = solved(system, solver.prepare(values) && solver.solve(matrix(1, size, right))).data;
    const variances = new Float64Array(own.length);
    for (let first = 0, step = blockRows(system); first < own.length; first += step) {
      const some = own.slice(first, first + step);
      const b = matrix(some.length, size);
      some.forEach(({ unknowns, weights }, r) => unknowns.forEach((i, p) => (b.data[i * b.rows + r] = weights[p])));
      const { data } = solved(system, solver.solve(b));
      some.forEach((combination, r) => (variances[first + r] = along(combination, data, b.rows, r)));
    }
    const means = Float64Array.from(own, (combination) => along(combination, mean, 1, 0));
    return { means: communicator.reduce(means), variances: communicator.reduce(variances) };
  });
  const mixed = (of: (at: (typeof found)[number], k: number) => number) =>
    Float64Array.from(own, (_, k) => found.reduce((sum, at, i) => sum + points[i].weight * of(at, k), 0));
  const mean = mixed(({ means }, k) => means[k]);
  return { mean, variance: mixed(({ means, variances }, k) => variances[k] + (means[k] - mean[k]) ** 2) };
}

/** Every rank calls this. Rank 0 brings the fit and the questions, and gets the answers. */
export function answer(machine: JointMachine, given?: { saved: SavedSystem; questions: Questions }): Answers {
  const fitted = given?.saved.system.model.axis.knots ?? 0;
  const { combinations, ...rest } = given?.questions ?? ({} as Questions);
  const { span, future, draws, last, combined } = machine.communicator.broadcast({
    ...rest,
    last: fitted - 1,
    combined: combinations !== undefined,
  });
  const knots = span.to > fitted ? span.to + PADDING : fitted;
  const system = openSystem(machine, draws !== undefined, given && { saved: given.saved, knots });
  return {
    future: future ? futureOf(system, { from: Math.max(last, span.from), to: span.to }) : undefined,
    draws: draws && drawsOf(system, span, draws),
    combinations: combined ? momentsOf(system, span, combinations) : undefined,
  };
}
