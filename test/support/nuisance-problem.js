import { maternField } from "whittle-gmrf/fields";
import { boxMesh } from "whittle-gmrf/mesh";
import { build, dot } from "./dense.js";
import { blurred, DATA } from "./inverse-problems.js";

export const COUPLING = build(DATA.length, 6, (i, j) => 0.1 * Math.cos(i + 2 * j + i * j));

/** Fβ + Ga, of which the model has gain·Fβ alone. The accurate solve fails where a starts above `most`. */
export function linearPair({ most = Infinity, strength = 1, gain = 1 } = {}) {
  const problem = blurred({ linear: true });
  function predict(field, a) {
    if (a[0] > most) throw new Error("the solver diverged");
    return problem.model.linearize(field).value.map((value, i) => value + strength * dot(COUPLING[i], a));
  }
  const scaled = (x) => x.map((value) => gain * value);
  function linearize(field) {
    const { value, jvp, vjp } = problem.model.linearize(field);
    return { value: scaled(value), jvp: (x) => jvp(scaled(x)), vjp: (x) => vjp(scaled(x)) };
  }
  return {
    ...problem,
    model: { linearize },
    nuisance: { prior: maternField({ mesh: boxMesh([5]), range: 0.5 }), priorMean: 0.5, predict },
  };
}
