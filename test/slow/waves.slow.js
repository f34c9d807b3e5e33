import assert from "node:assert/strict";
import { laplacePosterior } from "whittle-gmrf/inverse";
import { boxMesh } from "whittle-gmrf/mesh";
import slowCore, { sensorsAt } from "#dist/examples/models/slow-core.js";
import { mediumMap } from "#dist/src/inverse/waves/medium.js";
import { emptyRecord, STABLE_RADIUS, timeStepper } from "#dist/src/inverse/waves/time-stepper.js";
import { fastestRate, waveOperator, weigh } from "#dist/src/inverse/waves/wave-operator.js";
import { waveSpace } from "#dist/src/inverse/waves/wave-space.js";
import { cellRule } from "#dist/src/mesh/cell-rules.js";
import { interpolationAt } from "#dist/src/mesh/interpolation.js";
import { pointIn, simplicesOf } from "#dist/src/mesh/simplices.js";
import { dot, range } from "../support/dense.js";
import { example, pathTo, test } from "../support/harness.js";

function solver(counts, degree, speedAt = () => 1) {
  const space = waveSpace(simplicesOf(boxMesh(counts)), degree, () => 1);
  const mediumAt = mediumMap(space, (points) => interpolationAt(space.mesh, points));
  const [{ medium }, operator] = [mediumAt(Float64Array.from(range(space.mesh.nodes), speedAt)), waveOperator(space)];
  return { space, medium, operator, longest: STABLE_RADIUS / fastestRate(space, operator, medium) };
}

/** Of e = Π sin πx_a · cos(√d πt), at t = 1. */
function standingWaveError(counts, degree) {
  const { space, medium, operator, longest } = solver(counts, degree);
  const { mesh, cells, reference } = space;
  const shape = (c, at) => counts.reduce((e, _, a) => e * Math.sin(Math.PI * pointIn(mesh, c, at)[a]), 1);
  const rule = cellRule(counts.length, degree + 3).map((point) => ({ ...point, values: reference.basis.at(point.at) }));
  const wave = new Float64Array(space.size);
  for (const c of range(cells)) {
    for (const { at, weight, values } of rule) {
      const part = mesh.measure[c] * weight * shape(c, at);
      values.forEach((value, i) => (wave[i * cells + c] += part * value));
    }
  }
  const steps = Math.ceil(1 / longest);
  const [{ forward }, record] = [timeStepper(space, operator, 1 / steps), emptyRecord(space)];
  for (let n = 0; n < steps; n++) forward(medium, wave, record);
  let squares = 0;
  for (const c of range(cells)) {
    const own = range(space.modes).map((i) => wave[i * cells + c] / mesh.measure[c]);
    const swing = Math.cos(Math.sqrt(counts.length) * Math.PI);
    for (const { at, weight, values } of rule)
      squares += mesh.measure[c] * weight * (dot(own, values) - swing * shape(c, at)) ** 2;
  }
  return Math.sqrt(squares);
}

test("a standing wave's error has the order degree + 1, on triangles and on tetrahedra", () => {
  const cases = [
    [2, 1, 6],
    [2, 2, 4],
    [2, 3, 3],
    [2, 4, 2],
    [3, 2, 2],
  ];
  const notes = cases.map(([dimension, degree, cells]) => {
    const [coarse, fine] = [cells, 2 * cells].map((n) => standingWaveError(new Array(dimension).fill(n), degree));
    const order = Math.log2(coarse / fine);
    assert.ok(Math.abs(order - degree - 1) < 0.35, `degree ${degree} in ${dimension}D has the order ${order}`);
    return order.toFixed(2);
  });
  return notes.join(", ");
});

test("at the longest step that is allowed, noise in a rough medium loses energy", () => {
  for (const [counts, degree] of [
    [[7], 6],
    [[3, 2], 1],
    [[2, 1], 6],
    [[1, 1, 2], 3],
  ]) {
    const { space, medium, operator, longest } = solver(counts, degree, (i) => 1 + 0.6 * Math.sin(5 * i));
    const wave = Float64Array.from(range(space.size), (i) => Math.cos(3 * i * i));
    const energy = () => (weigh(space, medium, wave, operator.input), dot(wave, operator.input));
    const [{ forward }, record] = [timeStepper(space, operator, longest), emptyRecord(space)];
    for (let n = 0, before = energy(); n < 100; n++, before = energy()) {
      forward(medium, wave, record);
      assert.ok(energy() <= before);
    }
  }
});

test("at a fixed speed, more sensors lower no eigenvalue", async () => {
  const spectra = [];
  for (const angles of [[135], [135, -65]]) {
    const problem = slowCore({ rings: 8, degree: 1, sensors: sensorsAt(angles) });
    const { value: data } = problem.model.linearize(problem.priorMean);
    const found = await laplacePosterior({ problem, data, noiseSd: 0.002, eigensolver: "lanczos", rank: 15 });
    assert.equal(found.search.iterations, 0);
    spectra.push(found.eigenvalues);
  }
  assert.equal(spectra[0].length, 15);
  assert.ok(spectra[0].every((value, k) => value > 0 && spectra[1][k] >= value));
  return spectra.map((values) => `${values[0].toPrecision(3)} to ${values[14].toPrecision(3)}`).join("; ");
});

test("two workers find the posterior that one does", async () => {
  const options = { rings: 4, degree: 1, duration: 1.6, sensors: sensorsAt([50]), history: "checkpointed" };
  const { model, priorMean } = slowCore(options);
  const { value: data } = model.linearize(priorMean.map((speed) => 1.01 * speed));
  const problem = { module: pathTo("dist/examples/models/slow-core.js"), options };
  const settings = { problem, data, noiseSd: 0.02, tolerance: 0.1, rank: 3, oversampling: 1 };
  const [one, two] = await Promise.all([1, 2].map((workers) => laplacePosterior({ ...settings, workers })));
  assert.ok(two.solves.forward > one.solves.forward && one.search.iterations > 0 && one.eigenvalues[2] > 0);
  assert.deepEqual([two.mean, two.sd, two.eigenvalues], [one.mean, one.sd, one.eigenvalues]);
});

test("in the example waveform-inversion, a finer mesh moves the top ten eigenvalues by under 5%", async () => {
  const found = await example("waveform-inversion");
  const [{ result, converged, misfitPerDatum, errorOverPriorError, sdOverPriorSd }, last] = [
    found,
    JSON.stringify(found),
  ];
  assert.ok(converged && result > 0 && result < 0.05, last);
  assert.ok(misfitPerDatum < 1.3 && errorOverPriorError < 0.7, last);
  assert.ok(sdOverPriorSd[0] < 0.8 && sdOverPriorSd[1] <= 1, last);
  return last;
});
