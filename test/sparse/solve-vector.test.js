import { selectKernels } from "#dist/src/dense/select.js";
import { analyse } from "#dist/src/sparse/analysis.js";
import { allocateFactor, factorise } from "#dist/src/sparse/factor.js";
import { solveVector } from "#dist/src/sparse/solve-vector.js";
import { Workspace } from "#dist/src/sparse/workspace.js";
import { assertClose, dot, randomSparse, range } from "../support/dense.js";
import { forAll, testOnBothKernels } from "../support/harness.js";

testOnBothKernels("one vector is solved for, by loops or by kernels, and over many chunks", (name) => {
  const workspace = new Workspace(selectKernels(name));
  forAll({ size: [1, 70], degree: [0, 6], tall: [0, 20] }, 30, ({ size, degree, tall }, random) => {
    const given = randomSparse(size, degree, random);
    const factor = allocateFactor(analyse(given, { chunkLength: 50 }));
    factorise(factor, given.value, workspace);
    const [truth, x, { position }] = [range(size).map(random.normal), new Float64Array(size), factor.analysis];
    given.dense.forEach((row, i) => (x[position[i]] = dot(row, truth)));
    solveVector(factor, x, workspace, tall);
    assertClose(
      Array.from(position, (p) => x[p]),
      truth,
      1e-11,
    );
  });
});
