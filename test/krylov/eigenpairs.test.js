import assert from "node:assert/strict";
import { matrix } from "#dist/src/dense/matrix.js";
import { selectKernels } from "#dist/src/dense/select.js";
import { eigenpairsOf, lanczos, randomised } from "#dist/src/krylov/eigenpairs.js";
import { randomOf } from "#dist/src/numerics/random.js";
import { assertClose, dot, range } from "../support/dense.js";
import { testOnBothKernels } from "../support/harness.js";

const SIZE = 90;
const cosine = (k) =>
  range(SIZE).map((i) => Math.cos((Math.PI * k * (i + 0.5)) / SIZE) * Math.sqrt((k ? 2 : 1) / SIZE));
const MODES = range(SIZE).map(cosine);

const SPECTRA = {
  "over twelve orders": range(SIZE).map((k) => (k < 12 ? 10 ** (8 - k) : 0)),
  "with a double value": range(SIZE).map((k) => [9, 4, 4, 1][k] ?? 0),
  "of nothing": range(SIZE).map(() => 0),
};

testOnBothKernels("each solver finds a known spectrum, with orthonormal vectors", (name) => {
  for (const [kind, spectrum] of Object.entries(SPECTRA)) {
    const times = (x) => {
      const weights = MODES.map((mode, k) => spectrum[k] * dot(mode, x));
      return range(SIZE).map((i) => MODES.reduce((sum, mode, k) => sum + weights[k] * mode[i], 0));
    };
    const columnsOf = ({ data, columns }) => range(columns).map((j) => data.subarray(j * SIZE, (j + 1) * SIZE));
    const apply = (block) => matrix(SIZE, block.columns, Float64Array.from(columnsOf(block).flatMap(times)));
    const request = {
      size: SIZE,
      rank: 12,
      kernels: selectKernels(name),
      random: randomOf({ seed: 1, purpose: 0, draw: 0 }),
    };
    for (const solver of [randomised(request, 10, 2), randomised(request, 10, 1), lanczos(request, 1e-14)]) {
      const { values, vectors } = eigenpairsOf(solver, apply);
      assertClose(
        range(12).map((k) => values[k] ?? 0),
        spectrum.slice(0, 12),
        1e-12,
        kind,
        spectrum[0] || 1,
      );
      columnsOf(vectors).forEach((vector, k, all) => {
        assertClose(
          times(vector),
          vector.map((value) => values[k] * value),
          1e-11,
          kind,
          spectrum[0] || 1,
        );
        all.forEach((other, j) => assert.ok(Math.abs(dot(vector, other) - Number(j === k)) < 1e-12));
      });
    }
  }
});
