// The two problems of Villa, Petra and Ghattas, "hIPPYlib", with linear elements.
import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { maternField } from "whittle-gmrf/fields";
import { initialStateModel, laplacePosterior } from "whittle-gmrf/inverse";
import { boxMesh } from "whittle-gmrf/mesh";
import conductivitySquare, { patches } from "#dist/examples/models/conductivity-square.js";
import { normals } from "#dist/src/numerics/random.js";
import { add, assertClose, build, dot, identity, invert, multiply, range, transpose } from "../support/dense.js";
import { pathTo, runNode, scratch, test } from "../support/harness.js";

const noiseSd = 0.01;
const finer = conductivitySquare({ cells: 48 });
const errors = normals({ seed: 1, purpose: 0, draw: 0 }, 50);
const data = finer.model.linearize(patches(finer.mesh)).value.map((clean, k) => clean + noiseSd * errors[k]);

function assertSpectrum(eigenvalues, leading, counts) {
  leading.forEach((value, k) => assertClose(eigenvalues[k], value, 1e-3));
  assert.deepEqual(
    [1, 0.07].map((least) => eigenvalues.filter((value) => value > least).length),
    counts,
  );
}

test("the example laplace-inversion has the directly computed spectrum, and so has a coarser mesh", async () => {
  const folder = scratch();
  const { status, stdout, stderr } = await runNode([pathTo("scripts/example.js"), "laplace-inversion"], folder);
  assert.deepEqual(readdirSync(folder), []);
  assert.deepEqual([status, stderr], [0, ""]);
  const { result, eigenvalues, covered, misfit } = JSON.parse(stdout.trim().split("\n").at(-1));
  assertClose(result, 12403, 1e-4);
  assertSpectrum(eigenvalues, [12403, 1706, 217.0, 198.6, 52.9], [16, 34]);
  assert.ok(covered > 0.95 && misfit < 40);

  const problem = conductivitySquare({ cells: 32 });
  const coarse = await laplacePosterior({
    problem,
    noiseSd,
    data: problem.model.linearize(new Float64Array(1089)).value,
  });
  assertSpectrum(coarse.eigenvalues, [12378, 1700, 214.3, 196.7, 51.9], [16, 33]);
  assertClose(coarse.priorSd[544] ** 2, 1.863, 1e-3);
  return `${coarse.eigenvalues.slice(0, 5).join(", ")}; variance ${coarse.priorSd[544] ** 2}`;
});

test("at rank 50 the posterior's covariance, variances and draws are those of the dense inverse", async () => {
  const problem = conductivitySquare({ cells: 16 });
  const { prior, model } = problem;
  const found = await laplacePosterior({ problem, data, noiseSd });
  const [units, { vjp }] = [identity(289), model.linearize(found.mean)];
  const jacobian = identity(50).map((unit) => Array.from(vjp(unit)));
  const precision = units.map((unit) => Array.from(prior.applyPrecision(unit)));
  const hessian = add(precision, multiply(transpose(jacobian), jacobian), noiseSd ** -2);
  const { inverse } = invert(hessian);
  assertClose(
    units.map((unit) => Array.from(found.applyCovariance(unit))),
    inverse,
    1e-8,
  );
  assertClose(
    found.sd.map((sd) => sd ** 2),
    inverse.map((row, i) => row[i]),
    1e-8,
  );
  const vectors = range(50).map((k) => found.eigenvector(k));
  const pulled = vectors.map((vector) => prior.applyPrecision(vector));
  assertClose(
    build(50, 50, (j, k) => dot(vectors[j], pulled[k])),
    identity(50),
    1e-8,
  );

  // One seed gives both the same white noise, so draws that are white against each precision have the same Gram matrix.
  const gramOf = (draws, mean, against) => {
    const rows = build(40, 289, (k, i) => draws[289 * k + i] - mean[i]);
    return multiply(multiply(rows, against), transpose(rows));
  };
  assertClose(
    gramOf(found.sample({ draws: 40 }), found.mean, hessian),
    gramOf(prior.sample({ draws: 40 }), new Float64Array(289), precision),
    1e-8,
  );
});

test("the Taylor remainders of the misfit and of its gradient have slope 2", () => {
  const { model, prior, mesh } = conductivitySquare({ cells: 16 });
  const [m, d] = [patches(mesh).map((value) => value / 2), prior.sample()];
  function at(step) {
    const linear = model.linearize(m.map((value, i) => value + step * d[i]));
    const residual = linear.value.map((value, k) => value - data[k]);
    return { linear, residual, cost: dot(residual, residual) / 2, gradient: linear.vjp(residual) };
  }
  const { linear, residual, cost, gradient } = at(0);
  const curved = linear.fusedHvp(residual, d, (change) => change);
  const [long, short] = [1e-3, 1e-4].map((step) => {
    const moved = at(step);
    const rest = moved.gradient.map((value, i) => value - gradient[i] - step * curved[i]);
    return [moved.cost - cost - step * dot(gradient, d), Math.hypot(...rest)];
  });
  const slopes = long.map((remainder, k) => Math.log10(remainder / short[k]));
  assertClose(slopes, [2, 2], 0.005);
  return slopes.join(", ");
});

test("the counts of Newton and CG steps do not grow with the mesh", async () => {
  const searches = [];
  for (const cells of [16, 32, 64]) {
    const problem = conductivitySquare({ cells, mass: "lumped" });
    searches.push((await laplacePosterior({ problem, data, noiseSd, rank: 1, oversampling: 0 })).search);
  }
  const [newton, cg] = ["iterations", "cgIterations"].map((name) => searches.map((search) => search[name]));
  assert.ok(searches.every(({ stop }) => stop === "converged"));
  assert.ok(
    Math.max(...newton) - Math.min(...newton) <= 2 && Math.max(...cg) <= 1.3 * Math.min(...cg),
    `${newton}; ${cg}`,
  );
  return `Newton ${newton}; CG ${cg}`;
});

/** The least and the greatest x and y of each building, on lines of the mesh. */
const BUILDINGS = [
  [8, 5, 16, 13],
  [19, 19, 24, 27],
].map((box) => box.map((k) => k / 32));
const distanceTo = ([left, low, right, high], x, y) =>
  Math.hypot(Math.max(left - x, 0, x - right), Math.max(low - y, 0, y - high));

/** The unit square without the buildings, a whirl that goes round them, and 40 sensors along the walls of each. */
function town() {
  const { vertices, triangles } = boxMesh([32, 32]);
  const kept = build(2048, 3, (c, k) => triangles[3 * c + k]).filter((nodes) =>
    BUILDINGS.every((box) => nodes.some((node) => distanceTo(box, vertices[3 * node], vertices[3 * node + 1]) > 0)),
  );
  const used = [...new Set(kept.flat())];
  const mesh = {
    vertices: Float64Array.from(used.flatMap((node) => [...vertices.subarray(3 * node, 3 * node + 3)])),
    triangles: Int32Array.from(kept.flat(), (node) => used.indexOf(node)),
  };
  const stream = (x, y) =>
    BUILDINGS.reduce(
      (product, box) => product * Math.tanh(distanceTo(box, x, y) / 0.1),
      0.1 * Math.sin(Math.PI * x) * Math.sin(Math.PI * y),
    );
  const velocity = ([x, y]) => [
    (stream(x, y + 1e-6) - stream(x, y - 1e-6)) / 2e-6,
    (stream(x - 1e-6, y) - stream(x + 1e-6, y)) / 2e-6,
    0,
  ];
  const sensors = BUILDINGS.flatMap(([left, low, right, high]) =>
    range(10).flatMap((k) => {
      const [x, y] = [left + ((right - left) * (k + 0.5)) / 10, low + ((high - low) * (k + 0.5)) / 10];
      return [x, low - 0.01, 0, x, high + 0.01, 0, left - 0.01, y, 0, right + 0.01, y, 0];
    }),
  );
  return { mesh, velocity, sensors };
}

test("as a plume is watched for longer, no eigenvalue falls and no variance rises", async () => {
  const place = town();
  const prior = maternField({
    mesh: place.mesh,
    range: 1,
    sigma: (32 * Math.PI) ** -0.5,
    boundary: { robin: Math.sqrt(8) / 1.42 },
  });
  const windows = [];
  for (const first of [3, 2, 1]) {
    const times = range(21 - 5 * first).map((k) => first + k / 5);
    const model = initialStateModel({ ...place, times, timeStep: 0.1, diffusivity: 0.001 });
    const [m, d] = [prior.sample(), range(80 * times.length).map(Math.cos)];
    const { value, vjp } = model.linearize(m);
    assertClose(dot(m, vjp(d)), dot(d, value), 1e-10);
    const readings = { data: d.map(() => 0), noiseSd: Math.sqrt(2.45e-7) };
    windows.push(await laplacePosterior({ problem: { model, prior }, ...readings, rank: 100, eigensolver: "lanczos" }));
  }
  for (const k of [1, 2]) {
    // Lanczos resolves 1e-10 of the largest eigenvalue, which is about 1e7.
    assert.ok(windows[k - 1].eigenvalues.every((value, j) => value < 0.01 || value <= windows[k].eigenvalues[j]));
    assert.ok(windows[k].sd.every((sd, i) => sd <= windows[k - 1].sd[i]));
  }
  return `${prior.size} nodes; above 1: ${windows.map(({ eigenvalues }) => eigenvalues.filter((value) => value > 1).length)}`;
});
