// The exact variances of multilevel terms on periodic grids with a constant length. Level l's output before it is
// prolonged is u = G·z or its square, for standard normal z on the finest grid. Shifts by one coarsest cell change no
// law, so a few columns of each matrix tell all.
import { diffusionField, filteredModel } from "whittle-gmrf/multilevel";
import { dot, range } from "./dense.js";

export const LINE = { cells: [512], periodic: true };
export const PLANE = { cells: [64, 32], extent: [2, 1], periodic: true };
export const UNFILTERED = { preFilter: false, postFilter: false };

const unit = (size, i) => new Float64Array(size).with(i, 1);

/** The simulator x ↦ A·x on each level. */
export function linearModel({ length, ...options }) {
  const fields = [];
  return filteredModel({
    ...options,
    evaluate(level, noise, { cells, widths }) {
      fields[level] ??= diffusionField({ cells, length, extent: options.extent, periodic: options.periodic });
      const scale = 1 / Math.sqrt(widths.reduce((a, b) => a * b));
      return fields[level].applyRoot(noise.map((x) => scale * x));
    },
  });
}

export function restrictTo(model, level, input) {
  for (let l = model.levels - 1; l > level; l--) input = model.restrict(l, input);
  return input;
}

export function prolongFrom(model, level, outputs) {
  for (let l = level + 1; l < model.levels; l++) outputs = model.prolong(l, outputs);
  return outputs;
}

/** ‖(F_l − F_(l−1))·W^½‖² in the norm of W, for a linear model on the line. */
export function linearVariances(model) {
  const [size, period] = [LINE.cells[0], 2 ** (model.levels - 1)];
  const variances = range(model.levels).fill(0);
  for (const j of range(period)) {
    const column = (l) => prolongFrom(model, l, model.evaluate(l, restrictTo(model, l, unit(size, j))));
    range(model.levels)
      .map(column)
      .forEach((own, l, all) => {
        const difference = l === 0 ? own : own.map((value, i) => value - all[l - 1][i]);
        variances[l] += dot(difference, difference) / (size * period);
      });
  }
  return variances;
}

/**
 * The same for the squares of a linear model on the plane, from Cov(u², v²) = 2·Cov(u, v)². Both filters must be on or
 * both off, so that restriction is the transpose of prolongation.
 */
export function squaredVariances(model) {
  const volume = 2 / 2048;
  /** E⟨f_l − Ef_l, f_k − Ef_k⟩ = 2·volume·Σ_ij (P_lᵀP_k)_ij·Cov(u_i, v_j)² */
  function covariance(l, k) {
    const [period, across] = [2 ** k, 64 / 2 ** (model.levels - 1 - k)];
    const terms = range(period ** 2).map((c) => {
      const e = unit(model.size(k), (c % period) + across * Math.floor(c / period));
      const overlap = restrictTo(model, l, prolongFrom(model, k, e));
      const between = model.evaluate(l, restrictTo(model, l, prolongFrom(model, k, model.evaluate(k, e))));
      return overlap.reduce((sum, weight, i) => sum + weight * (volume * between[i]) ** 2, 0);
    });
    return 2 * volume * model.size(0) * terms.reduce((a, b) => a + b);
  }
  return range(model.levels).map(
    (l) => covariance(l, l) + (l === 0 ? 0 : covariance(l - 1, l - 1) - 2 * covariance(l, l - 1)),
  );
}

/** What `allocateSamples` takes, for the cost of 100 evaluations on the finest grid. */
export const budgetOf = (model, variances) => ({
  variances,
  costs: variances.map((_, l) => model.cost(l) + (l === 0 ? 0 : model.cost(l - 1))),
  budget: 100 * model.cost(model.levels - 1),
});
