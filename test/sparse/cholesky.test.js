import assert from "node:assert/strict";
import { matrix } from "#dist/src/dense/matrix.js";
import { selectKernels } from "#dist/src/dense/select.js";
import { tiled } from "#dist/src/dense/tiled.js";
import { analyse } from "#dist/src/sparse/analysis.js";
import { allocateFactor, factorise } from "#dist/src/sparse/factor.js";
import { selectedInverse } from "#dist/src/sparse/selected-inverse.js";
import { colour, solve } from "#dist/src/sparse/solve.js";
import { Workspace } from "#dist/src/sparse/workspace.js";
import * as dense from "../support/dense.js";
import { forAll, test, testOnBothKernels } from "../support/harness.js";

const { add, assertClose, build, identity, invert, multiply, pick, randomSparse, range, transpose } = dense;
const SIZES = { size: [1, 45], degree: [0, 9], tile: [2, 3], relaxed: [0, 2] };
const RELAXATIONS = [{ perFront: 0, perEntry: 0 }, { perFront: 20, perEntry: 1 }, undefined];
const TOLERANCE = 1e-12;

/** Kernels, supernodes and chunks all forced small, under nested dissection or a random order. */
function prepare(name, pattern, { tile, relaxed }, random) {
  const order = random() < 0.5 ? Int32Array.from(random.shuffled(range(pattern.interior ?? pattern.size))) : undefined;
  const analysis = analyse(pattern, { order, relaxation: RELAXATIONS[relaxed], chunkLength: 30 });
  return { factor: allocateFactor(analysis), workspace: new Workspace(tiled(selectKernels(name), tile)) };
}
const blockOf = (vectors) => matrix(vectors.length, vectors[0].length, Float64Array.from(transpose(vectors).flat()));
const rowsOf = ({ data, rows, columns }) => build(rows, columns, (i, j) => data[i + j * rows]);
const lowerOf = (entries, n) => build(n, n, (i, j) => entries[Math.max(i, j) + n * Math.min(i, j)]);
const onPattern = (a, { row, column }) => Array.from(row, (i, e) => a[i][column[e]]);

testOnBothKernels("factor, solve, sample and selected inverse agree with dense algebra", (name) => {
  forAll(SIZES, 120, (sizes, random) => {
    const q = randomSparse(sizes.size, sizes.degree, random);
    const truth = invert(q.dense);
    const { factor, workspace } = prepare(name, q, sizes, random);
    // The same storage first serves other values.
    factorise(
      factor,
      q.value.map((value) => 3 * value),
      workspace,
    );
    assertClose(
      factorise(factor, q.value, workspace).logDeterminant,
      truth.logDeterminant,
      TOLERANCE,
      "log|Q|",
      q.size,
    );

    const inverse = new Float64Array(q.value.length);
    selectedInverse(factor, inverse, workspace);
    assertClose(inverse, onPattern(truth.inverse, q), TOLERANCE, "selected inverse");

    const b = build(1 + random.below(4), q.size, random.normal);
    assertClose(rowsOf(solve(factor, blockOf(b), workspace)), multiply(b, truth.inverse), TOLERANCE, "solve");
    const root = rowsOf(colour(factor, blockOf(identity(q.size)), workspace));
    assertClose(multiply(transpose(root), root), truth.inverse, TOLERANCE, "covariance of draws");
  });
});

testOnBothKernels("partial factors take cliques, give Schur complements, and invert from the boundary", (name) => {
  forAll(SIZES, 120, (sizes, random) => {
    const q = randomSparse(sizes.size, sizes.degree, random);
    const interior = random.below(q.size + 1);
    const members = range(random.below(3)).map(() => random.shuffled(range(q.size)).slice(0, random.below(8)));
    const blocks = members.map((clique) => randomSparse(clique.length, 99, random).dense);
    members.forEach((clique, c) =>
      clique.forEach((i, a) => clique.forEach((j, b) => (q.dense[i][j] += blocks[c][a][b]))),
    );
    const pattern = { ...q, interior, cliques: members.map((clique) => Int32Array.from(clique)) };
    const { factor, workspace } = prepare(name, pattern, sizes, random);
    const result = factorise(
      factor,
      q.value,
      workspace,
      blocks.map((entries) => Float64Array.from(entries.flat())),
    );

    const [inner, outer] = [range(interior), range(q.size).slice(interior)];
    const eliminated = invert(pick(q.dense, inner));
    const coupling = pick(q.dense, outer, inner);
    const schur =
      interior === 0
        ? pick(q.dense, outer)
        : add(pick(q.dense, outer), multiply(multiply(coupling, eliminated.inverse), transpose(coupling)), -1);
    assertClose(result.logDeterminant, eliminated.logDeterminant, TOLERANCE, "log|Q_ii|", q.size);
    assertClose(lowerOf(result.schurComplement, outer.length), schur, TOLERANCE, "Schur complement");

    const truth = invert(q.dense).inverse;
    const inverse = new Float64Array(q.value.length);
    const onCliques = selectedInverse(factor, inverse, workspace, Float64Array.from(pick(truth, outer).flat()));
    assertClose(inverse, onPattern(truth, q), TOLERANCE, "selected inverse");
    members.forEach((clique, c) =>
      assertClose(lowerOf(onCliques[c], clique.length), pick(truth, clique), TOLERANCE, "clique"),
    );
  });
});

test("the count of nonzeros is that of symbolic elimination", () => {
  forAll(SIZES, 100, (sizes, random) => {
    const q = randomSparse(sizes.size, sizes.degree, random);
    const order = random.shuffled(range(q.size));
    const filled = pick(q.dense, order).map((row) => row.map((value) => value !== 0));
    let count = 0;
    for (const k of range(q.size)) {
      const below = range(q.size).filter((i) => i > k && filled[i][k]);
      count += 1 + below.length;
      for (const i of below) for (const j of below) filled[i][j] = true;
    }
    assert.equal(analyse(q, { order: Int32Array.from(order) }).nonzeros, count);
  });
});

testOnBothKernels("an indefinite matrix is reported with its unknown", (name) => {
  forAll(SIZES, 30, (sizes, random) => {
    const q = randomSparse(sizes.size, sizes.degree, random);
    const unknown = random.below(q.size);
    const values = q.value.map((value, e) => (q.row[e] === unknown && q.column[e] === unknown ? -1 : value));
    const { factor, workspace } = prepare(name, q, sizes, random);
    assert.deepEqual(factorise(factor, values, workspace), { status: "not-positive-definite", unknown });
  });
});
