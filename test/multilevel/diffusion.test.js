import assert from "node:assert/strict";
import { l2Distance } from "whittle-gmrf/fields";
import { boxMesh, icosphere } from "whittle-gmrf/mesh";
import { nodalMaternLevels, poissonSolver, markCells } from "whittle-gmrf/multilevel";
import { meanExponential } from "#dist/src/fields/log-diffusion.js";
import { randomOf } from "#dist/src/numerics/random.js";
import { coordinates, orderOf } from "../support/coupled.js";
import { assertClose, range } from "../support/dense.js";
import { inputError, test } from "../support/harness.js";
import { jitteredBox } from "../support/unrelated-meshes.js";

const zeros = (mesh) => coordinates(mesh).fill(0);

test("the mean of an exponential over a simplex is a divided difference", () => {
  for (const u of [[3], [-1, 2], [0.5, -2, 1], [1, 4, -3, 0], [-250, 280, 10]]) {
    const terms = u.map((x, i) => u.reduce((term, y, j) => (i === j ? term : term / (x - y)), Math.exp(x)));
    const factorial = [1, 1, 2, 6][u.length - 1];
    assertClose(meanExponential(Float64Array.from(u)), factorial * terms.reduce((a, b) => a + b), 1e-13);
  }
  assertClose(meanExponential(Float64Array.of(1, 1 + 3e-9, 1)), Math.exp(1 + 1e-9), 1e-15);
});

for (const [dimension, counts] of [
  [1, [8, 16, 32]],
  [2, [8, 16, 32]],
  [3, [6, 12]],
]) {
  test(`a known solution is met with order 2, and its indicators fall with order 1, in ${dimension}D`, () => {
    const sines = (point, from) => point.slice(from, dimension).reduce((all, x) => all * Math.sin(Math.PI * x), 1);
    const source = (point) =>
      Math.exp(point[0]) *
      Math.PI *
      (dimension * Math.PI * sines(point, 0) - Math.cos(Math.PI * point[0]) * sines(point, 1));
    const found = counts.map((cells) => {
      const mesh = jitteredBox(dimension, cells, { share: 0 });
      const [solver, u] = [poissonSolver({ mesh, source }), coordinates(mesh)];
      assertClose(solver.integral(u), 0.5, 1e-13);
      return [l2Distance(mesh, solver.solve(u), (point) => sines(point, 0)), Math.hypot(...solver.indicators(u))];
    });
    assertClose(
      [0, 1].map((k) => orderOf(found.map((both) => both[k]))),
      [2, 1],
      0.12,
      "orders",
      1,
    );
  });
}

test("with u = 0 and f = 1 on a line, an inner cell's indicator is (1 + √½)·h^1.5", () => {
  const totals = [8, 16, 32, 64, 128].map((cells) => {
    const mesh = boxMesh([cells], { from: [-0.5], to: [0.5] });
    const indicators = poissonSolver({ mesh }).indicators(zeros(mesh));
    const expected = range(cells).map((c) => (1 + (c % (cells - 1) ? Math.SQRT1_2 : 0.5)) / cells ** 1.5);
    assertClose(indicators, expected, 1e-10);
    return Math.hypot(...indicators);
  });
  assertClose(orderOf(totals), 1, 0.02);
  return `order ${orderOf(totals).toFixed(3)}`;
});

test("the indicator weighs the residual and the jump by the coefficient", () => {
  // q = max(0, x − ½) and u = x + y. The first cell has its side from (½, 0) to (½, ½) on the kink.
  const mesh = boxMesh([2, 2]);
  const [x, y] = [0, 1].map((axis) => coordinates(mesh, axis));
  const indicators = poissonSolver({ mesh, source: 0 }).indicators(
    x.map((own, i) => own + y[i]),
    x.map((own) => Math.max(0, own - 0.5)),
  );
  const [h, e] = [Math.SQRT1_2, Math.E];
  assertClose(indicators[0], Math.sqrt((h * e * (e - 1)) / 2) / 2, 1e-13);
  assertClose(indicators[2], h * Math.sqrt((e * (e - 1) ** 2) / 8), 1e-3);
});

test("with shared noise on a line, the gradient of the solution converges with order 1", () => {
  const counts = [8, 16, 32, 64, 128];
  const domains = counts.map((cells) => boxMesh([cells], { from: [-0.5], to: [0.5] }));
  const meshes = counts.map((cells) => boxMesh([3 * cells], { from: [-1.5], to: [1.5] }));
  const noise = nodalMaternLevels({ meshes, domains, range: 1, sigma: 0.75 ** 0.25, boundary: "dirichlet" });
  const solvers = domains.map((mesh) => poissonSolver({ mesh }));
  const squares = [0, 0, 0, 0];
  for (const draw of range(100)) {
    const inputs = [noise.draw(4, randomOf({ seed: 4, purpose: 0, draw }))];
    for (const level of [4, 3, 2, 1]) inputs.unshift(noise.restrict(level, inputs[0]));
    const q = inputs.map((input, level) => solvers[level].solve(noise.field(level, input)));
    const slope = (level, c) => (q[level][c + 1] - q[level][c]) * counts[level];
    for (const level of [1, 2, 3, 4])
      for (const c of range(counts[level]))
        squares[level - 1] += (slope(level, c) - slope(level - 1, c >> 1)) ** 2 / counts[level];
  }
  const order = orderOf(squares.map(Math.sqrt));
  assertClose(order, 1, 0.05);
  return `order ${order.toFixed(3)}`;
});

test("the fewest cells that hold a share of the mean squares are marked", () => {
  const indicators = [
    [1, 0, 3, 2],
    [1, 0, 1, 4],
  ];
  assert.deepEqual(markCells({ indicators: indicators.values() }), {
    meanSquares: Float64Array.of(1, 0, 5, 10),
    marked: Int32Array.of(3),
  });
  assert.deepEqual(markCells({ indicators, share: 0.7 }).marked, Int32Array.of(3, 2));
  assert.deepEqual(markCells({ indicators, share: 1 }).marked, Int32Array.of(3, 2, 0));
});

test("over samples of the field, the cells about a narrow source are marked", () => {
  const mesh = boxMesh([16, 16]);
  const noise = nodalMaternLevels({ meshes: [mesh], range: 0.5, sigma: 0.5 });
  const solver = poissonSolver({ mesh, source: ([x, y]) => Math.exp(-200 * ((x - 0.25) ** 2 + (y - 0.75) ** 2)) });
  const indicators = range(20).map((draw) =>
    solver.indicators(noise.field(0, noise.draw(0, randomOf({ seed: 1, purpose: 0, draw })))),
  );
  const { marked } = markCells({ indicators });
  assert.ok(marked.length > 0);
  for (const c of marked) assert.ok(Math.hypot(((c >> 1) % 16) - 3.5, (c >> 5) - 11.5) < 2.5);
});

test("bad meshes, sources, coefficients and indicators are refused", () => {
  const mesh = boxMesh([2]);
  for (const [call, message] of [
    [() => poissonSolver({ mesh: icosphere(0) }), /no boundary/],
    [() => poissonSolver({ mesh, f: 1 }), /no option f/],
    [() => poissonSolver({ mesh, source: () => NaN }), /source must be a finite number/],
    [() => poissonSolver({ mesh }).solve([0, 0]), /u must hold 3 numbers/],
    [() => poissonSolver({ mesh }).solve([0, 1e4, 0]), /logarithm of the coefficient/],
    [() => markCells(), /one or more samples/],
    [() => markCells({ indicators: [1, 2] }), /Sample 0 of indicators must hold some numbers/],
    [() => markCells({ indicators: [[1, 2], [1]] }), /Sample 1 of indicators must hold 2 numbers/],
    [() => markCells({ indicators: [[1]], share: 2 }), /1 at most/],
  ])
    assert.throws(call, inputError(message));
});
