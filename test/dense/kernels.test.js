import assert from "node:assert/strict";
import { findBlas, passesSelfTest } from "#dist/src/dense/find-blas.js";
import { invertPanel } from "#dist/src/dense/inverse.js";
import { block, matrix } from "#dist/src/dense/matrix.js";
import { selectKernels } from "#dist/src/dense/select.js";
import { tiled } from "#dist/src/dense/tiled.js";
import * as dense from "../support/dense.js";
import { forAll, test, testOnBothKernels } from "../support/harness.js";

const { add, assertClose, build, identity, multiply, scaled, transpose } = dense;
const GUARD = 777;

/** A view in the middle of a larger array, which shows any write outside it. */
function view(rows, columns, entries) {
  const frame = matrix(rows + 3, columns + 2);
  frame.data.fill(GUARD);
  const inner = block(frame, 2, 1, rows, columns);
  entries.forEach((row, i) => row.forEach((value, j) => (inner.data[inner.offset + i + j * inner.stride] = value)));
  return inner;
}
const viewOf = (a) => view(a.length, a[0].length, a);

function read({ data, offset, rows, columns, stride }) {
  assert.equal(
    data.filter((value) => value === GUARD).length,
    data.length - rows * columns,
    "wrote outside its matrix",
  );
  return build(rows, columns, (i, j) => data[offset + i + j * stride]);
}

const lower = (a, above = 0) => a.map((row, i) => row.map((value, j) => (j <= i ? value : above)));
const noise = (rows, columns, random) => build(rows, columns, () => 2 * random() - 1);
function definite(n, random) {
  const b = noise(n, n, random);
  return add(multiply(b, transpose(b)), identity(n), n);
}

/** LAPACK's rule: an error below 30·n·ε of the scale. */
const tolerance = (n) => 30 * n * Number.EPSILON;
const variants = (name) => [selectKernels(name), tiled(selectKernels(name), 3)];
const SIZES = { m: [1, 40], n: [1, 40], k: [1, 40], flags: [0, 7] };

testOnBothKernels("gemm, in every transposition", (name) => {
  const check = ({ m, n, k, flags }, random) => {
    const [ta, tb, beta] = [Boolean(flags & 1), Boolean(flags & 2), flags >> 2];
    const [a, b, c] = [noise(m, k, random), noise(k, n, random), noise(m, n, random)];
    for (const kernels of k > 40 ? [selectKernels(name)] : variants(name)) {
      const out = viewOf(beta ? c : scaled(c, NaN));
      kernels.gemm(-1.5, viewOf(ta ? transpose(a) : a), ta, viewOf(tb ? transpose(b) : b), tb, beta, out);
      assertClose(read(out), add(scaled(c, beta), multiply(a, b), -1.5), tolerance(k), "gemm", 1);
    }
  };
  forAll(SIZES, 80, check);
  forAll({ m: [90, 130], n: [5, 20], k: [250, 600], flags: [0, 7] }, 6, check);
});

testOnBothKernels("gemm keeps its digits with tiny, huge and mixed operands", (name) => {
  const magnitudes = [
    [-600, 0],
    [-600, 700],
    [-520, -480],
    [600, 300],
    [-1000, 990],
    [600, -600],
  ];
  forAll({ ...SIZES, flags: [0, magnitudes.length - 1] }, 40, ({ m, n, k, flags }, random) => {
    const [a, b] = [noise(m, k, random), noise(k, n, random)];
    const [first, second] = magnitudes[flags];
    // Alternate rows of a are 2⁵⁴⁰ times larger where that is possible, so that one block holds both kinds.
    const exponents = a.map((_, i) => first + (first === -600 && second === 0 ? 540 * (i % 2) : 0));
    const out = view(m, n, []);
    const left = viewOf(a.map((row, i) => row.map((value) => value * 2 ** exponents[i])));
    selectKernels(name).gemm(1, left, false, viewOf(scaled(b, 2 ** second)), false, 0, out);
    const restored = read(out).map((row, i) => row.map((value) => value / 2 ** (exponents[i] + second)));
    assertClose(restored, multiply(a, b), tolerance(k), "gemm", 1);
  });
});

testOnBothKernels("syrk and symm read and promise the lower triangle alone", (name) => {
  forAll({ ...SIZES, m: [1, 110] }, 40, ({ m, k, flags }, random) => {
    const beta = flags & 1;
    const [a, s, c] = [noise(m, k, random), definite(m, random), noise(m, k, random)];
    for (const kernels of variants(name)) {
      const update = viewOf(lower(s, NaN));
      kernels.syrk(-1, viewOf(a), beta, update);
      assertClose(
        lower(read(update)),
        lower(add(scaled(s, beta), multiply(a, transpose(a)), -1)),
        tolerance(k),
        "syrk",
        m,
      );
      const product = viewOf(c);
      kernels.symm(2, viewOf(lower(s, NaN)), viewOf(a), beta, product);
      assertClose(read(product), add(scaled(c, beta), multiply(s, a), 2), tolerance(m), "symm", m);
    }
  });
});

testOnBothKernels("potrf and trsm leave small residuals", (name) => {
  forAll({ ...SIZES, n: [1, 70] }, 50, ({ m, n, flags }, random) => {
    const [a, b, transposed] = [definite(n, random), noise(m, n, random), Boolean(flags & 1)];
    for (const kernels of variants(name)) {
      const factor = viewOf(lower(a, NaN));
      assert.equal(kernels.potrf(factor), -1);
      const l = lower(read(factor));
      assertClose(multiply(l, transpose(l)), a, tolerance(n), "L Lᵀ");
      const x = viewOf(b);
      kernels.trsm(viewOf(lower(l, NaN)), transposed, x);
      assertClose(multiply(read(x), transposed ? transpose(l) : l), b, tolerance(n), "X op(L)");
    }
  });
});

testOnBothKernels("potrf names the first bad pivot", (name) => {
  forAll({ n: [1, 50], flags: [0, 1] }, 30, ({ n, flags }, random) => {
    const [a, bad] = [definite(n, random), random.below(n)];
    a[bad][bad] = flags ? NaN : -1;
    for (const kernels of variants(name)) assert.equal(kernels.potrf(viewOf(a)), bad);
  });
});

testOnBothKernels("invertPanel completes the inverse from its trailing block", (name) => {
  forAll({ k: [1, 30], m: [0, 45], leaf: [1, 3] }, 40, ({ k, m, leaf }, random) => {
    const kernels = selectKernels(name);
    const a = definite(k + m, random);
    const { inverse } = dense.invert(a);
    const factor = viewOf(a);
    kernels.potrf(factor);
    const sigma = view(
      k + m,
      k,
      build(k + m, k, () => NaN),
    );
    const trailing = view(
      m,
      m,
      lower(
        dense.pick(
          inverse,
          dense.range(m).map((i) => k + i),
        ),
        NaN,
      ),
    );
    invertPanel(kernels, block(factor, 0, 0, k + m, k), trailing, sigma, new Float64Array((k + m) * k), leaf);
    assertClose(lower(read(sigma)), lower(inverse.map((row) => row.slice(0, k))), tolerance(k + m));
  });
});

testOnBothKernels("eigen gives an orthonormal basis, also for repeated eigenvalues", (name) => {
  forAll({ n: [1, 30], rank: [1, 30] }, 40, ({ n, rank }, random) => {
    const b = noise(n, rank, random);
    const a = add(multiply(b, transpose(b)), identity(n), -1);
    const { values, vectors } = selectKernels(name).eigen(viewOf(lower(a, NaN)));
    const v = build(n, n, (i, j) => vectors.data[i + j * n]);
    assertClose(multiply(transpose(v), v), identity(n), tolerance(n));
    assertClose(
      multiply(a, v),
      v.map((row) => row.map((x, j) => x * values[j])),
      tolerance(n),
      "A V",
      rank,
    );
    assert.deepEqual(values, values.toSorted());
  });
});

test("the self-test notices a wrong kernel, and a missing library is a reason", () => {
  const good = selectKernels("wasm");
  assert.ok(passesSelfTest(good));
  for (const routine of ["gemm", "syrk", "symm", "trsm", "potrf"]) {
    assert.ok(
      !passesSelfTest({
        ...good,
        [routine]: routine === "syrk" ? (_, a, beta, c) => good.syrk(2, a, beta, c) : () => -1,
      }),
    );
  }
  assert.equal(findBlas("libnothing.so").kernels, undefined);
  assert.match(findBlas("none").reason, /WHITTLE_BLAS/);
});
