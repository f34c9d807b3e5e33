// Checks a user's control problem, and makes of it what an inversion runs on.
import { matrix } from "../../dense/matrix.js";
import { selectKernels } from "../../dense/select.js";
import { InputError } from "../../errors.js";
import { wholeCholesky, type WholeCholesky } from "../../fields/whole-cholesky.js";
import type { ControlObjective, ControlProblem, Cost } from "../../inverse/discrepancy/control-problem.js";
import type { Rooted, StatePrior, Study } from "../../inverse/discrepancy/study.js";
import type { InverseProblem } from "../../inverse/problem.js";
import { solve } from "../../sparse/solve.js";
import { findEntry } from "../../sparse/sparse-matrix.js";
import { Workspace } from "../../sparse/workspace.js";
import { numbers, requireKnown, whole } from "../arguments.js";
import type { GaussianField } from "../fields/gaussian-field.js";
import { isObject } from "../schema-parts.js";
import { meshOfPrior } from "./problem-mesh.js";
import { requireMethods } from "./problem-source.js";
import { sparsePrecision } from "./sparse-precision.js";

type GivenPrior = ControlProblem["discrepancyPrior"];

function rootedOf(name: string, prior: GivenPrior): Rooted {
  requireMethods(name, prior, "applyRoot applyRootTransposed");
  const size = whole(`The size of ${name}`, prior.size, 1);
  const rootTransposed = (x: Float64Array) =>
    numbers(`What ${name}.applyRootTransposed returns`, prior.applyRootTransposed(x.slice()));
  return {
    size,
    columns: rootTransposed(new Float64Array(size)).length,
    root: (noise) => numbers(`What ${name}.applyRoot returns`, prior.applyRoot(noise.slice()), size),
    rootTransposed,
  };
}

/** With L the precision and R square, (αI + λRᵀR)⁻¹ = RᵀL(αL + λI)⁻¹LR. Each shift is factorised once. */
function shiftedInverseOf(field: GaussianField): StatePrior["shiftedInverse"] {
  const q = sparsePrecision([field]);
  if (!q) return undefined;
  const [workspace, factors] = [new Workspace(selectKernels()), new Map<string, WholeCholesky | undefined>()];
  return (alpha, lambda) => {
    const key = `${alpha} ${lambda}`;
    if (!factors.has(key)) {
      const value = q.value.map((entry) => alpha * entry);
      for (let i = 0; i < q.size; i++) value[findEntry(q, i, i)] += lambda;
      factors.set(key, wholeCholesky({ ...q, value }, workspace));
    }
    const factor = factors.get(key)?.factor;
    if (!factor) return undefined;
    return (x) => {
      const b = matrix(1, q.size, field.applyPrecision(field.applyRoot(x)));
      return field.applyRootTransposed(field.applyPrecision(solve(factor, b, workspace, { into: b }).data));
    };
  };
}

/** The user's methods get copies, which they may change. */
function objectiveOf(objective: ControlObjective): ControlObjective {
  function costOf(name: string, cost: Cost): Cost {
    requireMethods(`objective.${name}`, cost, "value gradient hessian");
    return {
      value: (x) => cost.value(x.slice()),
      gradient: (x) => cost.gradient(x.slice()),
      hessian: (x, direction) => cost.hessian(x.slice(), direction.slice()),
    };
  }
  const costs = { state: costOf("state", objective?.state), control: costOf("control", objective.control) };
  requireKnown(objective, "state control precondition");
  if (objective.precondition === undefined) return costs;
  requireMethods("objective", objective, "precondition");
  return { ...costs, precondition: (gradient) => objective.precondition?.(gradient.slice()) ?? [] };
}

/** A `ProblemReader`. The problem's model is a `Study`. */
export function readControlProblem(given: unknown, name: string): InverseProblem {
  if (!isObject(given))
    throw new InputError(
      `${name} must be an object with a model, an objective, a discrepancyPrior and a controlPrior.`,
    );
  requireKnown(given, "model objective discrepancyPrior controlPrior start mesh");
  const { model, objective, discrepancyPrior, controlPrior, start = 0, mesh } = given as unknown as ControlProblem;
  requireMethods("model", model, "linearize");
  requireMethods("controlPrior", controlPrior, "applyPrecision");
  const [controls, states] = [rootedOf("controlPrior", controlPrior), rootedOf("discrepancyPrior", discrepancyPrior)];
  const { size } = controls;
  const study: Study = {
    async linearize(control) {
      const linear = await model.linearize(control);
      if (linear?.value?.length === states.size) return linear;
      throw new InputError(`The state has ${linear?.value?.length} numbers, and discrepancyPrior has ${states.size}.`);
    },
    objective: objectiveOf(objective),
    controls: {
      ...controls,
      precision: (x) =>
        numbers("What controlPrior.applyPrecision returns", controlPrior.applyPrecision(x.slice()), size),
    },
    states: {
      ...states,
      shiftedInverse: "parts" in discrepancyPrior ? shiftedInverseOf(discrepancyPrior as GaussianField) : undefined,
    },
    start: numbers("start", typeof start === "number" ? new Float64Array(size).fill(start) : start, size),
  };
  const same = (x: Float64Array) => x;
  return {
    model: study,
    prior: { size, applyRoot: same, applyRootTransposed: same, variances: () => new Float64Array(size).fill(1) },
    mesh: mesh ?? meshOfPrior(controlPrior),
  };
}
