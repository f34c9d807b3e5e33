import assert from "node:assert/strict";
import { shapeWith, slotValues } from "#dist/src/multilevel/moments.js";
import { countOf, extend, tallyFrom, totalOf } from "#dist/src/multilevel/tally.js";
import { range } from "../support/dense.js";
import { forAll, test } from "../support/harness.js";

const shape = shapeWith(3, [
  [0, 0, 1, 2],
  [1, 1, 1, 1],
]);

function tallied(rows, cuts) {
  const tally = [];
  cuts.forEach((first, k) => {
    const part = tallyFrom(shape, first);
    for (const row of rows.slice(first, cuts[k + 1])) part.add(row);
    extend(shape, tally, part.finish());
  });
  return tally;
}

test("merged moments are those of all the samples, even about a mean of 1e8", () => {
  forAll({ count: [2, 1500], width: [1, 3] }, 15, ({ count, width }, random) => {
    const small = range(count).map(() =>
      Float64Array.from(range(3 * width), () => Math.floor(64 * random() ** 3) / 64),
    );
    const total = totalOf(
      shape,
      tallied(
        small.map((row) => row.map((value) => value + 1e8)),
        [0],
      ),
    );
    const mean = (p) => small.reduce((sum, row) => sum + row[p], 0) / count;
    const means = range(3 * width).map(mean);
    for (const monomial of shape.monomials) {
      slotValues(shape, total, monomial).forEach((found, j) => {
        const product = (row) => monomial.reduce((p, v) => p * (row[v * width + j] - means[v * width + j]), 1);
        assert.ok(Math.abs(found - small.reduce((sum, row) => sum + product(row), 0)) < 1e-8 * count);
      });
    }
  });
});

test("a tally is the same to the bit wherever its samples are cut", () => {
  forAll({ count: [1, 3000], parts: [1, 40] }, 20, ({ count, parts }, random) => {
    const rows = range(count).map(() => Float64Array.of(random(), random(), random()));
    const cuts = [...new Set([0, ...range(parts).map(() => Math.floor(count * random()))])].sort((a, b) => a - b);
    assert.deepEqual(tallied(rows, cuts), tallied(rows, [0]));
  });
});

test("a tally's room grows with the logarithm of its count", () => {
  const tally = tallied(new Array(2 ** 17 - 1).fill(Float64Array.of(1, 2, 3)), [0]);
  assert.equal(countOf(tally), 2 ** 17 - 1);
  assert.ok(tally.reduce((sum, { values }) => sum + values.length, 0) < 1000);
});
