// The model of docs/model.md in a volume, in covariance form.
import { add, build, dot, identity, invert, kronecker, multiply, range, scaled, transpose } from "./dense.js";

const ORDERS = { 121: [1, 2, 1], 102: [1, 0, 2], 202: [2, 0, 2], 220: [2, 2, 0], matern: [0, 0, 2] };
const apply = (matrix, vector) => matrix.map((row) => dot(row, vector));

/** With a row (1, x, y, z) of M for each corner, the columns of M⁻¹ are the coefficients of the basis functions. */
export function denseCells({ vertices, tetrahedra }) {
  return range(tetrahedra.length / 4).map((c) => {
    const nodes = Array.from(tetrahedra.subarray(4 * c, 4 * c + 4));
    const m = nodes.map((node) => [1, ...vertices.subarray(3 * node, 3 * node + 3)]);
    const { inverse, logDeterminant } = invert(multiply(transpose(m), m));
    return { nodes, basis: multiply(m, inverse), volume: Math.exp(logDeterminant / 2) / 6 };
  });
}

/** The matrices J_k of a stationary process of this order in time. */
function denseTime(order, n, h) {
  if (order === 0) return [[[1]]];
  const gram = (a, b = a) => multiply(transpose(a), b);
  const stencil = (weights) => build(n + 1 - weights.length, n, (i, j) => weights[j - i] ?? 0);
  const m = build(n, n, (i, j) => (i !== j ? 0 : i === 0 || i === n - 1 ? h / 2 : h));
  const [d, v] = [stencil([-1 / h, 1 / h]), [identity(n)[0], identity(n)[n - 1]]];
  if (order === 1) return [m, gram(v), scaled(gram(d), h)];
  const slopes = [d[0].map((x) => -x), d[n - 2]];
  const j2 = add(add(scaled(gram(d), 2 * h), gram(v, slopes)), gram(slopes, v));
  return [m, scaled(gram(v), 2), j2, scaled(gram(slopes), 2), scaled(gram(stencil([1, -2, 1])), h ** -3)];
}

export function volumeCovariance(model, mesh, knots, { rangeSpace, rangeTime, sigma }) {
  const n = mesh.vertices.length / 3;
  const [c, g] = [build(n, n, () => 0), build(n, n, () => 0)];
  for (const { nodes, basis, volume } of denseCells(mesh)) {
    nodes.forEach((i, a) => {
      c[i][i] += volume / 4;
      nodes.forEach((j, b) => (g[i][j] += volume * dot(basis[a].slice(1), basis[b].slice(1))));
    });
  }
  const [at, as, ae] = ORDERS[model];
  const alpha = ae + as * (at - 0.5);
  const gs = Math.sqrt(8 * (alpha - 1.5)) / rangeSpace;
  // The integrals of (γ² + |ω|²)^−α / (2π)³ over all frequencies.
  const cs = { 2: 1 / (8 * Math.PI * gs), 3: 1 / (32 * Math.PI * gs ** 3) }[alpha];
  const gt = at === 0 ? 1 : (rangeTime * gs ** as) / Math.sqrt(8 * at - 4);
  const operator = add(multiply(invert(c).inverse, g), identity(n), gs ** 2);
  const k = (m) => (m === 0 ? c : multiply(k(m - 1), operator));
  const terms = denseTime(at, knots, 1).map((j, index) =>
    scaled(kronecker(j, k(ae + as * (at - index / 2))), (cs * gt ** (index - 1)) / (2 ** at * sigma ** 2)),
  );
  return invert(terms.reduce((sum, term) => add(sum, term))).inverse;
}

/** Kriging with a flat prior on an intercept and the effect of `height`, and perhaps effects of sites and of `crew`. */
export function volumeKriging({ model, mesh, knots, rows }, theta) {
  const [n, cells] = [mesh.vertices.length / 3, denseCells(mesh)];
  let prior = volumeCovariance(model, mesh, knots, theta);
  if (theta.spatialFieldRange) {
    const lasting = { rangeSpace: theta.spatialFieldRange, sigma: theta.spatialFieldSigma };
    prior = add(
      prior,
      kronecker(
        build(knots, knots, () => 1),
        volumeCovariance("matern", mesh, 1, lasting),
      ),
    );
  }
  function projected({ x, y, z, time = 0 }) {
    const weightsIn = ({ basis }) => apply(basis, [1, x, y, z]);
    const cell = cells.find((one) => Math.min(...weightsIn(one)) > -1e-9);
    const inSpace = range(n).map((node) => weightsIn(cell)[cell.nodes.indexOf(node)] ?? 0);
    return range(knots).flatMap((knot) => inSpace.map((weight) => weight * Math.max(0, 1 - Math.abs(time - knot))));
  }
  const ofSite = (r, s) => (r.x === s.x && r.y === s.y && r.z === s.z ? (theta.siteSd ?? 0) ** 2 : 0);
  const ofCrew = (r, s) => (r.crew === s.crew ? (theta["randomSd.crew"] ?? 0) ** 2 : 0);
  const a = rows.map(projected);
  const cross = multiply(a, prior);
  const withRows = (point, b) => rows.map((row, i) => dot(cross[i], b) + ofSite(row, point) + ofCrew(row, point));
  const v = invert(
    add(
      rows.map((row, j) => withRows(row, a[j])),
      identity(rows.length),
      theta.noiseSd ** 2,
    ),
  );
  const effects = ({ height }) => [1, height];
  const [x, y] = [rows.map(effects), rows.map(({ value }) => value)];
  const xv = multiply(transpose(x), v.inverse);
  const gls = invert(multiply(xv, x));
  const beta = apply(gls.inverse, apply(xv, y));
  const residual = y.map((value, i) => value - dot(x[i], beta));
  const weights = apply(v.inverse, residual);
  const constant = (rows.length - beta.length) * Math.log(2 * Math.PI);
  return {
    evidence: -(constant + v.logDeterminant + gls.logDeterminant + dot(residual, weights)) / 2,
    /** The mean of the predictor over some points. */
    average(points) {
      const meanOver = (vectorOf) =>
        transpose(points.map(vectorOf)).map((all) => all.reduce((s, t) => s + t) / all.length);
      const [b, e, k] = [projected, effects, (point) => withRows(point, projected(point))].map(meanOver);
      const isFitted = (point) => rows.some((row) => ofSite(row, point) > 0);
      const shared = points.flatMap((p) => points.map((q) => (isFitted(p) ? ofSite(p, q) : 0) + ofCrew(p, q)));
      const u = e.map((value, j) => value - dot(xv[j], k));
      const before = dot(b, apply(prior, b)) + shared.reduce((s, t) => s + t) / shared.length;
      const variance = before - dot(k, apply(v.inverse, k)) + dot(u, apply(gls.inverse, u));
      return { mean: dot(e, beta) + dot(k, weights), sd: Math.sqrt(variance) };
    },
  };
}
