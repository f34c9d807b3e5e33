import assert from "node:assert/strict";
import { normalised } from "whittle-gmrf/fields";
import { diffusionField, diffusionVarianceModel, positiveVariances } from "whittle-gmrf/multilevel";
import { assertClose, build, identity, invert, multiply, range, scaled } from "../../support/dense.js";
import { forAll, inputError, test } from "../../support/harness.js";

/** (I − Δ)^−power·W⁻¹, where `lengthAt(axis, place)` is D on the face by which the axis enters the cell there. */
function denseDiffusion({ cells, extent, periodic, steps }, lengthAt, power) {
  const size = cells.reduce((a, b) => a * b);
  const numberOf = (place) => place.reduceRight((sum, i, k) => sum * cells[k] + ((i + cells[k]) % cells[k]), 0);
  const places = cells.reduce((all, n) => range(n).flatMap((i) => all.map((place) => [...place, i])), [[]]);
  const a = identity(size);
  for (const place of places) {
    for (const [k, side] of cells.flatMap((_, k) => [-1, 1].map((side) => [k, side]))) {
      const other = place[k] + side;
      if (!periodic[k] && (other < 0 || other === cells[k])) continue;
      const length = lengthAt(k, place.with(k, Math.max(place[k], other) % cells[k]));
      const rate = ((length * cells[k]) / extent[k]) ** 2 / (2 * steps - cells.length - 2);
      a[numberOf(place)][numberOf(place)] += rate;
      a[numberOf(place)][numberOf(place.with(k, other))] -= rate;
    }
  }
  const { inverse } = invert(a);
  return range(power).reduce(
    (x) => multiply(x, inverse),
    scaled(identity(size), size / extent.reduce((a, b) => a * b)),
  );
}

test("the covariance and both levels of its model agree with dense algebra, for lengths that vary", () => {
  forAll({ axes: [1, 3], half: [2, 5] }, 12, ({ axes, half }, random) => {
    const cells = range(axes).map(() => 2 + 2 * random.below(axes === 3 ? 2 : 3));
    const [extent, periodic] = [cells.map(() => 1 + random()), cells.map(() => random() < 0.5)];
    const grid = { cells, extent, periodic, steps: 2 * half };
    const length = cells.map(
      (_, k) =>
        ([x, y, z]) =>
          0.6 + 0.3 * Math.sin(3 * x + 2 * y * y - z + k),
    );
    const fineAt = (k, place) =>
      length[k]([0, 1, 2].map((j) => (j < axes ? ((place[j] + (j !== k) / 2) * extent[j]) / cells[j] : 0)));
    function coarseAt(k, place) {
      const children = build(2 ** axes, axes, (c, j) => 2 * place[j] + (j === k ? 0 : (c >> j) & 1));
      return children.reduce((sum, child) => sum + fineAt(k, child) / children.length, 0);
    }
    const covariance = denseDiffusion(grid, fineAt, 2 * half);
    const field = diffusionField({ ...grid, length });
    assertClose(field.applyCovariance(identity(field.size).flat()), covariance, 1e-11);
    assertClose(
      field.variances(),
      covariance.map((row, i) => row[i]),
      1e-9,
    );

    const model = diffusionVarianceModel({ ...grid, length, levels: 2 });
    const coarse = denseDiffusion({ ...grid, cells: cells.map((n) => n / 2) }, coarseAt, half);
    [coarse, denseDiffusion(grid, fineAt, half)].forEach((a, level) => {
      const noise = a.map(random.normal);
      const expected = multiply([noise], a)[0].map((value) => value ** 2);
      assertClose(model.evaluate(level, Float64Array.from(noise)), expected, 1e-11);
    });
  });
});

test("lengths may be numbers, functions or arrays", () => {
  const variances = (length) => diffusionField({ cells: [4, 2], length }).variances();
  assertClose(variances([range(8).map((cell) => 1 + (cell % 4) / 4), 2]), variances([([x]) => 1 + x, () => 2]), 1e-14);
  assertClose(variances(0.4), variances([0.4, 0.4]), 1e-14);
});

test("estimated variances normalise a field, unless one is not above 0", () => {
  const field = diffusionField({ cells: [12], length: 0.2 });
  const findings = { estimate: field.variances(), standardError: new Float64Array(12).fill(0.5) };
  assertClose(normalised(field, { variances: positiveVariances(findings) }).variances(), range(12).fill(1), 1e-12);
  const estimate = findings.estimate.with(3, 0).with(7, -0.25);
  assert.throws(
    () => positiveVariances({ ...findings, estimate }),
    inputError(/in 2 of 12 cells. The least is -0.250 ± 0.50, in cell 7. Take more samples/),
  );
});

test("what is wrong with a diffusion is named", () => {
  for (const [options, message] of [
    [{ length: undefined }, /length must be a number above 0/],
    [{ length: ([x]) => x - 0.5 }, /length must be a number above 0/],
    [{ length: range(16).fill(1) }, /an entry for each axis: 2, not 16/],
    [{ length: [[1, 2], 1] }, /must hold 16 numbers/],
    [{ steps: 5 }, /must be even/],
    [{ steps: 2 }, /from 4/],
    [{ levels: 2 }, /no option levels/],
  ])
    assert.throws(() => diffusionField({ cells: [4, 4], length: 1, ...options }), inputError(message));
});
