import assert from "node:assert/strict";
import { icosphere, jitteredPlate } from "#dist/bench/meshes.js";
import { soloCommunicator } from "#dist/runtime/communicator.js";
import { matrix } from "#dist/src/dense/matrix.js";
import { selectKernels } from "#dist/src/dense/select.js";
import { Substructuring } from "#dist/src/domains/exact/substructuring.js";
import { MODELS } from "#dist/src/fields/models.js";
import { scalesOf } from "#dist/src/fields/scales.js";
import { separablePrior } from "#dist/src/fields/separable-prior.js";
import { spaceOf } from "#dist/src/fields/space.js";
import { spdeOf } from "#dist/src/fields/spde.js";
import { spectralPrior } from "#dist/src/fields/spectral-prior.js";
import { spectralSum } from "#dist/src/fields/spectral-sum.js";
import { modelStencil } from "#dist/src/inference/model-stencil.js";
import { substructuredPrior } from "#dist/src/inference/prior-choice.js";
import { RecordLayout } from "#dist/src/inference/record-layout.js";
import { Workspace } from "#dist/src/sparse/workspace.js";
import { densePrior } from "../support/dense-model.js";
import { assertClose, build, identity, invert, multiply, randomSource, transpose } from "../support/dense.js";
import { test, testOnBothKernels } from "../support/harness.js";

const spdeFor = (model, mesh, axis) => spdeOf(MODELS[model], spaceOf(mesh, MODELS[model]), axis);

function algebras(spde, workspace) {
  const { orders, space } = spde;
  const stencil = modelStencil(spde, new RecordLayout(space.mesh, 0, new Int32Array(0), orders.time > 0));
  const solver = new Substructuring(soloCommunicator(), workspace, stencil, { parts: 2 });
  return {
    spectral: spectralPrior(spde, workspace.kernels),
    substructured: substructuredPrior({ spde, stencil }, solver),
    ...(orders.space === 0 && { separable: separablePrior(spde, workspace) }),
  };
}

testOnBothKernels("every way to a prior gives its dense determinant, derivatives, inverse and draws", (kernels) => {
  const mesh = jitteredPlate(4, 3);
  const theta = { rangeSpace: 2.5, rangeTime: 1.7, sigma: 1.3 };
  const cases = [
    ["matern", 1],
    ["121", 2],
    ["121", 6, "inla"],
    ["102", 5],
    ["202", 3],
    ["202", 7],
    ["220", 4],
    ["220", 8],
  ];
  for (const [model, knots, ends = "stationary"] of cases) {
    const axis = { knots, step: 0.6, ends };
    const dense = (changes) => invert(densePrior(model, mesh, axis, { ...theta, ...changes }));
    const truth = dense({});
    const slopes = ["rangeSpace", "rangeTime", "sigma"].map((name) => {
      const [up, down] = [1e-5, -1e-5].map((step) => dense({ [name]: theta[name] * Math.exp(step) }).logDeterminant);
      return (up - down) / 2e-5;
    });
    const g = build(3, 12 * knots, randomSource(knots).normal);
    const scales = scalesOf(MODELS[model], { dimension: 2 }, theta);
    for (const [way, algebra] of Object.entries(
      algebras(spdeFor(model, mesh, axis), new Workspace(selectKernels(kernels))),
    )) {
      const label = `${model} ${way}`;
      const found = algebra.evaluate(scales, matrix(3, 12 * knots, Float64Array.from(transpose(g).flat())));
      assertClose(found.logDeterminant, truth.logDeterminant, 1e-11, label, 12 * knots);
      assertClose(found.slopes, slopes, 1e-7, label);
      assertClose(found.gram.data, multiply(multiply(g, truth.inverse), transpose(g)), 1e-10, label);
      const root = identity(12 * knots).map((unit) => Array.from(algebra.colour(scales, Float64Array.from(unit))));
      assertClose(multiply(transpose(root), root), truth.inverse, 1e-10, label);
    }
  }
});

test("a ladder of shifted factors stands in for the spectrum", () => {
  const workspace = new Workspace(selectKernels());
  let worst = 0;
  for (const [mesh, ranges] of [
    [icosphere(3), [0.1, 1, 20]],
    [jitteredPlate(30, 20), [1, 8, 300]],
  ]) {
    for (const model of ["121", "220"]) {
      const spde = spdeFor(model, mesh, { knots: 30, step: 1, ends: "stationary" });
      const [sum, exact] = [spectralSum(spde, workspace), spectralPrior(spde, workspace.kernels)];
      for (const rangeSpace of ranges) {
        for (const rangeTime of [0.3, 5, 400]) {
          const scales = scalesOf(MODELS[model], spde.space, { rangeSpace, rangeTime, sigma: 2 });
          const terms = ({ logDeterminant, slopes }) => [logDeterminant, ...slopes];
          const truth = terms(exact.evaluate(scales, matrix(0, 30 * spde.space.nodes)));
          worst = Math.max(
            worst,
            ...terms(sum(scales)).map((value, k) => Math.abs(value - truth[k]) / (30 * spde.space.nodes)),
          );
        }
      }
    }
  }
  assert.ok(worst < 1e-5, `${worst} an unknown`);
  return `the largest error is ${worst.toPrecision(2)} an unknown`;
});

/** The prior covariances among some unknowns. */
function covariances(model, mesh, axis, theta, unknowns) {
  const spde = spdeFor(model, mesh, axis);
  const picks = matrix(unknowns.length, spde.space.nodes * axis.knots);
  unknowns.forEach((unknown, r) => (picks.data[unknown * unknowns.length + r] = 1));
  const scales = scalesOf(MODELS[model], spde.space, theta);
  return spectralPrior(spde, selectKernels()).evaluate(scales, picks).gram.data;
}

test("sigma is the deviation on a sphere, for ranges below and above its radius", () => {
  const mesh = icosphere(3);
  for (const model of Object.keys(MODELS)) {
    for (const rangeSpace of [1.5, 6]) {
      const axis = { knots: model === "matern" ? 1 : 9, step: 0.02, ends: "stationary" };
      const [variance] = covariances(model, mesh, axis, { rangeSpace, rangeTime: 5, sigma: 2 }, [
        (axis.knots >> 1) * 642 + 300,
      ]);
      assertClose(variance, 4, 0.05, `${model} at range ${rangeSpace}`);
    }
  }
});

test("a separable field's correlation in time is exp(−2 lag / rangeTime), and INLA's ends inflate it by 4/3", () => {
  const [mesh, theta] = [icosphere(0), { rangeSpace: 2, rangeTime: 20, sigma: 1 }];
  const at = (ends) => covariances("102", mesh, { knots: 101, step: 1, ends }, theta, [0, 12 * 50, 12 * 70]);
  const [stationary, inla] = [at("stationary"), at("inla")];
  assertClose(stationary[5] / stationary[4], Math.exp(-2), 0.005);
  assertClose(stationary[0], stationary[4], 0.005);
  assertClose(inla[0] / inla[4], 4 / 3, 0.005);
  assert.ok(inla[0] > stationary[0]);
});
