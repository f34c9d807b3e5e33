import assert from "node:assert/strict";
import { jitteredPlate } from "#dist/bench/meshes.js";
import { soloCommunicator } from "#dist/runtime/communicator.js";
import { matrix } from "#dist/src/dense/matrix.js";
import { selectKernels } from "#dist/src/dense/select.js";
import { assign } from "#dist/src/domains/assign.js";
import { planDomains } from "#dist/src/domains/plan.js";
import { Substructuring } from "#dist/src/domains/substructuring.js";
import { MODELS } from "#dist/src/fields/models.js";
import { spaceOf, spdeOf } from "#dist/src/fields/spde.js";
import { modelStencil } from "#dist/src/inference/model-stencil.js";
import { RecordLayout } from "#dist/src/inference/record-layout.js";
import { Workspace } from "#dist/src/sparse/workspace.js";
import { assertClose, build, dot, invert, multiply, randomSparse, range, transpose } from "../support/dense.js";
import { forAll, test, testOnBothKernels } from "../support/harness.js";

/** A random stencil whose diagonal dominates, with all its entries listed. */
function randomStencil({ nodes, knots, reach, border }, random) {
  const graph = randomSparse(nodes, 2, random);
  const pairs = Array.from(graph.row, (i, e) => [graph.column[e], i]);
  const slots = random.shuffled([
    ...pairs.map((pair) => [...pair, 0]),
    ...range(reach).flatMap((lag) => pairs.map((pair) => [...random.shuffled(pair), lag + 1])),
    ...range(border).flatMap((b) =>
      range(nodes)
        .filter(() => random() < 0.5)
        .map((i) => [i, nodes + b, 0]),
    ),
  ]);
  const keptSlots = random.below(slots.length + 1);
  const dataSlots = random.below(keptSlots + 1);
  const corner = randomSparse(border, 2, random);
  const size = nodes * knots + border;
  const stencil = {
    ...{
      nodes,
      knots,
      reach,
      border,
      keptSlots,
      dataSlots,
      terms: 2,
      classes: 2,
      corner: { row: corner.row, column: corner.column },
    },
    from: Int32Array.from(slots, (slot) => slot[0]),
    to: Int32Array.from(slots, (slot) => slot[1]),
    lag: Uint8Array.from(slots, (slot) => slot[2]),
    basis: Float64Array.from(
      slots.flatMap(([i, j, lag]) => (i === j && lag === 0 ? [40, 0] : [random() - 0.5, random() - 0.5])),
    ),
    knotClass: Int32Array.from(range(knots), () => random.below(2)),
    data: Float64Array.from(range(knots * dataSlots), random),
  };
  const values = {
    coefficients: Float64Array.from(range(4 * (reach + 1)), () => 1 + random()),
    dataWeight: 0.7,
    corner: corner.value.map((value, e) => value + (corner.row[e] === corner.column[e] ? size : 0)),
  };
  const entries = range(knots).flatMap((t) =>
    slots.flatMap(([from, to, lag], s) => {
      const j = to < nodes ? (t + lag) * nodes + to : nodes * knots + to - nodes;
      const first = 2 * (stencil.knotClass[t] * (reach + 1) + lag);
      return t + lag < knots
        ? [{ t, s, i: t * nodes + from, j, first, data: s < dataSlots ? stencil.data[t * dataSlots + s] : 0 }]
        : [];
    }),
  );
  const dense = build(size, size, () => 0);
  for (const { s, i, j, first, data } of entries) {
    dense[i][j] = dense[j][i] =
      dot(stencil.basis.subarray(2 * s, 2 * s + 2), values.coefficients.subarray(first)) + 0.7 * data;
  }
  const cornerEntries = Array.from(corner.row, (i, e) => [nodes * knots + i, nodes * knots + corner.column[e]]);
  cornerEntries.forEach(([i, j], e) => (dense[i][j] = dense[j][i] = values.corner[e]));
  return { stencil, values, entries, cornerEntries, dense };
}

const SIZES = {
  nodes: [1, 9],
  knots: [1, 16],
  reach: [1, 2],
  border: [0, 3],
  parts: [1, 6],
  slabLength: [1, 5],
  way: [0, 2],
};

testOnBothKernels("every strategy, number of parts and length of slab gives the dense result", (kernels) => {
  const solver = new Substructuring(soloCommunicator(), new Workspace(selectKernels(kernels)));
  forAll(SIZES, 150, (sizes, random) => {
    const { stencil, values, entries, cornerEntries, dense } = randomStencil(sizes, random);
    const { inverse, logDeterminant } = invert(dense);
    solver.load(stencil, { ...sizes, strategy: ["sweep", "slabs", "space"][sizes.way] });
    // All factors are kept, or some are computed again, or all that can be.
    solver.economise(random.below(3) / 2);
    const b = build(2, dense.length, random.normal);
    assertClose(solver.factor(values, Float64Array.from(b[0])).logDeterminant, logDeterminant, 1e-12, "log|Q|");
    const block = () => matrix(2, dense.length, Float64Array.from(transpose(b).flat()));

    assertClose(solver.inverseGram(block()).data, multiply(multiply(b, inverse), transpose(b)), 1e-12, "Gram matrix");

    const expected = {
      coefficients: values.coefficients.map(() => 0),
      data: 0,
      kept: new Float64Array(sizes.knots * stencil.keptSlots),
    };
    for (const { t, s, i, j, first, data } of entries) {
      const both = (i === j ? 1 : 2) * inverse[i][j];
      for (const term of [0, 1]) expected.coefficients[first + term] += both * stencil.basis[2 * s + term];
      expected.data += both * data;
      if (s < stencil.keptSlots) expected.kept[t * stencil.keptSlots + s] = inverse[i][j];
    }
    const traces = solver.invert(true);
    assertClose(traces.solution, multiply(b, inverse)[0], 1e-12, "solve");
    assertClose(traces.coefficients, expected.coefficients, 1e-12, "traces");
    assertClose(traces.data, expected.data, 1e-12, "trace of the data", 1);
    assertClose(
      traces.corner,
      cornerEntries.map(([i, j]) => inverse[i][j]),
      1e-12,
      "corner",
    );
    assertClose(solver.kept(), expected.kept, 1e-12, "kept entries", 1);

    const negated = { ...values, coefficients: values.coefficients.map((value) => -value) };
    assert.equal(solver.factor(negated).status, "not-positive-definite");
  });
});

function stencilOf(mesh, knots) {
  const spde = spdeOf(MODELS[121], spaceOf(mesh, MODELS[121]), { knots, step: 1, ends: "stationary" });
  return modelStencil(spde, new RecordLayout(mesh, 1, new Int32Array(0), true));
}

test("a long series takes a few small analyses, and each worker holds only its own unknowns", () => {
  const stencil = stencilOf(jitteredPlate(6, 6), 20_000);
  const ranks = assign(stencil, planDomains(stencil, 2), 2);
  for (const [{ shapes }, { unknowns }] of ranks) {
    assert.ok(shapes.length <= 5 && shapes.every(({ pattern }) => pattern.size < 20 * 36));
    assertClose(unknowns.length, (36 * 20_000) / 2, 0.001);
  }
});

test("a wide mesh at a few times is cut in space, and a narrow one in time", () => {
  const wide = planDomains(stencilOf(jitteredPlate(50, 50), 4), 2);
  assert.ok(wide.every(({ interiorKnots, interiorNodes }) => interiorKnots === 4 && interiorNodes < 1300));
  const narrow = planDomains(stencilOf(jitteredPlate(10, 10), 40), 2);
  assert.ok(narrow.every(({ interiorKnots, interiorNodes }) => interiorKnots <= 20 && interiorNodes === 100));
});
