import assert from "node:assert/strict";
import { copyFileSync } from "node:fs";
import { join } from "node:path";
import { maternField } from "whittle-gmrf/fields";
import { statisticalFem } from "whittle-gmrf/inverse";
import { boxMesh, finiteElements } from "whittle-gmrf/mesh";
import { squareMatrix } from "whittle-gmrf/sparse";
import { readings, truthAt, wrongModel } from "#dist/examples/models/holed-plate.js";
import {
  add,
  assertClose,
  build,
  dot,
  identity,
  invert,
  kronecker,
  multiply,
  pick,
  range,
  scaled,
  transpose,
} from "../support/dense.js";
import { denseOf, matrixOf } from "../support/fields.js";
import { inputError, pathTo, readRows, scratch, test } from "../support/harness.js";

const mesh = boxMesh([6, 6]);
const { mass, stiffness } = finiteElements(mesh);
const pointOf = (i) => [...mesh.vertices.subarray(3 * i, 3 * i + 3)];
const isRim = (i) =>
  pointOf(i)
    .slice(0, 2)
    .some((x) => x < 1e-9 || x > 1 - 1e-9);
/** Each sensor lies a quarter of the way from one of these nodes to the next. */
const SENSED = [8, 11, 23, 30, 36, 39];
const sensors = SENSED.flatMap((i) => pointOf(i).with(0, pointOf(i)[0] + 1 / 24));
const mismatch = { sigma: 0.05, range: 0.6 };
const times = (a, x) => a.map((row) => dot(row, x));

/** The joint Gaussian of all the readings, by dense algebra. */
function denseAnswer(a, fields, source, boundary, uncertain, data) {
  const [n, repeats] = [49 * fields.length, data.length / (6 * fields.length)];
  const blocks = (of) =>
    build(n, n, (i, j) => (Math.floor(i / 49) === Math.floor(j / 49) ? of[Math.floor(i / 49)][i % 49][j % 49] : 0));
  const given = (i) => (isRim(i % 49) ? boundary(pointOf(i % 49), Math.floor(i / 49)) : undefined);
  function solverHolding(isHeld) {
    const rows = a.map((row, i) => (isHeld(i) ? identity(n)[i] : row));
    return multiply(invert(multiply(transpose(rows), rows)).inverse, transpose(rows));
  }
  const solve = solverHolding((i) => given(i) !== undefined);
  const isCertain = (i) => given(i) !== undefined && !uncertain(pointOf(i % 49));
  const spread = solverHolding(isCertain).map((row) =>
    row.map((value, j) => (isCertain(j) ? 0 : value * mass[j % 49])),
  );
  const covariance = multiply(
    multiply(spread, blocks(fields.map((field) => matrixOf(field.applyCovariance, 49)))),
    transpose(spread),
  );
  const mean = times(
    solve,
    range(n).map((i) => given(i) ?? mass[i % 49] * source[i]),
  );

  const once = fields.flatMap((_, c) =>
    SENSED.map((node) => range(n).map((j) => [0.75, 0.25][j - 49 * c - node] ?? 0)),
  );
  const all = range(repeats).flatMap(() => once);
  const own = blocks(fields.map(() => matrixOf(maternField({ mesh, ...mismatch }).applyCovariance, 49)));
  const error = add(multiply(multiply(once, own), transpose(once)), scaled(identity(once.length), 1e-4));
  const cross = multiply(covariance, transpose(all));
  const { inverse, logDeterminant } = invert(add(multiply(all, cross), kronecker(identity(repeats), error)));
  const residual = times(all, mean).map((value, k) => data[k] - value);
  const variances = range(n).map((i) => covariance[i][i] - dot(cross[i], times(inverse, cross[i])));
  return {
    mean: mean.map((value, i) => value + dot(cross[i], times(inverse, residual))),
    variances,
    response: variances.map((variance, i) => variance + own[i][i]),
    logLikelihood:
      -(dot(residual, times(inverse, residual)) + logDeterminant + data.length * Math.log(2 * Math.PI)) / 2,
  };
}

async function assertDense(options, a, repeats) {
  const fields = [options.randomSource].flat();
  const [source, data] = [
    range(49 * fields.length).map((i) => 3 + Math.sin(i)),
    range(6 * fields.length * repeats).map((k) => 0.2 * Math.cos(k)),
  ];
  const found = await statisticalFem({ mesh, source, sensors, data, noiseSd: 0.01, mismatch, ...options });
  const wanted = denseAnswer(
    a,
    fields,
    source,
    options.dirichlet ?? (() => 0),
    options.uncertainBoundary ?? (() => false),
    data,
  );
  assertClose(found.mean, wanted.mean, 1e-7, "mean");
  assertClose(
    found.sd.map((sd) => sd ** 2),
    wanted.variances,
    1e-6,
    "variances",
  );
  assertClose(
    found.responseSd.map((sd) => sd ** 2),
    wanted.response,
    1e-6,
    "response",
  );
  assertClose(found.logLikelihood, wanted.logLikelihood, 1e-7, "evidence");
  return found;
}

const laplacian = denseOf(stiffness, stiffness.value);
const sourceField = (options) => maternField({ mesh, range: 0.5, sigma: 2, ...options });

test("mean, variances and evidence are those of the dense Gaussian, for one reading and for three", async () => {
  for (const repeats of [1, 3])
    assert.ok((await assertDense({ randomSource: sourceField() }, laplacian, repeats)).solves.total < 30);
  assert.ok((await assertDense({ randomSource: sourceField({ smoothness: 1.5 }) }, laplacian, 3)).solves.total > 49);
});

test("the boundary may be given, uncertain or free", async () => {
  const dirichlet = ([x, y]) => (y > 0.99 && x > 0.01 ? undefined : 0.1 * y);
  const { priorSd, solves } = await assertDense(
    { randomSource: sourceField(), dirichlet, uncertainBoundary: ([x]) => x < 0.01 },
    laplacian,
    3,
  );
  assert.ok(priorSd[21] > 0 && priorSd[27] === 0 && solves.total < 30);
});

test("any operator serves, with a source of its own for each component", async () => {
  const a = add(
    kronecker(
      [
        [1, 0.3],
        [-0.2, 2],
      ],
      laplacian,
    ),
    kronecker(
      [
        [0, 0.1],
        [0, 0],
      ],
      identity(49),
    ),
  );
  const entries = range(98 * 98).filter((p) => a[p % 98][Math.floor(p / 98)] !== 0);
  const [row, column] = [entries.map((p) => p % 98), entries.map((p) => Math.floor(p / 98))];
  const operator = squareMatrix({ size: 98, row, column, value: row.map((i, e) => a[i][column[e]]) });
  const found = await assertDense(
    { operator, randomSource: [sourceField(), sourceField({ range: 0.9, sigma: 1 })] },
    pick(a, range(98)),
    2,
  );
  const path = join(scratch(), "u.csv");
  await found.write(path);
  assert.equal(Number(readRows(path)[24].mean1), found.mean[49 + 24]);
});

test("more sensors bring the mean nearer to the truth, and what is learnt is a maximum", async () => {
  const model = wrongModel(16);
  // These are 36, 120 and 432 sensors.
  const errors = [];
  for (const rings of [2, 4, 8]) {
    const { mean } = await statisticalFem({
      ...model,
      ...readings(rings, 20, 16),
      mismatch: { sigma: 0.16, range: 0.36 },
    });
    const gaps = mean.map((value, i) => value - truthAt(model.mesh.vertices.subarray(3 * i, 3 * i + 3)));
    errors.push(dot(gaps, gaps));
  }
  assert.ok(errors[1] < errors[0] && errors[2] < errors[1], `${errors}`);
  const options = { ...wrongModel(8), ...readings(2, 20, 8) };
  const {
    mismatch: { sigma, range },
    logLikelihood,
    warnings,
  } = await statisticalFem(options);
  assert.deepEqual(warnings, []);
  for (const step of [0.9, 1.1])
    for (const near of [
      { sigma: sigma * step, range },
      { sigma, range: range * step },
    ])
      assert.ok((await statisticalFem({ ...options, mismatch: near })).logLikelihood < logLikelihood);
});

const data = range(18).map((k) => 0.1 + 0.05 * Math.cos(Math.floor(k / 6) + k / 4));
const learning = { mesh, source: 1, randomSource: sourceField({ smoothness: 1.5 }), sensors, data, noiseSd: 0.01 };

test("a run that is stopped goes on from its checkpoint, unless the model or the data have changed", async () => {
  const [whole, stop] = [await statisticalFem(learning), new AbortController()];
  const kept = { ...learning, checkpoint: join(scratch(), "run.whittle"), resume: true };
  const onProgress = ({ fraction }) => fraction === 1 && stop.abort();
  await assert.rejects(statisticalFem({ ...kept, signal: stop.signal, onProgress }), { name: "AbortError" });
  await assert.rejects(statisticalFem({ ...kept, source: 2 }), inputError(/model has changed/));
  await assert.rejects(statisticalFem({ ...kept, data: data.toReversed() }), inputError(/differs in its data/));
  for (const isFixture of [false, true]) {
    if (isFixture) copyFileSync(pathTo("test/fixtures/runs/statistical-fem-1.whittle"), kept.checkpoint);
    const { sd, mismatch: learnt, solves } = await statisticalFem(kept);
    assertClose([...sd, learnt.range], [...whole.sd, whole.mismatch.range], 1e-6);
    // The mean and the sensors are solved for again, and each sitting tries the model by two solves.
    assert.equal(solves.total, whole.solves.total + 13 + 4);
  }
});

test("a large mean does not hide a change of the model from a resumed run", async () => {
  const raised = { dirichlet: 1e6, data: data.map((value) => value + 1e6), mismatch };
  const kept = { ...learning, ...raised, checkpoint: join(scratch(), "run.whittle"), resume: true };
  await statisticalFem(kept);
  for (const change of [{ source: 1.1 }, { randomSource: sourceField({ smoothness: 1.6 }) }])
    await assert.rejects(statisticalFem({ ...kept, ...change }), inputError(/model has changed/));
});

test("the event loop turns, so that a run can be stopped from outside", async () => {
  const stop = new AbortController();
  setImmediate(() => stop.abort());
  await assert.rejects(statisticalFem({ ...learning, signal: stop.signal }), { name: "AbortError" });
});

test("a mismatch or a deviation that the data cannot tell is told of", async () => {
  const { priorMean } = await statisticalFem({ ...learning, mismatch });
  const exact = SENSED.map((i) => 0.75 * priorMean[i] + 0.25 * priorMean[i + 1]);
  assert.match((await statisticalFem({ ...learning, data: exact })).warnings[0], /lost in the noise/);
  const shifted = [1, -1, 2].flatMap((shift) => exact.map((value) => value + shift));
  assert.match((await statisticalFem({ ...learning, data: shifted })).warnings[0], /range ended at its bound/);
  const sharp = { sensors: pointOf(24), noiseSd: 1e-9, mismatch: { sigma: 1e-9, range: 1 } };
  assert.match((await statisticalFem({ ...learning, ...sharp })).warnings[0], /At 1 unknown sd .* rounding/);
});

test("bad input is refused by name", async () => {
  const options = { mesh, source: 1, randomSource: sourceField(), sensors, data: range(6), noiseSd: 0.01, mismatch };
  const refusals = [
    [{ data: range(7) }, /no multiple/],
    [{ randomSource: undefined }, /randomSource must be a field/],
    [{ dirichlet: () => undefined }, /needs a value somewhere/],
    [{ dirichlet: () => undefined, operator: stiffness }, /singular.*give a value somewhere/],
    [{ uncertainBoundary: () => true }, /singular.*Robin term/],
    [{ mismatch: 0.1 }, /mismatch must be an object/],
    [{ mismatch: { sigma: -1 } }, /mismatch's sigma must be/],
    [{ mismatch: { length: 1 } }, /no option length/],
    [{ randomSource: [sourceField(), sourceField()] }, /49 rows, and there are 98/],
  ];
  for (const [changes, message] of refusals)
    await assert.rejects(statisticalFem({ ...options, ...changes }), inputError(message));
});
