import assert from "node:assert/strict";
import {
  compressRows,
  diagonalOfRows,
  galerkinProduct,
  productOfRows,
  scaledRows,
  transposeRows,
} from "#dist/src/krylov/sparse-products.js";
import { assertClose, build, multiply, range, transpose } from "../support/dense.js";
import { forAll, test } from "../support/harness.js";

function randomRows(rows, columns, random) {
  const count = random.below(3 * rows);
  const [row, column] = [rows, columns].map((bound) => range(count).map(() => random.below(bound)));
  const [value, dense] = [row.map(random.normal), build(rows, columns, () => 0)];
  value.forEach((entry, e) => (dense[row[e]][column[e]] += entry));
  return { dense, sparse: compressRows(rows, columns, { row, column, value }) };
}

function assertRows({ start, column, value }, expected) {
  const dense = build(start.length - 1, expected[0].length, () => 0);
  dense.forEach((entries, i) => {
    for (let p = start[i]; p < start[i + 1]; p++) {
      assert.ok(p === start[i] || column[p] > column[p - 1], "columns ascend");
      entries[column[p]] = value[p];
    }
  });
  assertClose(dense, expected, 1e-13, "entries", 10);
}

test("products, transposes and scalings of rectangular rows agree with dense algebra", () => {
  forAll({ m: [1, 12], k: [1, 12], n: [1, 12] }, 60, ({ m, k, n }, random) => {
    const [a, b, square] = [randomRows(m, k, random), randomRows(k, n, random), randomRows(m, m, random)];
    const [left, right] = [m, k].map((length) => Float64Array.from({ length }, random.normal));
    assertRows(a.sparse, a.dense);
    assertRows(transposeRows(a.sparse, k), transpose(a.dense));
    assertRows(productOfRows(a.sparse, b.sparse, n), multiply(a.dense, b.dense));
    assertRows(
      galerkinProduct(square.sparse, a.sparse, k),
      multiply(transpose(a.dense), multiply(square.dense, a.dense)),
    );
    assertRows(
      scaledRows(a.sparse, { left, right }),
      build(m, k, (i, j) => left[i] * a.dense[i][j] * right[j]),
    );
    assertClose(
      diagonalOfRows(square.sparse),
      square.dense.map((row, i) => row[i]),
      1e-14,
    );
  });
});
