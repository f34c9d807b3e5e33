// The figures are those of exact discrete eigenbases, for the problems of Almeida-Sousa, Bolin and Simas, and of Jansson,
// Kovács and Lang.
import assert from "node:assert/strict";
import { l2Distance, solveFractional, sphereSampler } from "whittle-gmrf/fields";
import { boxMesh, icosphere } from "whittle-gmrf/mesh";
import { threadPool } from "whittle-gmrf/runtime";
import { selectKernels } from "#dist/src/dense/select.js";
import { matrix } from "#dist/src/dense/matrix.js";
import { elementsOf, massOf, stiffnessOf, withinBand } from "#dist/src/mesh/assembly.js";
import { boxRule } from "#dist/src/mesh/cell-rules.js";
import { simplicesOf } from "#dist/src/mesh/simplices.js";
import { harmonicsAt } from "#dist/src/numerics/harmonics.js";
import { sincRule } from "#dist/src/numerics/power-rules.js";
import { add, assertClose, build, dot, largest, meanOf, randomSource, range } from "../support/dense.js";
import { denseOf, jittered } from "../support/fields.js";
import { example, inputError, test } from "../support/harness.js";

/** The L2 distance of a linear interpolant on the unit interval from Σ coefficient(nπ)·sin nπx. */
function sineError(u, coefficient) {
  const cells = u.length - 1;
  const sums = range(2 * cells).map((n) =>
    u.reduce((sum, value, i) => sum + value * Math.sin((n * Math.PI * i) / cells), 0),
  );
  const gaps = range(65_536).map((m) => {
    const k = (m + 1) * Math.PI;
    return coefficient(k) - (8 * cells * Math.sin(k / cells / 2) ** 2 * sums[(m + 1) % (2 * cells)]) / (k * k);
  });
  return Math.sqrt(dot(gaps, gaps) / 2);
}

const onInterval = (cells, options) =>
  solveFractional({ mesh: boxMesh([cells]), kappa: 1, boundary: "dirichlet", ...options });

test("an indicator load has the known errors and rates, with a consistent and with a lumped mass", async () => {
  for (const [power, rate, errors] of [
    [0.25, 1, { consistent: 6.13e-4, lumped: 7.23e-4 }],
    [0.5, 1.5, { consistent: 1.605e-5, lumped: 2.117e-5 }],
    [1, 2, { consistent: 2.259e-7, lumped: 2.436e-7 }],
  ]) {
    const exact = (k) => (2 * (1 - Math.cos(k / 2))) / (k * (1 + k * k) ** power);
    for (const [innerProduct, expected] of Object.entries(errors)) {
      const form = innerProduct === "lumped" ? "box" : "galerkin";
      const options = { power, form, innerProduct, source: ([x]) => Number(x < 0.5) };
      const [coarse, fine] = [
        sineError(await onInterval(256, options), exact),
        sineError(await onInterval(512, options), exact),
      ];
      assertClose(fine, expected, 2e-3, `${power} ${innerProduct}`);
      assertClose(Math.log2(coarse / fine), rate, 0.02, "rate", 1);
    }
  }
  assertClose((await example("fractional-solver")).result, 2.117e-5, 2e-3);
});

test("a singular load saturates the rate of the box load, and not that of the basis", async () => {
  // ∫ x^−a sin kx over (0, 1) is k^(a−1) times the integral of t^−a sin t over n half waves.
  const a = 0.499;
  const simpson = (f, from, to, n) =>
    (range(n + 1).reduce((sum, i) => sum + (i % n ? 2 + 2 * (i % 2) : 1) * f(from + (i * (to - from)) / n), 0) *
      (to - from)) /
    (3 * n);
  const integrals = [0, simpson((s) => 2 * s ** (1 - 2 * a) * Math.sin(s * s), 0, Math.sqrt(Math.PI), 2000)];
  for (let n = 1; n < 4096; n++)
    integrals.push(
      integrals[n] + simpson((t) => t ** -a * Math.sin(t), n * Math.PI, (n + 1) * Math.PI, n < 30 ? 600 : 60),
    );
  for (const [power, load, rate, expected] of [
    [1.5, "basis", 2, 1.01e-7],
    [1.5, "box", 1.52, 1.39e-6],
    [0.5, "basis", 1],
    [0.5, "box", 1],
  ]) {
    const exact = (k) => (2 * k ** (a - 1) * integrals[Math.min(4096, Math.round(k / Math.PI))]) / (1 + k * k) ** power;
    const options = { power, load, form: "box", innerProduct: "lumped", singular: true, source: ([x]) => x ** -a };
    const [coarse, fine] = [
      sineError(await onInterval(256, options), exact),
      sineError(await onInterval(512, options), exact),
    ];
    assertClose(Math.log2(coarse / fine), rate, 0.02, `${power} ${load}`, 1);
    if (expected) assertClose(fine, expected, 0.01, `${power} ${load}`);
  }
});

test("on a checkerboard three inner products share the rate 1.5, and differ", async () => {
  const odd = range(60).map((k) => 2 * k + 1);
  const weight = (n) => (4 * Math.sin((n * Math.PI) / 2)) / (n * Math.PI);
  const series = odd.map((m) =>
    odd.map((n) => (-weight(m) * weight(n)) / Math.sqrt(1 + Math.PI ** 2 * (m * m + n * n))),
  );
  const [waves, rows] = [new Map(), new Map()];
  const once = (known, x, make) => known.get(x) ?? known.set(x, make()).get(x);
  const cosines = (x) => once(waves, x, () => odd.map((n) => Math.cos(n * Math.PI * x)));
  const exact = ([x, y]) =>
    dot(
      cosines(x),
      once(rows, y, () => series.map((row) => dot(row, cosines(y)))),
    );
  const source = ([x, y]) => -Math.sign((x - 0.5) * (y - 0.5));
  const finest = [];
  for (const innerProduct of ["consistent", { band: 0 }, { band: 1 }]) {
    const errors = [];
    for (const cells of [8, 32]) {
      const mesh = boxMesh([cells, cells]);
      const u = await solveFractional({ mesh, power: 0.5, kappa: 1, source, load: "box", innerProduct, sincStep: 0.4 });
      errors.push(l2Distance(mesh, u, exact));
      if (cells === 32) finest.push(u);
    }
    assertClose(Math.log2(errors[0] / errors[1]) / 2, 1.5, 0.15, JSON.stringify(innerProduct), 1);
  }
  for (const k of range(3)) assert.ok(largest(finest[k].map((value, i) => value - finest[(k + 1) % 3][i])) > 1e-4);
});

const cross = (a, b) => range(3).map((k) => a[(k + 1) % 3] * b[(k + 2) % 3] - a[(k + 2) % 3] * b[(k + 1) % 3]);
const minus = (a, b) => a.map((value, k) => value - b[k]);
const middle = (points) => range(3).map((axis) => meanOf(points.map((point) => point[axis])));

/** The area times the normal of the face between the boxes of corners i and j, from i towards j. */
function dualFace(corners, i, j) {
  const [edge, centre] = [middle([corners[i], corners[j]]), middle(corners)];
  const [k, l] = corners.filter((_, c) => c !== i && c !== j).map((other) => middle([corners[i], corners[j], other]));
  const along = minus(corners[j], corners[i]);
  const face = l
    ? cross(minus(centre, edge), minus(k, l)).map((x) => x / 2)
    : k
      ? cross(minus(centre, edge), [0, 0, 1])
      : [1, 0, 0];
  return face.map((value) => value * Math.sign(dot(face, along)));
}

test("in one to three dimensions the identities of the box method hold on irregular meshes", async () => {
  const random = randomSource(2);
  for (const [d, counts] of [
    [1, [9]],
    [2, [3, 4]],
    [3, [2, 2, 3]],
  ]) {
    const mesh = jittered(boxMesh(counts), d, 1 / Math.max(...counts), random);
    const elements = elementsOf(simplicesOf(mesh));
    const { nodes, cells, gradients, pattern } = elements;
    const dense = (values) => denseOf(pattern, values);

    const options = { mesh, power: 1, kappa: ([x]) => 1 + x * x, source: ([x, y]) => Math.sin(3 * x + y), form: "box" };
    const plain = await solveFractional(options);
    for (const innerProduct of ["lumped", "mixed", { band: 1 }])
      assertClose(await solveFractional({ ...options, innerProduct }), plain, 1e-12);

    const tensorOn = (c) => [2 + (c % 3), 0.5, 0.2, 0.5, 1, 0, 0.2, 0, 3];
    const fluxes = build(nodes, nodes, () => 0);
    elements.measure.forEach((_, c) => {
      const own = Array.from(cells.subarray(c * (d + 1), (c + 1) * (d + 1)));
      const corners = own.map((node) => Array.from(mesh.vertices.subarray(3 * node, 3 * node + 3)));
      own.forEach((node, w) => {
        const flux = range(3).map((axis) =>
          dot(tensorOn(c).slice(3 * axis, 3 * axis + 3), gradients.subarray(3 * (c * (d + 1) + w))),
        );
        for (const i of range(d + 1))
          for (const j of range(d + 1)) if (i !== j) fluxes[own[i]][node] -= dot(flux, dualFace(corners, i, j));
      });
    });
    assertClose(dense(stiffnessOf(elements, tensorOn)), fluxes, 1e-12, "fluxes");

    const inBox = (corner) =>
      boxRule(d, 2).reduce((sum, { at, weight, box }) => sum + (box === 0 ? weight * at[corner] : 0), 0);
    const entries = [
      [3 / 8, 1 / 8],
      [22 / 108, 7 / 108],
      [75 / 576, 23 / 576],
    ][d - 1];
    assertClose([inBox(0), inBox(1)], entries, 1e-13);
    const trace = dense(massOf(elements, "mixed")).reduce((sum, row, i) => sum + row[i], 0);
    assertClose(trace, (d + 1) * entries[0] * elements.measure.reduce((a, b) => a + b), 1e-13);

    const chain = [
      massOf(elements, "consistent"),
      withinBand(elements, massOf(elements, "consistent"), 1),
      massOf(elements, "lumped"),
    ].map(dense);
    for (const k of [0, 1]) {
      const gap = matrix(nodes, nodes, Float64Array.from(add(chain[k + 1], chain[k], -1).flat()));
      assert.ok(selectKernels("wasm").eigen(gap).values[0] > -1e-14);
    }
  }
});

test("every form converges at the rate 2 in a cube, to a known solution", async () => {
  const wave = ([x, y, z]) => Math.cos(Math.PI * x) * Math.cos(Math.PI * y) * Math.cos(Math.PI * z);
  const diffusion = [2, 0, 0, 0, 1, 0, 0, 0, 0.5];
  for (const form of ["galerkin", "box", "vertex"]) {
    const errors = [];
    for (const mesh of [boxMesh([4, 4, 4]), boxMesh([8, 8, 8])]) {
      const u = await solveFractional({ mesh, power: 1.3, kappa: 2, diffusion, source: wave, form, sincStep: 0.5 });
      errors.push(l2Distance(mesh, u, (point) => wave(point) * (4 + 3.5 * Math.PI ** 2) ** -1.3));
    }
    assert.ok(errors[0] / errors[1] > 3, `${form}: ${errors}`);
  }
});

test("the sinc rule has its known nodes and errors, and does not overflow", () => {
  const errorOf = ({ fractions }, power, lambda) =>
    fractions.reduce((sum, { weight, mass, operator }) => sum + weight / (mass + operator * lambda), 0) *
      lambda ** power -
    1;
  const [rough, fine] = [sincRule(0.75, 0.5), sincRule(0.75, 0.1)];
  assert.deepEqual([rough.fractions.length, fine.fractions.length], [55, 1317]);
  assertClose([errorOf(rough, 0.75, 1), errorOf(rough, 0.75, 0.01)], [-4.15e-5, -1.139e-4], 2e-3);
  assertClose([errorOf(fine, 0.75, 1), errorOf(sincRule(0.95, 0.1), 0.95, 7)], [0, 0], 1e-13, "", 1);
});

test("harmonics of degree 150 obey the addition theorem", () => {
  const [p, q] = [
    [0.6, 0, 0.8],
    [-0.48, 0.6, 0.64],
  ];
  const [a, b] = [p, q].map((point) => {
    const values = new Float64Array(151 ** 2);
    harmonicsAt(point, 150, values);
    return values;
  });
  for (let l = 0, before = 0, legendre = 1; l <= 150; l++) {
    assertClose(
      dot(a.subarray(l * l, (l + 1) ** 2), b.subarray(l * l)),
      ((2 * l + 1) * legendre) / (4 * Math.PI),
      1e-12,
      `${l}`,
      1,
    );
    [before, legendre] = [legendre, ((2 * l + 1) * dot(p, q) * legendre - l * before) / (l + 1)];
  }
});

async function strongError(levels, options) {
  const [mesh, identity] = [icosphere(levels), range(16).map((p) => Number(p % 5 === 0))];
  const all = await sphereSampler({ mesh, degree: 1, kappa: 1, ...options }).solve(identity);
  const { kappa = 1, power } = options;
  const first = (axis) => (point) =>
    (Math.sqrt(3 / (4 * Math.PI)) * point[axis] * (kappa ** 2 + 2) ** -power) / Math.hypot(...point);
  const exact = [() => kappa ** (-2 * power) / Math.sqrt(4 * Math.PI), first(1), first(2), first(0)];
  return Math.hypot(
    ...exact.map((f, k) => l2Distance(mesh, all.subarray((k * all.length) / 4, ((k + 1) * all.length) / 4), f)),
  );
}

test("on the sphere the strong error has the order 2, until the quadrature's floor", async () => {
  const known = { 0.75: [1.725e-2, 4.426e-3], 1.5: [1.123e-2, 2.891e-3] };
  for (const power of [0.55, 0.75, 0.9, 1.5]) {
    for (const transfer of ["interpolation", "projection"]) {
      const errors = [await strongError(2, { power, transfer }), await strongError(3, { power, transfer })];
      assertClose(Math.log2(errors[0] / errors[1]), 2, 0.1, `${power} ${transfer}`, 1);
      if (transfer === "interpolation") known[power]?.forEach((error, k) => assertClose(errors[k], error, 0.02));
    }
  }
  assertClose(await strongError(4, { power: 1.5 }), 7.41e-4, 0.02);
  assertClose((await example("sphere-sampler")).result, 1.136e-3, 0.02);
  const wide = { power: 0.75, kappa: 0.1 };
  for (const [k, error] of [2.9e-2, 8.23e-3, 4.07e-3].entries())
    assertClose(await strongError(2 + k, wide), error, 0.02);
  const fine = { ...wide, sincStep: 0.1 };
  assertClose(Math.log2((await strongError(2, fine)) / (await strongError(3, fine))), 2, 0.06, "", 1);
});

test("the energy of the solutions nears that of the series, and a pool changes nothing", async () => {
  const identity = range(121 ** 2).map((p) => Number(p % 122 === 0));
  for (const [power, energy] of [
    [0.75, 2.301981],
    [1, 1.527485],
  ]) {
    const gaps = [];
    for (const mesh of [icosphere(3), icosphere(4)]) {
      const [elements, all] = [
        elementsOf(simplicesOf(mesh)),
        await sphereSampler({ mesh, kappa: 1, power, degree: 10 }).solve(identity),
      ];
      const [{ columnStart, row, size }, mass] = [elements.pattern, massOf(elements, "consistent")];
      let sum = 0;
      for (let first = 0; first < all.length; first += size)
        for (let j = 0; j < size; j++)
          for (let p = columnStart[j]; p < columnStart[j + 1]; p++)
            sum += all[first + j] * mass[p] * all[first + row[p]];
      gaps.push(Math.abs(sum / energy - 1));
    }
    assert.ok(gaps[1] < gaps[0] / 3 && gaps[1] < 0.04, `${gaps}`);
  }
  const [pool, options] = [threadPool(2), { mesh: icosphere(2), kappa: 2, power: 1.4, degree: 5 }];
  const [alone, shared] = [sphereSampler(options), sphereSampler({ ...options, pool })];
  assertClose(await shared.sample({ draws: 3, seed: 5 }), await alone.solve(alone.noise({ draws: 3, seed: 5 })), 1e-12);
  await pool.close();
  assert.throws(() => sphereSampler({ ...options, power: 0.5 }), inputError(/above 0.5/));
  assert.throws(() => sphereSampler({ ...options, power: 1.00001 }), inputError(/would take \d+ solves/));
});

test("on a hemisphere the error of the regression falls at least at the rate 2", async () => {
  const { errors } = await example("surface-regression");
  Object.entries({ 41: 0.52, 145: 0.114, 545: 0.0079, 2113: 0.00062 }).forEach(([sites, error]) =>
    assertClose(errors[sites], error, 0.02, sites),
  );
});
