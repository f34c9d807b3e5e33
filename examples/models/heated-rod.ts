// A heat source z on (0, 1) should bring the temperature u near a target. The cheap model is −u'' = z, and the expensive one
// is −u'' + 0.5u' = z. Both have ∂u/∂n + 2u = 0 at the ends, and linear elements.
import { maternField } from "whittle-gmrf/fields";
import type { ControlObjective, ControlProblem, ForwardModel } from "whittle-gmrf/inverse";
import { boxMesh } from "whittle-gmrf/mesh";

/** A tridiagonal matrix: below, on and above the diagonal of each row. */
type Bands = readonly [Float64Array, Float64Array, Float64Array];

const times = ([below, on, above]: Bands, x: Float64Array) =>
  x.map((value, i) => (i > 0 ? below[i] * x[i - 1] : 0) + on[i] * value + (i + 1 < x.length ? above[i] * x[i + 1] : 0));

function solve([below, on, above]: Bands, b: Float64Array): Float64Array {
  const [pivot, x] = [on.slice(), b.slice()];
  for (let i = 1; i < x.length; i++) {
    pivot[i] -= (below[i] * above[i - 1]) / pivot[i - 1];
    x[i] -= (below[i] * x[i - 1]) / pivot[i - 1];
  }
  for (let i = x.length - 1; i >= 0; i--) x[i] = (x[i] - (i + 1 < x.length ? above[i] * x[i + 1] : 0)) / pivot[i];
  return x;
}

const dot = (x: Float64Array, y: Float64Array) => x.reduce((sum, value, i) => sum + value * y[i], 0);

export function heatedRod(nodes = 200) {
  const h = 1 / (nodes - 1);
  const places = new Float64Array(nodes).map((_, i) => i * h);

  /** Of −diffusion·u'' + velocity·u' + reaction·u, with a Robin term. */
  function bands({ diffusion = 0, velocity = 0, reaction = 0, robin = 0 }): Bands {
    const [on, beside] = [diffusion / h + (reaction * h) / 3, -diffusion / h + (reaction * h) / 6];
    return [
      places.map(() => beside - velocity / 2),
      places.map((_, i) => (i > 0 ? on + velocity / 2 : robin) + (i < nodes - 1 ? on - velocity / 2 : robin)),
      places.map(() => beside + velocity / 2),
    ];
  }
  const [mass, penalty] = [bands({ reaction: 1 }), bands({ reaction: 10, diffusion: 0.01 })];

  function solver(velocity: number) {
    const operator = bands({ diffusion: 1, velocity, robin: 2 });
    const transposed: Bands = [operator[2], operator[1], operator[0]];
    const state = (source: Float64Array) => solve(operator, times(mass, source));
    const model: ForwardModel = {
      linearize: (source) => ({
        value: state(source),
        jvp: state,
        vjp: (weights) => times(mass, solve(transposed, weights)),
        hvp: () => new Float64Array(nodes),
      }),
    };
    return { state, model };
  }

  /** ½(x − centre)ᵀA(x − centre) */
  function quadratic(a: Bands, centre: Float64Array): ControlObjective["state"] {
    const off = (x: Float64Array) => x.map((value, i) => value - centre[i]);
    return {
      value: (x) => dot(off(x), times(a, off(x))) / 2,
      gradient: (x) => times(a, off(x)),
      hessian: (_, direction) => times(a, direction),
    };
  }
  const wanted = places.map((x) => 50 - 30 * (x - 0.5) ** 2);
  const objective: ControlObjective = {
    state: quadratic(mass, wanted),
    control: quadratic(penalty, new Float64Array(nodes)),
    precondition: (gradient) => solve(penalty, gradient),
  };

  /** The field of precision DM⁻¹D, where D = scale·(diffusion·K + M). */
  function prior(scale: number, diffusion: number) {
    const kappa = diffusion ** -0.5;
    const sigma = Math.sqrt(kappa / 4) / scale;
    return maternField({ mesh: boxMesh([nodes - 1]), range: Math.sqrt(12) / kappa, sigma, mass: "consistent" });
  }

  const [cheap, expensive] = [solver(0), solver(0.5)];
  return {
    problem: { model: cheap.model, objective, discrepancyPrior: prior(15, 5e-3), controlPrior: prior(1, 1e-5) },
    options: {
      expensive: expensive.state,
      trials: (optimum: Float64Array) => [optimum.map((z, i) => z + Math.cos(Math.PI * places[i]))],
      noiseSd: 0.1,
    },
    /** With derivatives, which a real study would lack. It serves to judge the update. */
    expensiveModel: expensive.model,
    expensiveCost: (z: Float64Array) => objective.state.value(expensive.state(z)) + objective.control.value(z),
    /** In L², relative to the second. */
    distance(z: Float64Array, from: Float64Array): number {
      const gap = z.map((value, i) => value - from[i]);
      return Math.sqrt(dot(gap, times(mass, gap)) / dot(from, times(mass, from)));
    },
  };
}

/** For workers to load. */
export default (nodes?: number): ControlProblem => heatedRod(nodes).problem;
