import assert from "node:assert/strict";
import { maternField } from "whittle-gmrf/fields";
import { boxMesh, icosphere } from "whittle-gmrf/mesh";
import { nodalMaternLevels, maternPadding } from "whittle-gmrf/multilevel";
import { randomOf } from "#dist/src/numerics/random.js";
import { coordinates, denseMass, matrixOfDraw, outer } from "../support/coupled.js";
import { assertClose, dot, multiply, range, transpose } from "../support/dense.js";
import { matrixOf, unit } from "../support/fields.js";
import { inputError, test } from "../support/harness.js";
import { jitteredBox, moved } from "../support/unrelated-meshes.js";

const regular = (dimension, cells) => jitteredBox(dimension, cells, { share: 0 });
const coupled = (meshes, options) => nodalMaternLevels({ meshes, range: 1, ...options });
const random = () => randomOf({ seed: 1, purpose: 0, draw: 0 });
const form = (x, a, y) =>
  dot(
    x,
    a.map((row) => dot(row, y)),
  );

/** Checks that each level's noise has its mass matrix as covariance, and gives the covariance between them. */
function crossCovariance(meshes, coupling) {
  const noise = coupled(meshes, { coupling });
  const both = matrixOfDraw((source) => noise.drawPair(1, source).flatMap((part) => [...part]));
  const [fine, coarse] = [both.slice(0, noise.size(1)), both.slice(noise.size(1))];
  assertClose(outer(fine), denseMass(meshes[1]), 1e-12, `${coupling}: fine`);
  assertClose(outer(coarse), denseMass(meshes[0]), 1e-12, `${coupling}: coarse`);
  return outer(fine, coarse);
}

for (const [dimension, few, many] of [
  [1, 3, 9],
  [2, 2, 6],
  [3, 1, 2],
]) {
  test(`the noise of the cells adds up to the mass matrix, in ${dimension}D`, () => {
    const mesh = jitteredBox(dimension, many);
    const noise = coupled([mesh]);
    assertClose(outer(matrixOfDraw((source) => noise.draw(0, source))), denseMass(mesh), 1e-12);
  });

  test(`on nested meshes all three couplings have one law, in ${dimension}D`, () => {
    const shear = (x, y, z) => [1.3 * x + 0.4 * y, y - 0.2 * z, z];
    const meshes = [few, many].map((cells) => moved(regular(dimension, cells), shear));
    const noise = coupled(meshes);
    const prolongation = range(noise.size(1)).map((i) => Array.from(noise.restrict(1, unit(noise.size(1), i))));
    const cross = multiply(denseMass(meshes[1]), prolongation);
    assertClose(multiply(transpose(prolongation), cross), denseMass(meshes[0]), 1e-12);
    for (const coupling of ["auto", "restrict", "refine", "supermesh"])
      assertClose(crossCovariance(meshes, coupling), cross, 1e-12, coupling);
    const source = random();
    const coarse = noise.draw(0, source);
    assertClose(noise.restrict(1, noise.refine(1, coarse, source)), coarse, 1e-12);
  });
}

for (const [dimension, few, many, couplings] of [
  [1, 7, 10, ["auto", "refine"]],
  [2, 7, 10, ["auto"]],
  [2, 3, 4, ["auto", "refine"]],
  [3, 2, 2, ["auto"]],
]) {
  test(`unrelated meshes of ${few} and ${many} cells a side share one white noise, in ${dimension}D`, () => {
    const meshes = [regular(dimension, few), jitteredBox(dimension, many)];
    const [coarse, fine] = meshes.map((mesh) => coordinates(mesh));
    const crosses = couplings.map((coupling) => crossCovariance(meshes, coupling));
    for (const cross of crosses) {
      assertClose(
        form(
          fine.map(() => 1),
          cross,
          coarse.map(() => 1),
        ),
        1,
        1e-12,
      );
      assertClose(form(fine, cross, coarse), 1 / 3, 1e-12);
      assertClose(cross, crosses[0], 1e-12);
    }
  });
}

test("slivers, and cells that the other mesh does not cover, keep both laws exact", () => {
  for (const share of [1e-14, 1e-10, 1e-6]) {
    crossCovariance([regular(2, 2), jitteredBox(2, 4, { share })], "supermesh");
    crossCovariance([regular(2, 2), moved(regular(2, 4), (x, y) => [x + share, y - share, 0])], "supermesh");
  }
  const meshes = [regular(2, 3), jitteredBox(2, 4, { from: 0.4, to: 1.5 })];
  const [coarse, fine] = meshes.map((mesh) => coordinates(mesh));
  for (const coupling of ["auto", "refine"])
    assertClose(form(fine, crossCovariance(meshes, coupling), coarse), (0.6 * (1 - 0.4 ** 3)) / 3, 1e-12);
  crossCovariance([regular(2, 2), boxMesh([4, 4], { to: [0.5, 0.5] })], "auto");
});

test("the field has the covariance of maternField with a consistent mass", () => {
  for (const [mesh, options, tolerance] of [
    [jitteredBox(1, 12), { boundary: "dirichlet", smoothness: 3.5, sigma: 2 }, 1e-11],
    [jitteredBox(2, 5), { boundary: "robin", sigma: ([x]) => 1 + x }, 1e-11],
    [jitteredBox(2, 5), { smoothness: 0.5, anisotropy: [2, 0.5, 0, 0.5, 1, 0, 0, 0, 1] }, 1e-11],
    [jitteredBox(2, 5), { smoothness: 2 }, 3e-4],
    [jitteredBox(1, 12), { smoothness: 0.5 }, 3e-4],
    [jitteredBox(3, 2), {}, 1e-11],
  ]) {
    const noise = coupled([mesh], { range: 0.7, ...options });
    const root = matrixOfDraw((source) => noise.field(0, noise.draw(0, source)));
    const plain = maternField({ mesh, range: 0.7, mass: "consistent", ...options });
    assertClose(
      outer(root),
      matrixOf((x) => plain.applyCovariance(x), noise.size(0)),
      tolerance,
    );
  }
});

test("the field is given at the nodes of the domain", () => {
  const meshes = [boxMesh([4], { from: [-1], to: [3] })];
  const input = [1, -2, 3, 0.5, 2];
  const u = coupled(meshes).field(0, input);
  assertClose(coupled(meshes, { domains: [boxMesh([2])] }).field(0, input), [u[1], (u[1] + u[2]) / 2, u[2]], 1e-14);
});

test("the padding meets the bound, and keeps the covariance within the tolerance", () => {
  // For ν = ½ the correlation is e^(−κr), with κ = 2/range.
  const f = Math.exp(-2);
  for (const [dimension, constant] of [
    [1, 1 + (2 * f) / (1 - f)],
    [2, 3 * (1 + (8 * f) / (1 - f) ** 2)],
    [3, 7 * (1 + (48 * f) / (1 - f) ** 3)],
  ])
    assertClose(
      maternPadding({ dimension, extent: 1, range: 1, smoothness: 0.5 }),
      Math.log(100 * constant) / 4,
      1e-10,
    );
  const padding = maternPadding({ dimension: 1, extent: 1, range: 1, tolerance: 0.02 });
  const mesh = boxMesh([200], { from: [-padding], to: [1 + padding] });
  for (const boundary of ["dirichlet", "neumann"]) {
    const noise = coupled([mesh], { domains: [boxMesh([4])], boundary });
    const covariance = outer(matrixOfDraw((source) => noise.field(0, noise.draw(0, source))));
    const matern = (x) => (1 + x) * Math.exp(-x);
    const errors = covariance.flatMap((row, i) =>
      row.map((c, j) => Math.abs(c - matern((Math.sqrt(12) * Math.abs(i - j)) / 4))),
    );
    assert.ok(Math.max(...errors) < 0.02 && Math.max(...errors) > 0.01, `${boundary}: ${Math.max(...errors)}`);
  }
});

test("what cannot be coupled is refused with its cause", () => {
  const meshes = [regular(2, 2), regular(2, 3)];
  const twice = { ...meshes[0], triangles: Int32Array.of(...meshes[0].triangles, 0, 1, 4) };
  for (const [call, message] of [
    [() => nodalMaternLevels(), /meshes must be a list/],
    [() => coupled(meshes, { rnage: 1 }), /no option rnage/],
    [() => coupled(meshes.toReversed()), /coarsest first/],
    [() => coupled([meshes[0], {}]), /meshes\[1\]: A mesh needs/],
    [() => coupled([icosphere(0), icosphere(1)]), /one plane/],
    [() => coupled(meshes, { range: () => 1 }), /range must be a number/],
    [() => coupled(meshes, { smoothness: -1 }), /smoothness must be/],
    [() => coupled(meshes, { anisotropy: () => 1 }), /must be constant/],
    [() => coupled(meshes, { domains: [meshes[0]] }), /each of the 2 levels/],
    [() => coupled(meshes, { domains: [meshes[0], boxMesh([1, 1], { to: [2, 2] })] }), /domains\[1\]: .* off the mesh/],
    [() => coupled(meshes, { coupling: "restrict" }).drawPair(1, random()), /no refinement of meshes\[0\]/],
    [() => coupled(meshes).drawPair(0, random()), /level must be a whole number from 1 to 1/],
    [() => coupled(meshes).field(1, new Float64Array(9)), /input of level 1 must hold 16 numbers, not 9/],
    [() => coupled([meshes[0], jitteredBox(2, 3, { from: 2, to: 3 })]).drawPair(1, random()), /do not overlap/],
    [() => coupled([twice, meshes[1]]).drawPair(1, random()), /overlap each other/],
    [() => maternPadding({ dimension: 2, extent: 1, range: 1, tolerance: 1 }), /below 1/],
    [() => maternPadding({ dimension: 2, extent: 1e-9, range: 1 }), /too small against the range/],
  ])
    assert.throws(call, inputError(message));
});
