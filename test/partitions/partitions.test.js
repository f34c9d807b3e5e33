import assert from "node:assert/strict";
import { bandOrder } from "#dist/partitions/band-order.js";
import { dissectionTree } from "#dist/partitions/dissection-tree.js";
import { graphFromEdges, invertPermutation, sequence } from "#dist/partitions/graph.js";
import { kWayParts } from "#dist/partitions/k-way.js";
import { minimumDegree } from "#dist/partitions/minimum-degree.js";
import { nestedDissection } from "#dist/partitions/nested-dissection.js";
import { mostSlabs, timeSlabs } from "#dist/partitions/time-slabs.js";
import { analyse } from "#dist/src/sparse/analysis.js";
import { randomSource, randomSparse, range } from "../support/dense.js";
import { forAll, test } from "../support/harness.js";

/** A side×side grid with its vertices numbered at random. */
function grid(side) {
  const label = randomSource(side).shuffled(range(side * side));
  const pairs = range(side * side).flatMap((v) => [
    ...((v + 1) % side ? [[v, v + 1]] : []),
    ...(v + side < side * side ? [[v, v + side]] : []),
  ]);
  const [row, column] = [0, 1].map((end) => Int32Array.from(pairs, (pair) => label[pair[end]]));
  return { size: side * side, row, column };
}
const graphOf = ({ size, row, column }) => graphFromEdges(size, row, column);
const assertPermutation = (order, size) => assert.deepEqual(Int32Array.from(order).sort(), sequence(size));

test("a grid's separator is near its side in size, and its halves are even", () => {
  const { vertices, children } = dissectionTree(graphOf(grid(80)), 2);
  assert.ok(vertices.length <= 88, `${vertices.length} vertices`);
  assert.ok(Math.abs(children[0].vertices.length - children[1].vertices.length) < 0.05 * 6400);
});

test("a dissection covers each vertex once, and edges leave a subtree only for its boundary", () => {
  forAll({ size: [1, 300], degree: [0, 8], parts: [1, 7] }, 60, ({ size, degree, parts }, random) => {
    const edges = randomSparse(size, degree, random);
    function check(tree, above) {
      const own = [...tree.children.flatMap((child) => check(child, [...above, ...tree.vertices])), ...tree.vertices];
      const inside = new Set(own);
      const touched = new Set();
      edges.row.forEach((i, e) => {
        if (inside.has(i) !== inside.has(edges.column[e])) touched.add(inside.has(i) ? edges.column[e] : i);
      });
      assert.deepEqual(new Set(tree.boundary), touched);
      assert.ok(tree.boundary.every((v) => above.includes(v)));
      return own;
    }
    assertPermutation(check(dissectionTree(graphOf(edges), parts), []), size);
  });
});

test("orders are permutations on any graph, connected or not, sparse or complete", () => {
  forAll({ size: [1, 250], degree: [0, 300], leaf: [2, 40] }, 60, ({ size, degree, leaf }, random) => {
    const graph = graphOf(randomSparse(size, degree % 2 ? degree % 7 : degree, random));
    const count = random.below(size + 1);
    assertPermutation(nestedDissection(graph, count, leaf), count);
    assertPermutation(bandOrder(graph), size);
  });
});

test("nested dissection of a grid stays under George's 7.75 n log₂(side) entries", () => {
  const pattern = grid(127);
  const { nonzeros } = analyse(pattern, { order: nestedDissection(graphOf(pattern)) });
  assert.ok(nonzeros < 0.5 * 7.75 * pattern.size * Math.log2(127), `${nonzeros} entries`);
});

test("minimum degree orders a tree, and dissection a star, with no fill", () => {
  const random = randomSource(3);
  const tree = { size: 90, row: sequence(89, 1), column: sequence(89, 1).map((v) => random.below(v)) };
  const order = minimumDegree(graphOf(tree), sequence(90), new Int32Array(90).fill(-1));
  assert.equal(analyse(tree, { order }).nonzeros, 90 + 89);
  const star = { size: 20_000, row: sequence(19_999, 1), column: new Int32Array(19_999) };
  assert.equal(analyse(star).nonzeros, 20_000 + 19_999);
});

test("k-way parts of a grid are even, and cut few edges", () => {
  const pattern = grid(60);
  for (const parts of [1, 2, 3, 4, 7, 16]) {
    const partOf = kWayParts(graphOf(pattern), parts);
    const sizes = range(parts).map((part) => partOf.filter((p) => p === part).length);
    assert.ok(Math.max(...sizes) <= (1.04 * 3600) / parts && Math.min(...sizes) > 0, `sizes ${sizes}`);
    const cut = pattern.row.filter((i, e) => partOf[i] !== partOf[pattern.column[e]]).length;
    // Equal squares would cut 2·side·(√parts − 1) edges.
    assert.ok(cut <= 1.6 * 120 * (Math.sqrt(parts) - 1), `${cut} edges cut for ${parts} parts`);
  }
});

test("the band order of a grid has about its side as bandwidth", () => {
  const pattern = grid(30);
  const position = invertPermutation(bandOrder(graphOf(pattern)));
  assert.ok(pattern.row.every((i, e) => Math.abs(position[i] - position[pattern.column[e]]) <= 31));
});

test("time slabs tile their span, with one separator between neighbours", () => {
  forAll({ from: [0, 9], length: [1, 200], gap: [0, 2] }, 100, ({ from, length, gap }, random) => {
    const span = { from, to: from + length };
    const weights = range(1 + random.below(mostSlabs(span, gap))).map(() => 0.1 + random());
    const slabs = timeSlabs(span, weights, gap);
    assert.deepEqual([slabs.length, slabs[0].from, slabs.at(-1).to], [weights.length, span.from, span.to]);
    assert.ok(slabs.every((slab, i) => slab.to > slab.from && (i === 0 || slab.from === slabs[i - 1].to + gap)));
  });
  assert.deepEqual(
    timeSlabs({ from: 0, to: 103 }, [3, 1], 1).map(({ to }) => to),
    [76, 103],
  );
});
