import assert from "node:assert/strict";
import { bandOrder } from "#dist/partitions/band-order.js";
import { bandSlabs } from "#dist/partitions/band-slabs.js";
import { graphFromEdges, invertPermutation, sequence } from "#dist/partitions/graph.js";
import { rotateSeparators } from "#dist/partitions/multisection.js";
import { nodesOf, orderOf, separatorTree } from "#dist/partitions/nested-dissection.js";
import { selectKernels } from "#dist/src/dense/select.js";
import { analyse } from "#dist/src/sparse/analysis.js";
import { allocateFactors, factorise } from "#dist/src/sparse/factor.js";
import { analyseCheapest } from "#dist/src/sparse/ordering.js";
import { selectedInverse } from "#dist/src/sparse/selected-inverse.js";
import { Workspace } from "#dist/src/sparse/workspace.js";
import { assertClose, randomSource, randomSparse, range } from "../support/dense.js";
import { forAll, test, testOnBothKernels } from "../support/harness.js";

/**
 * A chain of cliques, numbered at random, in which each vertex is joined to its place in the next. With a diagonal of
 * width + 3 and entries of −1 it is T ⊗ I + I ⊗ K, where T is the second difference and K = (width + 2)I − 11ᵀ.
 */
function chain(width, length) {
  const label = randomSource(width).shuffled(range(width * length));
  const pairs = range(width * length).flatMap((v) => [
    ...range((v % width) + 1).map((k) => [v, v - k]),
    ...(v >= width ? [[v, v - width]] : []),
  ]);
  const [row, column] = [0, 1].map((end) => Int32Array.from(pairs, (pair) => label[pair[end]]));
  const value = Float64Array.from(pairs, ([i, j]) => (i === j ? width + 3 : -1));
  return { size: width * length, row, column, value, pairs };
}

test("rotated separators and the cheapest order are permutations that leave the boundary alone", () => {
  forAll({ size: [1, 250], degree: [0, 5], leaf: [2, 12] }, 60, ({ size, degree, leaf }, random) => {
    const { row, column } = randomSparse(size, degree, random);
    const interior = random.below(size + 1);
    const graph = graphFromEdges(size, row, column);
    const order = orderOf(rotateSeparators(graph, separatorTree(graph, interior, leaf)));
    assert.deepEqual(order.sort(), sequence(interior));
    const { position, nonzeros } = analyseCheapest({ size, row, column, interior });
    assert.deepEqual(position.subarray(interior), sequence(size - interior, interior));
    assert.deepEqual(position.toSorted(), sequence(size));
    assert.ok(nonzeros <= 1.05 * analyse({ size, row, column, interior }).nonzeros);
  });
});

test("a long thin graph gets the fill of a band, and rotation alone saves work on it", () => {
  const pattern = chain(20, 400);
  const plain = analyse(pattern);
  assert.ok(analyseCheapest(pattern).nonzeros <= 22 * pattern.size);
  assert.ok(plain.nonzeros > 26 * pattern.size);
  const graph = graphFromEdges(pattern.size, pattern.row, pattern.column);
  const rotated = analyse(pattern, { order: orderOf(rotateSeparators(graph, separatorTree(graph))) });
  assert.ok(rotated.nonzeros < plain.nonzeros - 20 * 20 * 40, `${rotated.nonzeros} of ${plain.nonzeros}`);
});

test("a long thick box is cut into a chain of slabs that no edge passes, and a cube is not", () => {
  function box(side, length) {
    const size = side * side * length;
    const offsets = range(27).map((k) => [(k % 3) - 1, (Math.floor(k / 3) % 3) - 1, Math.floor(k / 9) - 1]);
    const pairs = range(size).flatMap((v) =>
      offsets.flatMap(([dx, dy, dz]) => {
        const [x, y] = [(v % side) + dx, (Math.floor(v / side) % side) + dy];
        const u = v + dx + side * (dy + side * dz);
        return Math.min(x, y) >= 0 && Math.max(x, y) < side && u >= v && u < size ? [[u, v]] : [];
      }),
    );
    const [row, column] = [0, 1].map((end) => Int32Array.from(pairs, (pair) => pair[end]));
    const graph = graphFromEdges(size, row, column);
    const order = bandOrder(graph);
    const tree = bandSlabs(graph, { order, position: invertPermutation(order), width: side * side });
    return { pattern: { size, row, column }, tree };
  }
  const { pattern, tree } = box(12, 100);
  const position = invertPermutation(orderOf(tree));
  assert.deepEqual(position.toSorted(), sequence(pattern.size));
  // An edge runs from a node's subtree, which is a run of places, only to the node itself or above it.
  const [firstPlace, nodeOf] = [new Map(), []];
  for (const node of nodesOf(tree)) {
    firstPlace.set(node, node.children.length > 0 ? firstPlace.get(node.children[0]) : nodeOf.length);
    node.vertices.forEach(() => nodeOf.push(node));
  }
  pattern.row.forEach((i, e) => {
    const [low, high] = [position[i], position[pattern.column[e]]].sort((a, b) => a - b);
    assert.ok(firstPlace.get(nodeOf[high]) <= low);
  });
  assert.ok(analyseCheapest(pattern).operations < 0.9 * analyse(pattern).operations);
  assert.equal(box(14, 14).tree, undefined);
});

testOnBothKernels("wide fronts give the closed form of a chain's determinant and inverse", (name) => {
  const [width, length] = [230, 7];
  const q = chain(width, length);
  const second = range(length).map((k) => 2 - 2 * Math.cos(((k + 1) * Math.PI) / (length + 1)));
  const wave = (k, t) => Math.sqrt(2 / (length + 1)) * Math.sin(((k + 1) * (t + 1) * Math.PI) / (length + 1));
  // K has the eigenvalue 2 once, on the constants, and otherwise width + 2.
  const logDeterminant = second.reduce((sum, s) => sum + Math.log(s + 2) + (width - 1) * Math.log(s + width + 2), 0);
  const expected = q.pairs.map(([i, j]) =>
    second.reduce((sum, s, k) => {
      const within = 1 / width / (s + 2) + (Number(i % width === j % width) - 1 / width) / (s + width + 2);
      return sum + wave(k, Math.floor(i / width)) * wave(k, Math.floor(j / width)) * within;
    }, 0),
  );
  const workspace = new Workspace(selectKernels(name));
  const inverse = new Float64Array(expected.length);
  // The factors share arrays, and the first is inverted after the second has been computed.
  const factors = allocateFactors([analyse(q), analyseCheapest(q)]);
  for (const factor of factors) {
    for (const chunk of factor.chunks) chunk.fill(NaN);
    assertClose(factorise(factor, q.value, workspace).logDeterminant, logDeterminant, 1e-13, "log|Q|");
  }
  for (const factor of factors) {
    selectedInverse(factor, inverse.fill(0), workspace);
    assertClose(inverse, expected, 1e-12, "inverse");
  }
});
