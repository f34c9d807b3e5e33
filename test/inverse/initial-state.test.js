import assert from "node:assert/strict";
import { checkDerivatives, initialStateModel } from "whittle-gmrf/inverse";
import { maternField } from "whittle-gmrf/fields";
import { boxMesh } from "whittle-gmrf/mesh";
import { assertClose, dot, range } from "../support/dense.js";
import { inputError, test } from "../support/harness.js";

const line = boxMesh([200]);
const x = range(201).map((i) => i / 200);

test("a pulse moves with the flow, keeps its mass, and spreads by κ and implicit Euler's v²Δt/2 alone", () => {
  const start = x.map((x) => Math.exp(-((x - 0.3) ** 2) / (2 * 0.03 ** 2)));
  const usual = { mesh: line, sensors: [0.5, 0, 0], times: [0, 0.4], timeStep: 0.004, diffusivity: 1e-4 };
  for (const velocity of [[0.5, 0, 0], () => [0.5, 0, 0], x.flatMap(() => [0.5, 0, 0])]) {
    const model = initialStateModel({ ...usual, velocity });
    const end = Array.from(model.state(start).subarray(201));
    const moment = (u, power) =>
      dot(
        u,
        x.map((x) => (x - 0.5) ** power),
      );
    const spread = 0.03 ** 2 + 2 * 0.4 * (1e-4 + (0.25 * 0.004) / 2);
    assertClose(
      [0, 1, 2].map((power) => moment(end, power) / moment(start, 0)),
      [1, 0, spread],
      1e-9,
    );
    assertClose(model.linearize(start).value, [start[100], end[100]], 1e-12);
  }
});

test("the stabilisation leaves no wiggles upstream of a front", () => {
  const options = {
    mesh: line,
    sensors: [0, 0, 0],
    times: [0.1],
    timeStep: 0.001,
    diffusivity: 1e-8,
    velocity: [1, 0, 0],
  };
  const end = initialStateModel(options).state(x.map((x) => Number(x > 0.5)));
  assertClose(end.subarray(0, 95), new Float64Array(95), 1e-6, "upstream", 1);
});

test("the transposed steps are exact in a whirl, on triangles and tetrahedra", async () => {
  for (const mesh of [boxMesh([6, 5]), boxMesh([3, 3, 2])]) {
    const model = initialStateModel({
      mesh,
      sensors: [0.2, 0.3, 0, 0.7, 0.9, 0],
      times: [0, 0.3, 0.4],
      timeStep: 0.1,
      diffusivity: 0.01,
      velocity: ([x, y]) => [0.5 - y, x - 0.5, 0],
    });
    const prior = maternField({ mesh, range: 1 });
    const [m, d] = [prior.sample(), range(6).map(Math.cos)];
    const { value, vjp } = model.linearize(m);
    assertClose(dot(vjp(d), m), dot(d, value), 1e-12);
    assert.ok((await checkDerivatives({ problem: { model, prior } })).passed);
  }
});

test("bad times and flows are refused by name", () => {
  const usual = { mesh: line, sensors: [0, 0, 0], times: [1], timeStep: 0.5, diffusivity: 1 };
  const refusals = [
    [{ times: [0.7] }, /0.7 is no multiple/],
    [{ times: [1, 0.5] }, /must rise/],
    [{ times: [-1] }, /must rise from 0/],
    [{ velocity: () => [1, 0] }, /velocity must hold 3/],
    [{ diffusivity: 0 }, /diffusivity must be/],
    [{ flow: 1 }, /no option flow/],
  ];
  for (const [options, message] of refusals)
    assert.throws(() => initialStateModel({ ...usual, ...options }), inputError(message));
});
