import assert from "node:assert/strict";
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
import { inputError, readRows, scratch, test } from "../support/harness.js";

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
  const rows = a.map((row, i) => (given(i) === undefined ? row : identity(n)[i]));
  const solve = multiply(invert(multiply(transpose(rows), rows)).inverse, transpose(rows));
  const gain = (i) => (given(i) === undefined ? mass[i % 49] : Number(uncertain(pointOf(i % 49))));
  const spread = solve.map((row) => row.map((value, j) => value * gain(j)));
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

function assertDense(options, a, repeats) {
  const fields = [options.randomSource].flat();
  const [source, data] = [
    range(49 * fields.length).map((i) => 3 + Math.sin(i)),
    range(6 * fields.length * repeats).map((k) => 0.2 * Math.cos(k)),
  ];
  const found = statisticalFem({ mesh, source, sensors, data, noiseSd: 0.01, mismatch, ...options });
  const wanted = denseAnswer(
    a,
    fields,
    source,
    options.boundary ?? (() => 0),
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

test("mean, variances and evidence are those of the dense Gaussian, for one reading and for three", () => {
  for (const repeats of [1, 3])
    assert.ok(assertDense({ randomSource: sourceField() }, laplacian, repeats).solves.total < 30);
  assert.ok(assertDense({ randomSource: sourceField({ smoothness: 1.5 }) }, laplacian, 3).solves.total > 49);
});

test("the boundary may be given, uncertain or free", () => {
  const boundary = ([x, y]) => (y > 0.99 && x > 0.01 ? undefined : 0.1 * y);
  const { priorSd, solves } = assertDense(
    { randomSource: sourceField(), boundary, uncertainBoundary: ([x]) => x < 0.01 },
    laplacian,
    3,
  );
  assert.ok(priorSd[21] > 2 && priorSd[27] === 0 && solves.total < 30);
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
  const found = assertDense(
    { operator, randomSource: [sourceField(), sourceField({ range: 0.9, sigma: 1 })] },
    pick(a, range(98)),
    2,
  );
  const path = join(scratch(), "u.csv");
  await found.write(path);
  assert.equal(Number(readRows(path)[24].mean1), found.mean[49 + 24]);
});

test("more sensors bring the mean nearer to the truth, and what is learnt is a maximum", () => {
  const model = wrongModel(16);
  // These are 36, 120 and 432 sensors.
  const errors = [2, 4, 8].map((rings) => {
    const { mean } = statisticalFem({ ...model, ...readings(rings, 20, 16), mismatch: { sigma: 0.16, range: 0.36 } });
    return mean.reduce(
      (sum, value, i) => sum + (value - truthAt(model.mesh.vertices.subarray(3 * i, 3 * i + 3))) ** 2,
      0,
    );
  });
  assert.ok(errors[1] < errors[0] && errors[2] < errors[1], `${errors}`);
  const options = { ...wrongModel(8), ...readings(2, 20, 8) };
  const {
    mismatch: { sigma, range },
    logLikelihood,
    warnings,
  } = statisticalFem(options);
  assert.deepEqual(warnings, []);
  for (const step of [0.9, 1.1])
    for (const near of [
      { sigma: sigma * step, range },
      { sigma, range: range * step },
    ])
      assert.ok(statisticalFem({ ...options, mismatch: near }).logLikelihood < logLikelihood);
});

test("bad input is refused by name", () => {
  const options = { mesh, source: 1, randomSource: sourceField(), sensors, data: range(6), noiseSd: 0.01, mismatch };
  const refusals = [
    [{ data: range(7) }, /no multiple/],
    [{ randomSource: undefined }, /randomSource must be a field/],
    [{ boundary: () => undefined }, /needs a value somewhere/],
    [{ mismatch: { length: 1 } }, /no option length/],
    [{ randomSource: [sourceField(), sourceField()] }, /49 rows, and there are 98/],
  ];
  for (const [changes, message] of refusals)
    assert.throws(() => statisticalFem({ ...options, ...changes }), inputError(message));
});
