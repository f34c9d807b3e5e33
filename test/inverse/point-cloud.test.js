import assert from "node:assert/strict";
import {
  checkDerivatives,
  pointCloud,
  pointCloudDiffusion,
  pointCloudHeat,
  pointCloudPrior,
} from "whittle-gmrf/inverse";
import { ellipseArc } from "#dist/examples/models/ellipse-arc.js";
import { neighbourSearch } from "#dist/src/mesh/neighbours.js";
import { assertClose, build, dot, largest, meanOf, randomSource, range } from "../support/dense.js";
import { inputError, test } from "../support/harness.js";

const LENGTH = 6.68245;
const arcCloud = ({ points, boundaries }, options) => pointCloud({ points, boundaries, ...options });
const ring = (n, z = 0) =>
  range(n).flatMap((i) => [Math.cos((2 * Math.PI * i) / n), Math.sin((2 * Math.PI * i) / n), z]);
const columnOf = (prior, k) => prior.applyRoot(new Float64Array(prior.rank).with(k, 1));
const small = arcCloud(ellipseArc(80));
const circle = pointCloud({ points: ring(96) });
/** Of radius 1 and height 2. */
const tube = pointCloud({
  points: range(11).flatMap((j) => ring(24, j / 5)),
  boundaries: [range(24), range(24).map((i) => 240 + i)],
  ghosts: 5,
  neighbours: 60,
  bandwidth: 0.02,
});

test("the nearest points are those of a full search, however uneven the cloud", () => {
  const random = randomSource(4);
  const points = Float64Array.from(range(600), () => random() ** 6);
  const search = neighbourSearch(points);
  for (const count of [1, 7, 1, 300, 20]) {
    const place = range(3).map(() => 3 * random() - 1);
    const away = range(200).map((i) => Math.hypot(...place.map((x, k) => x - points[3 * i + k])));
    assert.deepEqual(
      [...search(place, count).index],
      range(200)
        .sort((i, j) => away[i] - away[j])
        .slice(0, count),
    );
  }
});

test("the solution on half an ellipse has second order, and ghosts mend the operator beside the boundary", () => {
  for (const [size, ghosts, error, residual] of [
    [315, 10, 2.0e-3],
    [630, 10, 4.9e-4, 0.0021],
    [1260, 10, 1.2e-4],
    [630, 0, 1.3e-3, 14],
  ]) {
    const { u, kappa, source, ...arc } = ellipseArc(size);
    const cloud = arcCloud(arc, { ghosts, bandwidth: ((3 * Math.PI) / (size - 1)) ** 2 });
    assertClose(largest(cloud.solve({ source, diffusivity: kappa }).map((x, i) => x - u[i])), error, 0.03);
    if (residual) assertClose(Math.abs(cloud.applyOperator(u, kappa)[1] - source[1]), residual, 0.03);
  }
});

test("the automatic bandwidth gives the arc's dimension, spectrum, harmonic functions and heat flow", () => {
  const cloud = arcCloud(ellipseArc(630));
  assert.ok(cloud.bandwidth > 2e-4 && cloud.bandwidth < 4e-4 && Math.abs(cloud.dimension - 1) < 0.01);
  assert.deepEqual(cloud.warnings, []);
  const along = [0];
  for (const a of range(629).map((i) => ((i + 0.5) * Math.PI) / 629))
    along.push(along.at(-1) + (Math.hypot(Math.sin(a), 3 * Math.cos(a)) * Math.PI) / 629 / LENGTH);
  const prior = pointCloudPrior({ cloud, tau: 0.2, power: 4, modes: 4, spectrum: "physical" });
  assertClose(
    prior.eigenvalues,
    [1, 2, 3, 4].map((n) => ((n * Math.PI) / LENGTH) ** 2),
    3e-3,
  );
  assertClose(
    columnOf(prior, 4),
    along.map((s) => 1 - s),
    5e-4,
  );

  // Inverse iteration finds the least eigenvalue of the operator itself, which is not symmetric.
  let [u, least] = [along, 0];
  for (let step = 0; step < 12; step++) [u, least] = ((next) => [next, u[315] / next[315]])(cloud.solve({ source: u }));
  assertClose([least, prior.eigenvalues[0]], [0.221, 0.221], 5e-4);
  assertClose(prior.eigenvalues[0], least, 1e-5);

  const heat = (t) =>
    along.map((s) => 2 * s + Math.exp(-t * ((2 * Math.PI) / LENGTH) ** 2) * Math.sin(2 * Math.PI * s));
  assertClose(pointCloudHeat({ prior, time: 1.5 }).linearize(heat(0)).value, heat(1.5), 1e-3);
  const { eigenvalues } = pointCloudPrior({ cloud, tau: 0.2, power: 4 });
  assertClose([eigenvalues[0] / 1.24e-5, eigenvalues[19] / 5e-3], [1, 1], 0.02);
});

test("a circle has each eigenvalue twice, a stationary prior, and the least-squares solution", () => {
  const away = range(96).map((j) => 2 * Math.sin((Math.PI * j) / 96));
  const affinity = away.map((d) => Math.exp(-((d / away[1]) ** 2) / 2));
  const waves = range(13).map((k) => Math.ceil(k / 2));
  const exact = waves.map(
    (k) => 1 - meanOf(affinity.map((s, j) => s * Math.cos((2 * Math.PI * j * k) / 96))) / meanOf(affinity),
  );
  const [graph, physical] = ["graph", "physical"].map((spectrum) =>
    pointCloudPrior({ cloud: circle, tau: 0.01, power: 2, modes: 13, spectrum }),
  );
  assertClose(graph.eigenvalues, exact, 1e-9);
  assertClose(physical.eigenvalues.slice(0, 5), [0, 1, 1, 4, 4], 0.03);
  for (const prior of [graph, physical]) {
    assertClose(prior.variances(), range(96).fill(1), 1e-6);
    assert.deepEqual([prior.rank, prior.warnings], [13, []]);
  }
  assertClose(
    dot(columnOf(graph, 3), columnOf(graph, 3)) / dot(columnOf(graph, 0), columnOf(graph, 0)),
    (0.01 / (0.01 + exact[3])) ** 2,
    1e-8,
  );
  assert.match(
    pointCloudPrior({ cloud: circle, tau: 1, power: 2, modes: 4 }).warnings[0],
    /parts modes of one eigenvalue/,
  );
  assertClose(
    circle.solve({ source: ([x]) => x + 5 }),
    ring(96).filter((_, p) => p % 3 === 0),
    0.01,
  );
});

test("a narrow tube's modes are orthogonal, with both of each pair", () => {
  const points = range(8).flatMap((j) => ring(4, j));
  const cloud = pointCloud({ points, boundaries: [range(4), [28, 29, 30, 31]], ghosts: 2, bandwidth: 0.3 });
  const prior = pointCloudPrior({ cloud, tau: 1, power: 1, modes: 24 });
  assert.equal(prior.rank, 24 + 8);
  const doubles = prior.eigenvalues.filter((value, k, all) => Math.abs(value - all[k + 1]) < 1e-10);
  assert.ok(doubles.length >= 5, `${doubles.length} pairs`);
  const gram = build(24, 24, (j, k) => (j === k ? 0 : dot(columnOf(prior, j), columnOf(prior, k))));
  assert.ok(largest(gram.flat()) < 1e-8);
});

test("on a tube the harmonic functions carry each loop's waves inwards as the closed form does", () => {
  const prior = pointCloudPrior({ cloud: tube, tau: 0.3, power: 4, modes: 3, boundaryModes: 3 });
  assert.deepEqual([prior.rank, prior.warnings, tube.warnings], [9, [], []]);
  for (const k of range(6)) {
    const [psi, first] = [columnOf(prior, 3 + k), k < 3 ? 0 : 240];
    const decay = (left) => (k % 3 ? Math.sinh(left) / Math.sinh(2) : left / 2);
    const exact = range(264).map(
      (i) => psi[first + (i % 24)] * decay(k < 3 ? 2 - Math.floor(i / 24) / 5 : Math.floor(i / 24) / 5),
    );
    assertClose(psi, exact, 0.02);
    assertClose(dot(psi.slice(first, first + 24), psi.slice(first, first + 24)), 1, 1e-10);
  }
});

test("both models' derivatives are right, with a boundary and without", async () => {
  for (const cloud of [small, circle, tube]) {
    const prior = pointCloudPrior({ cloud, tau: 0.3, power: 2, modes: 5, boundaryModes: 3 });
    const held = cloud === circle ? {} : { boundaryValues: ([x]) => x };
    const sensors = [0, 3, 3, 40, 77].flatMap((i) => [...cloud.vertices.slice(3 * i, 3 * i + 3)].map((x) => x + 1e-4));
    for (const model of [
      pointCloudDiffusion({ cloud, source: ([x, y]) => 1 + x * y, sensors, ...held }),
      pointCloudHeat({ prior, time: 5 }),
    ]) {
      const { passed, checks, faults } = await checkDerivatives({ problem: { model, prior, mesh: cloud } });
      assert.deepEqual([passed, checks.length, faults], [true, 5, []]);
      const field = prior.applyRoot(range(prior.rank).map(Math.cos));
      const [{ value, jvp, vjp, hvp, fusedHvp }, state] = [model.linearize(field), model.state(field)];
      assertClose(value, value.length === 5 ? [0, 3, 3, 40, 77].map((i) => state[i]) : state, 1e-14);
      const first = vjp(jvp(field));
      assertClose(
        fusedHvp(value, field, (change) => change),
        hvp(value, field).map((x, i) => x + first[i]),
        1e-10,
      );
    }
  }
});

test("heat flow keeps a steady temperature that the prior cannot vary, and sigma scales the prior", () => {
  const steady = range(264).map((i) => 300 + 10 * tube.vertices[3 * i + 2]);
  for (const spectrum of ["graph", "physical"]) {
    const prior = pointCloudPrior({ cloud: tube, tau: 1, power: 2, sigma: 3, modes: 3, boundaryModes: 0, spectrum });
    assertClose(pointCloudHeat({ prior, time: 2 }).state(steady), steady, 1e-4);
    const [mode, decay] = [columnOf(prior, 1), Math.exp(-2 * prior.eigenvalues[1])];
    assertClose(
      pointCloudHeat({ prior, time: 2 }).state(mode),
      mode.map((x) => decay * x),
      1e-10,
    );
    assertClose(meanOf(prior.variances()), 9, 1e-12);
  }
});

test("values extend to new points as the mean of the nearest", () => {
  const line = pointCloud({ points: range(10).flatMap((i) => [i, 0, 0]), boundaries: [[0], [9]] });
  const squares = range(10).map((i) => i * i);
  assert.deepEqual([...line.extend(squares, [2.4, 1, 0, 7, 0, 0, 50, 0, 0], { neighbours: 2 })], [6.5, 49, 72.5]);
});

test("a cloud says what is wrong with it", () => {
  const arc = ellipseArc(80);
  assert.match(arcCloud(arc, { neighbours: 5, bandwidth: 0.01 }).warnings.join(), /more neighbours/);
  assert.match(arcCloud(arc, { ghosts: 1, bandwidth: 0.01 }).warnings.join(), /more ghosts/);
  assert.match(arcCloud(arc, { bandwidth: 5e-4 }).warnings.join(), /larger bandwidth/);
  const random = randomSource(2);
  const scattered = pointCloud({ points: range(200).flatMap(() => [random(), 0, 0]) });
  assert.match(scattered.warnings.join(), /dimension 0.\d+, which is not whole/);
  assert.match(pointCloudPrior({ cloud: scattered, tau: 1, power: 1, modes: 3 }).warnings.join(), /falls into parts/);
  const line = range(9).flatMap((i) => [i, 0, 0]);
  for (const [call, message] of [
    [() => pointCloud(), /x, y and z/],
    [() => pointCloud({ points: [...ring(12), 1, 1e-16, 0] }), /Points 0 and 12 coincide/],
    [() => pointCloud({ points: [...ring(60), ...ring(60, 9)] }), /joins point 60 to point 0/],
    [() => pointCloud({ points: line, boundaries: [0, 8] }), /list of lists/],
    [() => pointCloud({ points: line, boundaries: [[9]] }), /from 0 to 8, not 9/],
    [() => pointCloud({ points: line, boundaries: [[0], [0]] }), /point 0 twice/],
    [() => pointCloud({ points: line, boundaries: [[4]] }), /ghost of boundary point 4 falls on point 5/],
    [() => pointCloud({ points: line, neighbors: 4 }), /no option neighbors/],
    [() => small.solve({ diffusivity: -1 }), /diffusivity must be a number above 0/],
    [() => circle.solve({ boundaryValues: 1 }), /no boundaries/],
    [() => pointCloudPrior({ cloud: small, tau: 1, power: 1, modes: 79 }), /modes must be/],
    [() => pointCloudDiffusion({ cloud: arc }), /what pointCloud returns/],
    [
      () => pointCloudDiffusion({ cloud: small, sensors: [1, 0, 0, 0, 0, 0] }),
      /Sensor 1 is not one of the cloud's points/,
    ],
    [() => pointCloudHeat({ prior: small, time: 1 }), /what pointCloudPrior returns/],
  ])
    assert.throws(call, inputError(message));
});
