import assert from "node:assert/strict";
import { icosphere } from "#dist/bench/meshes.js";
import { graphFromEdges } from "#dist/partitions/graph.js";
import { productOrdering } from "#dist/partitions/product-order.js";
import { soloCommunicator } from "#dist/runtime/communicator.js";
import { cosineTransform } from "#dist/src/dense/cosine-transform.js";
import { matrix } from "#dist/src/dense/matrix.js";
import { selectKernels } from "#dist/src/dense/select.js";
import { Footprint } from "#dist/src/domains/krylov/footprint.js";
import { KrylovSolver } from "#dist/src/domains/krylov/krylov-solver.js";
import { PRECONDITIONERS } from "#dist/src/domains/krylov/preconditioner.js";
import { StencilProduct } from "#dist/src/domains/krylov/stencil-product.js";
import { StencilRbmc } from "#dist/src/domains/rbmc/stencil-rbmc.js";
import { Spread } from "#dist/src/domains/spread.js";
import { MODELS } from "#dist/src/fields/models.js";
import { structureOf } from "#dist/src/inference/structure.js";
import { analyse } from "#dist/src/sparse/analysis.js";
import { Workspace } from "#dist/src/sparse/workspace.js";
import {
  assertClose,
  blockOf,
  build,
  identity,
  invert,
  multiply,
  range,
  transpose,
  vectorsOf,
} from "../support/dense.js";
import { forAll, test, testOnBothKernels } from "../support/harness.js";
import { randomStencil } from "../support/random-stencil.js";

const SIZES = {
  nodes: [1, 7],
  knots: [1, 15],
  reach: [1, 2],
  border: [0, 3],
  time: [1, 4],
  space: [1, 3],
  vectors: [1, 11],
};

function systemOf(stencil, sparse, kernels) {
  return {
    stencil,
    spread: new Spread(soloCommunicator(), stencil),
    sparse,
    workspace: new Workspace(selectKernels(kernels)),
  };
}

testOnBothKernels("the cosine transform is the DCT-II, as a product and through the FFT", (kernels) => {
  forAll({ length: [1, 70], rows: [1, 5], longest: [0, 40] }, 60, ({ length, rows, longest }, random) => {
    const basis = build(
      length,
      length,
      (t, k) => Math.sqrt((k ? 2 : 1) / length) * Math.cos((Math.PI * k * (t + 0.5)) / length),
    );
    const [x, y] = [build(rows, length, random.normal), matrix(rows, length)];
    const transform = cosineTransform(length, selectKernels(kernels), longest);
    for (const inverse of [false, true]) {
      transform(blockOf(x), y, inverse);
      assertClose(vectorsOf(y), multiply(x, inverse ? transpose(basis) : basis), 1e-12);
    }
  });
});

test("the product order is a permutation, and fills about as little as nested dissection of the whole", () => {
  const axis = { knots: 30, step: 1, ends: "stationary" };
  const { stencil } = structureOf({
    orders: MODELS[121],
    axis,
    mesh: icosphere(2),
    siteCell: new Int32Array(0),
    effects: 0,
  });
  const graph = graphFromEdges(162, stencil.from, stencil.to);
  assert.deepEqual(Array.from(productOrdering(graph, 1)(7).sort()), range(7 * 162));
  const footprint = new Footprint(stencil, graph, Int32Array.from(range(162)), 0, 0);
  const ratio = footprint.analyse(30).operations / analyse(footprint.pattern(30)).operations;
  assert.ok(ratio < 1.2, `${ratio} times the operations`);
});

testOnBothKernels(
  "each preconditioner's draws, solves and determinant are of one matrix, and CG gives the dense solution",
  (kernels) => {
    forAll(SIZES, 40, (sizes, random) => {
      const { stencil, records, values, dense } = randomStencil(sizes, random);
      const system = systemOf(stencil, sizes.border, kernels);
      const product = new StencilProduct(stencil, system.spread);
      product.setData(records);
      const size = dense.length;
      const b = build(sizes.vectors, size, random.normal);
      const image = matrix(sizes.vectors, size);
      product.withValues(values, sizes.border)(blockOf(b), image);
      assertClose(vectorsOf(image), multiply(b, dense), 1e-13, "product");

      for (const name of PRECONDITIONERS) {
        const solver = new KrylovSolver(system, product, name, { time: sizes.time, space: sizes.space });
        solver.preconditioner.setData(records);
        const logDeterminant = solver.factor(values);
        const x = blockOf(b);
        assert.equal(solver.solve(x, 1e-12).stop, "converged");
        assertClose(vectorsOf(x), multiply(b, invert(dense).inverse), 1e-10, name);

        // With each number of the noise a vector of its own, the draws are a square root of the inverse.
        let count = 0;
        solver.preconditioner.draw((_, z) => (count += z.columns), matrix(1, size));
        const [root, inverse] = [matrix(count, size), matrix(size, size)];
        let next = 0;
        solver.preconditioner.draw((_, { data, offset, rows, columns, stride }) => {
          for (let j = 0; j < columns; j++, next++)
            for (let r = 0; r < rows; r++) data[offset + r + j * stride] = Number(r === next);
        }, root);
        solver.preconditioner.solve(blockOf(identity(size)), inverse);
        assertClose(multiply(transpose(vectorsOf(root)), vectorsOf(root)), vectorsOf(inverse), 1e-12, `${name} draws`);
        if (name === "schwarz") assert.ok(Number.isNaN(logDeterminant));
        else assertClose(logDeterminant, -invert(vectorsOf(inverse)).logDeterminant, 1e-11, `${name} log|M|`);
      }
    });
  },
);

testOnBothKernels(
  "with patches that overlap everything, RBMC is exact for any cut, dense border and round of draws",
  (kernels) => {
    forAll({ ...SIZES, border: [1, 3] }, 40, (sizes, random) => {
      const { stencil, records, values, entries, cornerEntries, dense } = randomStencil(sizes, random);
      const { inverse } = invert(dense);
      const request = { parts: { time: sizes.time, space: sizes.space }, seed: 1 };
      const rbmc = new StencilRbmc(
        systemOf(stencil, 0, kernels),
        request,
        { bytes: sizes.vectors % 2 ? 1 : Infinity },
        0,
      );
      rbmc.setData(records);
      rbmc.adopt({
        preconditioner: PRECONDITIONERS[random.below(4)],
        overlap: { time: 99, space: 99 },
        samples: sizes.vectors + 1,
      });
      const b = build(2, dense.length, random.normal);
      const direction = {
        coefficients: values.coefficients.map(random),
        dataWeight: random(),
        corner: values.corner.map(random),
      };
      const found = rbmc.condition(values, Float64Array.from(b[0]), [direction]);

      let trace = cornerEntries.reduce(
        (sum, [i, j], e) => sum + (i === j ? 1 : 2) * direction.corner[e] * inverse[i][j],
        0,
      );
      const kept = new Float64Array(sizes.knots * stencil.keptSlots);
      for (const { t, s, i, j, first, data } of entries) {
        const terms = [0, 1].map((term) => direction.coefficients[first + term] * stencil.basis[2 * s + term]);
        trace += (i === j ? 1 : 2) * inverse[i][j] * (terms[0] + terms[1] + direction.dataWeight * data);
        if (s < stencil.keptSlots) kept[t * stencil.keptSlots + s] = inverse[i][j];
      }
      assertClose(found.solution, multiply(b, inverse)[0], 1e-10, "solution");
      assertClose(found.kept, kept, 1e-11, "kept entries", 1);
      assertClose(
        found.corner,
        cornerEntries.map(([i, j]) => inverse[i][j]),
        1e-10,
        "corner",
      );
      assertClose(found.traces, [trace], 1e-10, "trace", dense.length);
      assertClose(
        vectorsOf(rbmc.inverseGram(blockOf(b))),
        multiply(multiply(b, inverse), transpose(b)),
        1e-5,
        "Gram matrix",
      );
      assert.equal(
        rbmc.condition(
          { ...values, coefficients: values.coefficients.map((value) => -value) },
          Float64Array.from(b[0]),
          [],
        ),
        undefined,
      );
    });
  },
);
