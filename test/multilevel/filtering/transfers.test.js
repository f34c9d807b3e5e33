import assert from "node:assert/strict";
import { filteredModel, galerkinOperator, spectralVariance } from "whittle-gmrf/multilevel";
import { selectKernels } from "#dist/src/dense/select.js";
import { modeTransform } from "#dist/src/multilevel/filtering/spectrum.js";
import { randomOf } from "#dist/src/numerics/random.js";
import * as dense from "../../support/dense.js";
import { forAll, inputError, test } from "../../support/harness.js";

const { add, assertClose, build, dot, identity, meanOf, multiply, range, scaled, transpose } = dense;
const evaluate = (_, input) => input;
const random = () => randomOf({ seed: 1, purpose: 0, draw: 0 });

const matrixOf = (map, size) => transpose(identity(size).map((unit) => Array.from(map(Float64Array.from(unit)))));
/** The Kronecker product in which the first matrix's index varies fastest. */
const acrossAxes = (matrices) =>
  matrices.reduce((a, b) => b.flatMap((slow) => a.map((fast) => slow.flatMap((x) => fast.map((y) => x * y)))));
const copying = (n) => build(n, n / 2, (i, j) => Number(i >> 1 === j));
function shapiro(n, periodic) {
  const inside = (i) => (periodic ? (i + n) % n : Math.min(Math.max(i, 0), n - 1));
  return build(n, n, (i, j) => ((inside(i - 1) === j) + 2 * (i === j) + (inside(i + 1) === j)) / 4);
}
const hartleyAt = (n) => (j, k) =>
  Math.cos(((2 * j + 1) * k * Math.PI) / n) + Math.sin(((2 * j + 1) * k * Math.PI) / n);

test("the transfers are S·P and R·S along each axis, periodic or walled, with either filter", () => {
  forAll({ axes: [1, 3] }, 25, ({ axes }, source) => {
    const cells = range(axes).map(() => 2 + 2 * source.below(axes === 3 ? 2 : 4));
    const [preFilter, postFilter, ...periodic] = range(axes + 2).map(() => source() < 0.6);
    const model = filteredModel({ cells, periodic, levels: 2, preFilter, postFilter, evaluate });
    const [p, s] = [acrossAxes(cells.map(copying)), acrossAxes(cells.map((n, k) => shapiro(n, periodic[k])))];
    const [up, down] = [postFilter, preFilter].map((filtered) => (filtered ? multiply(s, p) : p));
    const twoFields = (a) => acrossAxes([a, identity(2)]);
    assertClose(
      matrixOf((x) => model.prolong(1, x), 2 * model.size(0)),
      twoFields(up),
      1e-14,
    );
    assertClose(
      matrixOf((x) => model.restrict(1, x), 2 * model.size(1)),
      twoFields(transpose(down)),
      1e-14,
    );
  });
});

test("the filter damps Hartley's modes by c², and prolongation splits each in two with the weights c or c³", () => {
  const [coarse, fine] = [16, 32].map((n) => {
    const transform = modeTransform({ cells: [n], periodic: [true] }, selectKernels());
    const modes = scaled(matrixOf(transform, n), Math.sqrt(n));
    assertClose(transpose(modes), build(n, n, hartleyAt(n)), 1e-12);
    assertClose(multiply(modes, transpose(modes)), scaled(identity(n), n), 1e-12);
    return modes;
  });
  const c = (k) => Math.cos((k * Math.PI) / 32);
  assertClose(
    multiply(fine, shapiro(32, true)),
    build(32, 32, (k, j) => c(k) ** 2 * fine[k][j]),
    1e-12,
  );
  for (const power of [1, 3]) {
    const model = filteredModel({ cells: [32], periodic: true, levels: 2, postFilter: power === 3, evaluate });
    assertClose(
      coarse.map((mode) => Array.from(model.prolong(1, Float64Array.from(mode)))),
      build(16, 32, (k, j) => c(k) ** power * fine[k][j] - c(16 + k) ** power * fine[16 + k][j]),
      1e-12,
    );
  }
});

test("every level's input comes down from the finest grid, as sums of noise or as means of a given field", () => {
  const options = { cells: [8, 4], extent: [2, 3], levels: 3, evaluate };
  const model = filteredModel(options);
  const finest = model.draw(2, random());
  assertClose(
    finest,
    random()
      .normals(32)
      .map((z) => z * Math.sqrt(6 / 32)),
    1e-15,
  );
  assert.deepEqual(model.draw(0, random()), model.restrict(1, model.restrict(2, finest)));
  assert.deepEqual(range(3).map(model.cost), [2, 8, 32]);

  const draw = (_, { cells }) => range(cells[0] * cells[1]).fill(5);
  const given = filteredModel({ ...options, draw, restriction: "mean", cost: (level) => 10 ** level });
  assertClose(given.draw(0, random()), [5, 5], 1e-15);
  assert.equal(given.cost(2), 100);
});

test("the variance by mode agrees with dense projections, rises in frequency, and adds up to the whole", () => {
  const [source, grid] = [
    dense.randomSource(3),
    { cells: [6, 5, 3], extent: [2, 1, 4], periodic: [true, false, true] },
  ];
  const fields = build(7, 90, () => 3 + source.normal());
  const cosines = build(5, 5, (j, k) => (k === 0 ? 1 : Math.SQRT2) * Math.cos(((j + 0.5) * k * Math.PI) / 5));
  const modes = transpose(acrossAxes([build(6, 6, hartleyAt(6)), cosines, build(3, 3, hartleyAt(3))]));
  const varianceOf = (values) => (dot(values, values) - 7 * meanOf(values) ** 2) / 6;
  const { mode, frequency, variance, cumulative } = spectralVariance(fields, grid);
  const expected = (k) => (8 * varianceOf(fields.map((field) => dot(field, modes[k])))) / 90 ** 2;
  assertClose(variance, Array.from(mode, expected), 1e-10);
  assertClose(cumulative.at(-1), 8 * meanOf(transpose(fields).map(varianceOf)), 1e-12);
  assert.deepEqual(frequency, frequency.toSorted());
  assert.deepEqual([...mode.slice(0, 6)], [0, 30, 60, 1, 5, 6]);
  assertClose(frequency.slice(0, 6), [0, 0.25, 0.25, 0.5, 0.5, 0.5], 1e-15);
});

test("the Galerkin operator is R·F·P/4 on a line, and leaves a residual that no coarse operator can reduce", () => {
  for (const cells of [[8], [4, 6]]) {
    const p = acrossAxes(cells.map(copying));
    const [r, f] = [transpose(p), build(p.length, p.length, dense.randomSource(2).normal)];
    const coarse = matrixOf(
      galerkinOperator((x) => f.map((row) => dot(row, x)), { cells }),
      r.length,
    );
    if (cells.length === 1) assertClose(coarse, scaled(multiply(r, multiply(f, p)), 1 / 4), 1e-14);
    const residual = add(f, multiply(p, multiply(coarse, r)), -1);
    assert.ok(dense.largest(multiply(r, multiply(residual, p))) < 1e-13);
  }
});

test("what is wrong with a grid or a simulator is named", async () => {
  const model = (options) => filteredModel({ cells: [12, 8], levels: 2, evaluate, ...options });
  for (const [options, message] of [
    [{ levels: 4 }, /multiple of 8 cells along each axis. 12×8 cells allow 3/],
    [{ levels: undefined }, /levels must be a whole number/],
    [{ cells: 16 }, /one, two or three axes/],
    [{ cells: [8, 0] }, /number of cells/],
    [{ extent: [1] }, /extent must have an entry for each axis: 2, not 1/],
    [{ extent: -1 }, /extent must be a number above 0/],
    [{ periodic: "yes" }, /periodic must be true or false/],
    [{ prefilter: false }, /no option prefilter.*preFilter/],
    [{ evaluate: undefined }, /evaluate must be a function/],
    [{ draw: () => [] }, /give restriction/],
    [{ restriction: "mean" }, /restriction goes with draw/],
  ])
    assert.throws(() => model(options), inputError(message));
  const input = new Float64Array(24);
  assert.throws(() => model({ evaluate: () => 3 }).evaluate(0, input), inputError(/each of 6×4 cells.*not 3\./));
  await assert.rejects(model({ evaluate: async () => [1, 2] }).evaluate(0, input), inputError(/not 2 numbers/));
  assert.throws(() => model({ draw: () => [1], restriction: "sum" }).draw(0, random()), inputError(/draw must/));
  assert.throws(() => spectralVariance([input], { cells: [24] }), inputError(/at least two/));
  assert.throws(() => spectralVariance([input, [1]], { cells: [24] }), inputError(/Estimate 1 must hold 24/));
  assert.throws(() => galerkinOperator((x) => x, { cells: [8] })(input), inputError(/must hold 4 numbers/));
});
