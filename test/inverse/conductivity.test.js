import assert from "node:assert/strict";
import { conductivityModel } from "whittle-gmrf/inverse";
import { boxMesh } from "whittle-gmrf/mesh";
import { assertClose, dot, range } from "../support/dense.js";
import { inputError, test } from "../support/harness.js";

const wave = (size, pace) => Float64Array.from(range(size), (i) => Math.sin(pace * (i + 1) ** 1.3));
const moved = (m, step, direction) => m.map((value, i) => value + step * direction[i]);
const MESHES = [[5], [4, 3], [3, 2, 2]].map((cells) => boxMesh(cells));

test("one element integrates e^m exactly, between a flux and a Robin end", () => {
  const model = conductivityModel({
    mesh: boxMesh([1]),
    sensors: [0, 0, 0, 1, 0, 0],
    flux: ([x]) => (x === 1 ? 1 : 0),
    robin: ([x]) => (x === 0 ? 0.1 : undefined),
  });
  assertClose(model.linearize([-2, 3]).value, [10, 10 + 5 / (Math.exp(3) - Math.exp(-2))], 1e-12);
});

test("each kind of boundary and the source give their closed forms in every dimension", () => {
  for (const mesh of MESHES) {
    const x = Array.from(mesh.vertices.filter((_, p) => p % 3 === 0));
    const stateOf = (options) =>
      conductivityModel({ mesh, sensors: [0, 0, 0], ...options }).state(x.map(() => Math.log(2)));
    const at = (end, value) => (point) => (point[0] === end ? value : undefined);
    assertClose(
      stateOf({ dirichlet: at(0, 3), flux: at(1, 4) }),
      x.map((x) => 3 + 2 * x),
      1e-12,
    );
    assertClose(
      stateOf({ robin: at(0, 0.5), flux: at(1, 4) }),
      x.map((x) => 8 + 2 * x),
      1e-12,
    );
    if (!mesh.tetrahedra)
      assertClose(
        stateOf({ dirichlet: ([x]) => x * (1 - x), source: 4 }),
        x.map((x) => x * (1 - x)),
        1e-12,
      );
  }
});

test("the derivatives are those of central differences, also after a later linearization", () => {
  MESHES.forEach((mesh, k) => {
    const model = conductivityModel({
      mesh,
      sensors: [0.3, 0.9, 0.55].flatMap((x) => [x, k > 0 ? x / 2 : 0, k > 1 ? 0.4 : 0]),
      source: ([x]) => 1 + x,
      dirichlet: ([x, y]) => (x === 0 ? 1 + y : undefined),
      flux: -2,
      robin: 0.7,
    });
    const [m, d] = [1, 2].map((pace) => wave(mesh.vertices.length / 3, pace));
    const [w, h] = [wave(3, 3), 1e-5];
    const [linear, ahead, behind] = [0, h, -h].map((step) => model.linearize(moved(m, step, d)));
    const slope = (of) => moved(of(ahead), -1, of(behind)).map((value) => value / (2 * h));
    assertClose(
      linear.jvp(d),
      slope(({ value }) => value),
      1e-8,
    );
    assertClose([dot(linear.vjp(w), d)], [dot(w, linear.jvp(d))], 1e-12);
    assertClose(
      linear.hvp(w, d),
      slope(({ vjp }) => vjp(w)),
      1e-8,
    );
    const weigh = (change) => change.map((value, i) => (i + 1) * value);
    const apart = moved(linear.hvp(w, d), 1, linear.vjp(weigh(linear.jvp(d))));
    assertClose(linear.fusedHvp(w, d, weigh), apart, 1e-12);
  });
});

test("a problem without one solution, and bad vectors, are refused by name", () => {
  const usual = { mesh: boxMesh([2]), sensors: [0.5, 0, 0], dirichlet: 0 };
  const refusals = [
    [{ dirichlet: undefined, flux: 1 }, /Nothing fixes the level/],
    [{ mesh: boxMesh([1]) }, /holds every node/],
    [{ dirichlet: ([x]) => x > 0 }, /dirichlet must be a finite number.*false/],
    [{ robin: -1 }, /not be negative/],
    [{ sensors: [2, 0, 0] }, /off the mesh/],
    [{ neumann: 1 }, /no option neumann/],
  ];
  for (const [options, message] of refusals)
    assert.throws(() => conductivityModel({ ...usual, ...options }), inputError(message));
  const { linearize } = conductivityModel(usual);
  assert.throws(() => linearize([0, 0]), inputError(/must hold 3 numbers/));
  assert.throws(() => linearize([0, 1e3, 0]), inputError(/logarithm/));
  assert.throws(() => linearize([0, 0, 0]).vjp(Float64Array.of(NaN)), inputError(/weights is NaN/));
});
