// The model of docs/model.md in covariance form, written straight from its formulas, for meshes in the plane.
import { add, build, dot, identity, invert, kronecker, multiply, range, scaled, transpose } from "./dense.js";

export const ORDERS = { 121: [1, 2, 1], 102: [1, 0, 2], 202: [2, 0, 2], 220: [2, 2, 0], matern: [0, 0, 2] };

const corner = ({ vertices }, node) => [vertices[3 * node], vertices[3 * node + 1]];
const turn = (a, b, c) => (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0]);
export const trianglesOf = ({ triangles }) =>
  range(triangles.length / 3).map((t) => Array.from(triangles.subarray(3 * t, 3 * t + 3)));

/** The square root of H, by the series of the exponential. */
function rootOfTensor({ stretchEast = 1, stretchNortheast = 1 }) {
  const [a, b] = [Math.log(stretchEast) / 2, Math.log(stretchNortheast) / 2];
  let [sum, term] = [identity(2), identity(2)];
  for (let k = 1; k < 30; k++)
    sum = add(
      sum,
      (term = scaled(
        multiply(term, [
          [a, b],
          [b, -a],
        ]),
        1 / k,
      )),
    );
  return sum;
}

/** The mesh on which an anisotropic field is isotropic. */
export function unstretched(mesh, theta) {
  const [first, second] = invert(rootOfTensor(theta)).inverse;
  const moved = range(mesh.vertices.length / 3).flatMap((i) => [
    dot(first, corner(mesh, i)),
    dot(second, corner(mesh, i)),
    0,
  ]);
  return { ...mesh, vertices: moved };
}

/** By the cotangent formula. */
export function denseElements(mesh) {
  const n = mesh.vertices.length / 3;
  const [c, g] = [build(n, n, () => 0), build(n, n, () => 0)];
  for (const nodes of trianglesOf(mesh)) {
    for (const k of range(3)) {
      const [apex, i, j] = range(3).map((step) => nodes[(k + step) % 3]);
      const [p, q, r] = [apex, i, j].map((node) => corner(mesh, node));
      const twiceArea = Math.abs(turn(p, q, r));
      const half = ((q[0] - p[0]) * (r[0] - p[0]) + (q[1] - p[1]) * (r[1] - p[1])) / twiceArea / 2;
      c[apex][apex] += twiceArea / 6;
      g[i][j] -= half;
      g[j][i] -= half;
      g[i][i] += half;
      g[j][j] += half;
    }
  }
  return { c, g };
}

export function denseTime(order, n, h, ends) {
  if (order === 0) return [[[1]]];
  const gram = (a, b = a) => multiply(transpose(a), b);
  const stencil = (weights) => build(n + 1 - weights.length, n, (i, j) => weights[j - i] ?? 0);
  const m = build(n, n, (i, j) => (i !== j ? 0 : i === 0 || i === n - 1 ? h / 2 : h));
  const d = stencil([-1 / h, 1 / h]);
  const v = [identity(n)[0], identity(n)[n - 1]];
  if (order === 1) return [m, scaled(gram(v), ends === "inla" ? 0.5 : 1), scaled(gram(d), h)];
  const slopes = [d[0].map((x) => -x), d[n - 2]];
  const j2 = add(add(scaled(gram(d), 2 * h), gram(v, slopes)), gram(slopes, v));
  return [m, scaled(gram(v), 2), j2, scaled(gram(slopes), 2), scaled(gram(stencil([1, -2, 1])), h ** -3)];
}

export function densePrior(model, mesh, { knots, step, ends }, { rangeSpace, rangeTime, sigma, ...stretches }) {
  const [at, as, ae] = ORDERS[model];
  const nu = ae + as * (at - 0.5) - 1;
  const gs = Math.sqrt(8 * nu) / rangeSpace;
  const gt = at === 0 ? 1 : (rangeTime * gs ** as) / Math.sqrt(8 * (at - 0.5));
  const gammaOfHalves = [NaN, Math.sqrt(Math.PI), Math.sqrt(Math.PI) / 2];
  const ct = at === 0 ? 1 : gammaOfHalves[at] / Math.sqrt(4 * Math.PI);
  const ge2 = ct / (4 * Math.PI * nu * gs ** (2 * nu)) / (gt * sigma ** 2);
  const { c, g } = denseElements(unstretched(mesh, stretches));
  const operator = add(multiply(invert(c).inverse, g), identity(c.length), gs ** 2);
  const k = (m) => (m === 0 ? c : multiply(k(m - 1), operator));
  return denseTime(at, knots, step, ends)
    .map((j, index) => scaled(kronecker(j, k(ae + as * (at - index / 2))), ge2 * gt ** index))
    .reduce((sum, term) => add(sum, term));
}

export function projector(mesh, { knots, step }, { x, y, time = 0 }) {
  const n = mesh.vertices.length / 3;
  const inSpace = new Array(n).fill(0);
  trianglesOf(mesh).some((nodes) => {
    const p = nodes.map((node) => corner(mesh, node));
    const weights = range(3).map((k) => turn([x, y], p[(k + 1) % 3], p[(k + 2) % 3]) / turn(...p));
    const inside = weights.every((weight) => weight >= -1e-12);
    if (inside) nodes.forEach((node, k) => (inSpace[node] = weights[k]));
    return inside;
  });
  return range(knots).flatMap((knot) =>
    inSpace.map((weight) => weight * Math.max(0, 1 - Math.abs(time / step - knot))),
  );
}

/**
 * Universal kriging with a flat prior on the effects. `effects` gives a row's covariates, the intercept first. The field is
 * the model's, unless its `covariance` is given.
 */
export function denseFit({ model, mesh, axis, rows, effects, covariance }, theta) {
  const prior = covariance?.(theta) ?? invert(densePrior(model, mesh, axis, theta)).inverse;
  const a = rows.map((row) => projector(mesh, axis, row));
  const cross = multiply(a, prior);
  const offset = (r, s) => (r.x === s.x && r.y === s.y ? (theta.siteSd ?? 0) ** 2 : 0);
  const v = invert(
    build(
      rows.length,
      rows.length,
      (i, j) => dot(cross[i], a[j]) + offset(rows[i], rows[j]) + (i === j ? theta.noiseSd ** 2 : 0),
    ),
  );
  const x = rows.map(effects);
  const y = rows.map((row) => row.value);
  const xv = multiply(transpose(x), v.inverse);
  const gls = invert(multiply(xv, x));
  const beta = multiply(gls.inverse, xv).map((row) => dot(row, y));
  const residual = y.map((value, i) => value - dot(x[i], beta));
  const apply = (m, vector) => m.map((row) => dot(row, vector));
  const weights = apply(v.inverse, residual);
  const free = rows.length - beta.length;
  return {
    evidence: -(free * Math.log(2 * Math.PI) + v.logDeterminant + gls.logDeterminant + dot(residual, weights)) / 2,
    beta,
    betaSd: gls.inverse.map((row, j) => Math.sqrt(row[j])),
    predict(point) {
      const b = projector(mesh, axis, point);
      const k = rows.map((row, i) => dot(cross[i], b) + offset(row, point));
      const u = effects(point).map((value, j) => value - dot(xv[j], k));
      const own = Math.max(...rows.map((row) => offset(row, point)));
      const variance = dot(b, apply(prior, b)) + own - dot(k, apply(v.inverse, k)) + dot(u, apply(gls.inverse, u));
      const unseen = theta.noiseSd ** 2 + (theta.siteSd ?? 0) ** 2 - own;
      return {
        mean: dot(effects(point), beta) + dot(k, weights),
        sd: Math.sqrt(variance),
        sdObserved: Math.sqrt(variance + unseen),
      };
    },
  };
}
