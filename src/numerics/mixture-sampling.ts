// Importance sampling from a Gaussian mixture that grows where it covers its target worst (Raftery and Bao, "Estimating
// and projecting trends in HIV/AIDS generalized epidemics using incremental mixture importance sampling").
import { principalAxes } from "./principal-axes.js";
import { square } from "./small-matrix.js";
import type { Square, Vector } from "./small-matrix.js";

/** Minus a log density that has a mode near 0, and a rough gradient of it. */
export interface Target {
  readonly dropAt: (t: Vector) => number;
  readonly slopeAt: (t: Vector) => Vector;
}

export interface Draw {
  readonly t: Vector;
  readonly drop: number;
}

export interface WeightedDraw extends Draw {
  readonly weight: number;
}

/** t = centre + Σ zₖ spreadₖ for a standard normal z, and zₖ = gaugeₖ·(t − centre). `height` is det(gauge). */
interface Component {
  readonly centre: Vector;
  readonly spread: Square;
  readonly gauge: Square;
  readonly height: number;
}

export interface Cover {
  readonly components: readonly Component[];
  /** Equally many from each component. */
  readonly draws: readonly Draw[];
}

/** The mixture covers this power of the density, which is wider, so that the tails are drawn often. */
const TEMPER = 0.7;
const DRAWS_EACH = 24;
/** No component is spent on a point further below the mode than this, plus the dimension. */
const DEEPEST = 9;

/** A Gaussian with the size of the target's curvature at `centre`, or about twice `reach` where that is flat. */
function componentAt(target: Target, centre: Vector, reach: Vector): Component {
  const slope = target.slopeAt(centre);
  const moved = reach.map((length, i) => target.slopeAt(centre.with(i, centre[i] + 1e-5 * length)));
  const { values, axes } = principalAxes(square(reach.length, (i, j) => ((moved[i][j] - slope[j]) * reach[j]) / 1e-5));
  const roots = values.map((value) => Math.sqrt(TEMPER * Math.abs(value) + 0.3));
  return {
    centre,
    spread: axes.map((axis, k) => axis.map((value, j) => (value * reach[j]) / roots[k])),
    gauge: axes.map((axis, k) => axis.map((value, j) => (value * roots[k]) / reach[j])),
    height: roots.reduce((product, root, j) => (product * root) / reach[j], 1),
  };
}

function densityOf({ centre, gauge, height }: Component, t: Vector): number {
  let squared = 0;
  for (let k = 0; k < gauge.length; k++) {
    const row = gauge[k];
    let z = 0;
    for (let j = 0; j < row.length; j++) z += row[j] * (t[j] - centre[j]);
    squared += z * z;
  }
  return squared > 80 ? 0 : height * Math.exp(-squared / 2);
}

/** The steps of Richtmyer's sequence, the square roots of the first primes. */
function richtmyerSteps(count: number): number[] {
  const primes: number[] = [];
  for (let n = 2; primes.length < count; n++) if (primes.every((prime) => n % prime !== 0)) primes.push(n);
  return primes.map(Math.sqrt);
}

const fraction = (x: number) => x - Math.floor(x);

/** Evenly spread draws: points `first` onwards of Richtmyer's sequence, under Box and Muller's transform. */
function drawsOf(target: Target, { centre, spread }: Component, first: number, count: number): Draw[] {
  const d = centre.length;
  const steps = richtmyerSteps(d + 1);
  return Array.from({ length: count }, (_, i) => {
    const t = [...centre];
    for (let k = 0; k < d; k += 2) {
      const radius = Math.sqrt(-2 * Math.log(fraction((first + i + 1) * steps[k])));
      const angle = 2 * Math.PI * fraction((first + i + 1) * steps[k + 1]);
      const a = radius * Math.cos(angle);
      const b = radius * Math.sin(angle);
      for (let j = 0; j < d; j++) t[j] += a * spread[k][j] + (k + 1 < d ? b * spread[k + 1][j] : 0);
    }
    return { t, drop: target.dropAt(t) };
  });
}

/** Puts each new component on the draw, or the point of `known`, at which the mixture falls shortest. */
export function cover(target: Target, known: readonly Vector[], reach: Vector, size: number): Cover {
  const components: Component[] = [];
  const pool = known.map((t) => ({ t, drop: target.dropAt(t) }));
  const wanted: number[] = [];
  const covered: number[] = [];
  let centre: Vector = reach.map(() => 0);
  while (components.length < size) {
    const component = componentAt(target, centre, reach);
    covered.forEach((sum, i) => (covered[i] = sum + densityOf(component, pool[i].t)));
    components.push(component);
    pool.push(...drawsOf(target, component, pool.length, DRAWS_EACH));
    for (const { t, drop } of pool.slice(covered.length)) {
      wanted.push(drop < DEEPEST + reach.length ? Math.exp(-TEMPER * drop) : 0);
      covered.push(components.reduce((sum, each) => sum + densityOf(each, t), Number.MIN_VALUE));
    }
    centre = pool[wanted.reduce((worst, w, i) => (w * covered[worst] > wanted[worst] * covered[i] ? i : worst), 0)].t;
  }
  return { components, draws: pool.slice(known.length) };
}

/** The components' shares that bring the mixture nearest to the tempered target, by a few steps of EM. None is 0. */
function sharesOf({ components, draws }: Cover): Vector {
  const densities = draws.map(({ t }) => components.map((component) => densityOf(component, t)));
  const weights = draws.map(({ drop }, i) => Math.exp(-TEMPER * drop) / densities[i].reduce((a, b) => a + b));
  let shares = components.map(() => 1 / components.length);
  for (let step = 0; step < 4; step++) {
    const next = shares.map(() => 0);
    densities.forEach((row, i) => {
      const scale = weights[i] / row.reduce((sum, density, k) => sum + shares[k] * density, 0);
      if (scale > 0) for (let k = 0; k < row.length; k++) next[k] += scale * shares[k] * row[k];
    });
    const total = next.reduce((a, b) => a + b);
    shares = next.map((share) => (0.9 * share) / total + 0.1 / next.length);
  }
  return shares;
}

/** About `count` draws of the target, with weights that sum to 1. */
export function sample(target: Target, covering: Cover, count: number): WeightedDraw[] {
  const { components } = covering;
  const counts = sharesOf(covering).map((share) => Math.ceil(share * count));
  const draws = components.flatMap((component, k) => drawsOf(target, component, k * count, counts[k]));
  const weights = draws.map(
    ({ t, drop }) => Math.exp(-drop) / components.reduce((sum, each, k) => sum + counts[k] * densityOf(each, t), 0),
  );
  const total = weights.reduce((a, b) => a + b);
  return draws.map(({ t, drop }, i) => ({ t, drop, weight: weights[i] / total })).filter(({ weight }) => weight > 0);
}
