import assert from "node:assert/strict";
import { jitteredPlate } from "#dist/bench/meshes.js";
import { soloCommunicator } from "#dist/runtime/communicator.js";
import { matrix } from "#dist/src/dense/matrix.js";
import { selectKernels } from "#dist/src/dense/select.js";
import { assign } from "#dist/src/domains/exact/assign.js";
import { planDomains } from "#dist/src/domains/exact/plan.js";
import { Substructuring } from "#dist/src/domains/exact/substructuring.js";
import { MODELS } from "#dist/src/fields/models.js";
import { spaceOf } from "#dist/src/fields/space.js";
import { spdeOf } from "#dist/src/fields/spde.js";
import { modelStencil } from "#dist/src/inference/model-stencil.js";
import { RecordLayout } from "#dist/src/inference/record-layout.js";
import { Workspace } from "#dist/src/sparse/workspace.js";
import { assertClose, build, invert, multiply, transpose } from "../support/dense.js";
import { forAll, test, testOnBothKernels } from "../support/harness.js";
import { randomStencil } from "../support/random-stencil.js";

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
  const workspace = new Workspace(selectKernels(kernels));
  forAll(SIZES, 150, (sizes, random) => {
    const { stencil, records, values, entries, cornerEntries, dense } = randomStencil(sizes, random);
    const { inverse, logDeterminant } = invert(dense);
    const plan = { ...sizes, strategy: ["sweep", "slabs", "space"][sizes.way] };
    const solver = new Substructuring(soloCommunicator(), workspace, stencil, plan);
    solver.setData(records);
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
    const none = {
      coefficients: expected.coefficients.map(() => 0),
      dataWeight: 0,
      corner: values.corner.map(() => 0),
    };
    const units = Array.from(none.coefficients, (_, k) => ({ ...none, coefficients: none.coefficients.with(k, 1) }));
    const traces = solver.invert([...units, { ...none, dataWeight: 1 }], true);
    assertClose(traces.solution, multiply(b, inverse)[0], 1e-12, "solve");
    assertClose(traces.traces.slice(0, -1), expected.coefficients, 1e-12, "traces");
    assertClose(traces.traces.at(-1), expected.data, 1e-12, "trace of the data", 1);
    assertClose(
      traces.corner,
      cornerEntries.map(([i, j]) => inverse[i][j]),
      1e-12,
      "corner",
    );
    assertClose(traces.kept, expected.kept, 1e-12, "kept entries", 1);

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
  const deal = assign(stencil, planDomains(stencil, 2), 2);
  for (const rank of [0, 1]) {
    const { shapes, spans } = deal(rank);
    assert.ok(shapes.length <= 5 && shapes.every(({ pattern }) => pattern.size < 20 * 36));
    assertClose(spans[rank].to - spans[rank].from, 10_000, 0.001);
  }
});

test("a wide mesh at a few times is cut in space, and a narrow one in time", () => {
  const wide = planDomains(stencilOf(jitteredPlate(50, 50), 4), 2);
  assert.ok(wide.every(({ interiorKnots, interiorNodes }) => interiorKnots === 4 && interiorNodes < 1300));
  const narrow = planDomains(stencilOf(jitteredPlate(10, 10), 40), 2);
  assert.ok(narrow.every(({ interiorKnots, interiorNodes }) => interiorKnots <= 20 && interiorNodes === 100));
});
