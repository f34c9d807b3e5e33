// The covariances of shaped fields in the plane, from the formulas of docs/model.md, with exact powers of dense matrices.
import { optimalRobin } from "whittle-gmrf/fields";
import { principalAxes } from "#dist/src/numerics/principal-axes.js";
import { denseElements, denseTime, ORDERS, trianglesOf, unstretched } from "./dense-model.js";
import { add, build, identity, invert, kronecker, multiply, range, scaled, transpose } from "./dense.js";

const diagonal = (values) => build(values.length, values.length, (i, j) => (i === j ? values[i] : 0));
const product = (...factors) => factors.reduce((a, b) => multiply(a, b));
const sum = (terms) => terms.reduce((a, b) => add(a, b));

/** The lumped mass of the rim, weighted by the optimal coefficients. Each node takes half of its two edges. */
export async function denseRim(mesh, rangeSpace, edges) {
  const { robin, centres } = await optimalRobin({ mesh, range: rangeSpace });
  const rim = new Array(mesh.vertices.length / 3).fill(0);
  for (const ends of edges) {
    const [p, q] = ends.map((node) => mesh.vertices.subarray(3 * node, 3 * node + 2));
    const at = robin.findIndex((_, f) => [0, 1].every((k) => Math.abs(p[k] + q[k] - 2 * centres[3 * f + k]) < 1e-9));
    for (const node of at < 0 ? [] : ends) rim[node] += (robin[at] * Math.hypot(p[0] - q[0], p[1] - q[1])) / 2;
  }
  return rim;
}

/** At each node, the mean over its triangles of the slope along the flow, weighted by their areas; and what the rim loses. */
function derivativeAlong(mesh, c, { flowEast, flowNorth, rangeSpace, rangeTime }) {
  const flow = [flowEast, flowNorth];
  const diffusion = (2 * rangeSpace) / Math.sqrt(8) / rangeTime;
  const v = build(c.length, c.length, () => 0);
  for (const nodes of trianglesOf(mesh)) {
    const corners = nodes.map((node) => [1, mesh.vertices[3 * node], mesh.vertices[3 * node + 1]]);
    const normal = invert(multiply(transpose(corners), corners));
    const [, east, north] = multiply(normal.inverse, transpose(corners));
    const area = Math.exp(normal.logDeterminant / 2) / 2;
    for (const i of nodes)
      nodes.forEach((j, k) => (v[i][j] += (area * (flow[0] * east[k] + flow[1] * north[k])) / 3 / c[i][i]));
    // A side of one triangle alone lies on the rim, and the corner that faces it has a gradient that points inwards.
    nodes.forEach((facing, k) => {
      const ends = nodes.filter((node) => node !== facing);
      if (trianglesOf(mesh).filter((other) => ends.every((node) => other.includes(node))).length > 1) return;
      const slope = Math.hypot(east[k], north[k]);
      const p = Math.max(0, flow[0] * east[k] + flow[1] * north[k]) / slope / diffusion;
      for (const i of ends) v[i][i] += (area * slope * diffusion * p * p) / (p * p + 4) / c[i][i];
    });
  }
  return v;
}

/** Step by step as sums of squares, from the stationary law at the first knot. */
function drifting({ knots, step: h }, m, a, v, gt) {
  const [k, unit] = [multiply(m, a), identity(m.length)];
  const at = (t, block) => block.map((row) => range(knots).flatMap((s) => row.map((value) => (s === t ? value : 0))));
  const pair = (t, first, second, block) => add(scaled(at(t, block), first), at(t + 1, block), second);
  const squares = (r) => scaled(product(transpose(r), k, r), h);
  const steps = range(knots - 1).flatMap((t) => [
    squares(add(pair(t, -gt / h, gt / h, unit), pair(t, 0.5, 0.5, add(a, v, gt)))),
    squares(pair(t, -0.5, 0.5, a)),
  ]);
  return sum([...steps, kronecker(diagonal(range(knots).map((t) => (t === 0 ? 2 * gt : 0))), multiply(k, a))]);
}

/** (M⁻¹K)^−power·M⁻¹, by inversion where the power is whole and otherwise from the eigenvectors. */
function inversePower(mass, k, power) {
  const { inverse } = invert(k);
  if (power % 1 === 0) return range(power - 1).reduce((all) => product(inverse, diagonal(mass), all), inverse);
  const { values, axes } = principalAxes(
    k.map((row, i) => row.map((value, j) => value / Math.sqrt(mass[i] * mass[j]))),
  );
  const modes = axes.map((axis) => axis.map((entry, i) => entry / Math.sqrt(mass[i])));
  return product(transpose(modes), diagonal(values.map((lambda) => lambda ** -power)), modes);
}

/** `z` is the range's standardised covariate at the nodes, and `rim` what `denseRim` gives. */
export function denseShaped({ model, mesh, axis, normalised, z, rim }, theta) {
  const [at, as, ae] = ORDERS[model === "advection" ? 121 : model];
  const nu = theta.smoothness ?? ae + as * (at - 0.5) - 1;
  const { c, g } = denseElements(unstretched(mesh, theta));
  const n = c.length;
  const mass = range(n).map((i) => (c[i][i] * 8 * nu) / (theta.rangeSpace * (z ? theta.rangeRatio ** z[i] : 1)) ** 2);
  const k = add(g, diagonal(mass.map((own, i) => own + (rim?.[i] ?? 0))));
  const atOneTime = scaled(inversePower(mass, k, nu + 1), 4 * Math.PI * nu);
  let covariance = atOneTime;
  if (at > 0) {
    const gt = theta.rangeTime / Math.sqrt(8 * (at - 0.5));
    const [m, a] = [diagonal(mass), k.map((row, i) => row.map((value) => value / mass[i]))];
    const power = (order) => (order === 0 ? m : multiply(power(order - 1), a));
    const q =
      model === "advection"
        ? drifting(axis, m, a, derivativeAlong(mesh, c, theta), gt)
        : sum(
            denseTime(at, axis.knots, axis.step).map((j, index) =>
              scaled(kronecker(j, power(ae + as * (at - index / 2))), gt ** index),
            ),
          );
    covariance = scaled(invert(q).inverse, 2 * at * 4 * Math.PI * nu * gt);
  }
  const scale = (i) => theta.sigma / (normalised ? Math.sqrt(atOneTime[i % n][i % n]) : 1);
  return covariance.map((row, i) => row.map((value, j) => scale(i) * value * scale(j)));
}

/** With the second field, which is the same at every knot. */
export function denseBoth(problem, theta, secondRim) {
  const first = denseShaped(problem, theta);
  if (!theta.spatialFieldSigma) return first;
  const own = { ...theta, smoothness: 1, rangeSpace: theta.spatialFieldRange, sigma: theta.spatialFieldSigma };
  const second = denseShaped({ ...problem, model: "matern", rim: secondRim }, own);
  return add(
    first,
    kronecker(
      build(problem.axis.knots, problem.axis.knots, () => 1),
      second,
    ),
  );
}
