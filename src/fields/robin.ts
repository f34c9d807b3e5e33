// Daon and Stadler, "Mitigating the influence of the boundary on PDE-based covariance operators": the coefficient β of
// βu + ∂u/∂n = 0 with which the covariance (κ² − Δ)⁻² stays nearest to that of free space,
//
//     β(y) = −∫(Φ1 ∂Φ2/∂n + Φ2 ∂Φ1/∂n) dx / 2∫Φ1Φ2 dx,
//
// over the domain, where Φp is the Green's function of (κ² − Δ)^p in free space.
import { cellRule } from "../mesh/cell-rules.js";
import { pointIn, type Facet, type Simplices } from "../mesh/simplices.js";
import { gaussLegendre } from "../numerics/quadrature.js";
import { besselK } from "../numerics/special.js";

/** `centroid` takes the exact Φ at the cells' centres, and `radial` those of linear elements of the mesh's own size. */
export type RobinRule = "centroid" | "radial";

/** Φ1Φ2 at x = κr, and minus its derivative. Constant factors cancel. */
type Product = (x: number) => readonly [value: number, fall: number];

/** Beyond this κr the integrands are below 1e-6. */
const REACH = 8;

function exactProduct(dimension: number): Product {
  if (dimension === 1) return (x) => [(1 + x) * Math.exp(-2 * x), (1 + 2 * x) * Math.exp(-2 * x)];
  if (dimension === 3) return (x) => [Math.exp(-2 * x) / x, (Math.exp(-2 * x) * (2 + 1 / x)) / x];
  // Bessel functions are dear, so they are interpolated in log x.
  const [least, step] = [Math.log(1e-9), 0.005];
  const table = Array.from({ length: Math.ceil((Math.log(REACH) - least) / step) + 2 }, (_, k) => {
    const x = Math.exp(least + k * step);
    const [k0, k1] = [besselK(0, x), besselK(1, x)];
    return [x * k0 * k1, x * (k0 * k0 + k1 * k1)];
  });
  return (x) => {
    const at = Math.max(0, (Math.log(x) - least) / step);
    const [low, high, share] = [table[Math.floor(at)], table[Math.floor(at) + 1], at % 1];
    return [low[0] + share * (high[0] - low[0]), low[1] + share * (high[1] - low[1])];
  };
}

/** From ∫(Φ1′v′ + Φ1v) x^(d−1) dx = v(0) with elements of length h, and the same with the source Φ1 for Φ2. */
function discreteProduct(dimension: number, h: number): Product {
  const n = Math.ceil((2 * REACH) / h) + 2;
  const [mass, massBeside, pivot, beside] = [0, 1, 2, 3].map(() => new Float64Array(n));
  const { nodes, weights } = gaussLegendre(3);
  for (let i = 0; i + 1 < n; i++) {
    nodes.forEach((t, k) => {
      const weight = h * weights[k] * (h * (i + t)) ** (dimension - 1);
      [1 - t, t].forEach((shape, end) => {
        mass[i + end] += weight * shape ** 2;
        pivot[i + end] += weight * (shape ** 2 + h ** -2);
      });
      massBeside[i] += weight * t * (1 - t);
      beside[i] += weight * (t * (1 - t) - h ** -2);
    });
  }
  for (let i = 1; i < n; i++) pivot[i] -= beside[i - 1] ** 2 / pivot[i - 1];
  function solve(x: Float64Array): Float64Array {
    for (let i = 1; i < n; i++) x[i] -= (beside[i - 1] / pivot[i - 1]) * x[i - 1];
    for (let i = n - 1; i >= 0; i--) x[i] = (x[i] - beside[i] * (x[i + 1] ?? 0)) / pivot[i];
    return x;
  }
  const first = solve(mass.map((_, i) => Number(i === 0)));
  const second = solve(
    first.map(
      (own, i) => mass[i] * own + massBeside[i] * (first[i + 1] ?? 0) + (i && massBeside[i - 1] * first[i - 1]),
    ),
  );
  return (x) => {
    const [i, t] = [Math.floor(x / h), (x / h) % 1];
    const [rise1, rise2] = [first[i + 1] - first[i], second[i + 1] - second[i]];
    const [one, two] = [first[i] + t * rise1, second[i] + t * rise2];
    return [one * two, -(one * rise2 + two * rise1) / h];
  };
}

/** At some points of the boundary. Where the domain is not convex the optimum may be negative, and then it is 0. */
export function robinCoefficients(
  mesh: Simplices,
  kappa: number,
  kind: RobinRule,
  places: readonly Pick<Facet, "centre" | "normal">[],
): Float64Array {
  const { dimension, measure } = mesh;
  const edge = (([1, 2, 6][dimension - 1] * measure.reduce((a, b) => a + b)) / measure.length) ** (1 / dimension);
  const product = kind === "radial" ? discreteProduct(dimension, kappa * edge) : exactProduct(dimension);
  const rule =
    kind === "radial"
      ? cellRule(dimension, 2)
      : [{ at: new Array<number>(dimension + 1).fill(1 / (dimension + 1)), weight: 1 }];

  // The points are sorted into cubes of the reach, so that a place meets only those around its own.
  const cubeOf = (point: readonly number[]) => point.map((x) => Math.floor((kappa * x) / REACH));
  const cubes = new Map<string, number[]>();
  for (let c = 0; c < measure.length; c++) {
    for (const { at, weight } of rule) {
      const point = pointIn(mesh, c, at);
      const key = cubeOf(point).join();
      if (!cubes.has(key)) cubes.set(key, []);
      cubes.get(key)?.push(...point, weight * measure[c]);
    }
  }
  return Float64Array.from(places, ({ centre, normal }) => {
    let [falls, values] = [0, 0];
    for (let k = 0; k < 27; k++) {
      const points =
        cubes.get(
          cubeOf(centre)
            .map((own, axis) => own + (Math.floor(k / 3 ** axis) % 3) - 1)
            .join(),
        ) ?? [];
      for (let p = 0; p < points.length; p += 4) {
        const [x, y, z] = [centre[0] - points[p], centre[1] - points[p + 1], centre[2] - points[p + 2]];
        const r = Math.sqrt(x * x + y * y + z * z);
        if (kappa * r >= REACH) continue;
        const [value, fall] = product(kappa * r);
        values += points[p + 3] * value;
        falls += (points[p + 3] * fall * (x * normal[0] + y * normal[1] + z * normal[2])) / r;
      }
    }
    return values > 0 ? Math.max(0, (kappa * falls) / (2 * values)) : NaN;
  });
}
