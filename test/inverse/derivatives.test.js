import assert from "node:assert/strict";
import { checkDerivatives, laplacePosterior, umBridgeForwardModel } from "whittle-gmrf/inverse";
import { assertClose } from "../support/dense.js";
import { inputError, test } from "../support/harness.js";
import { blurred, DATA } from "../support/inverse-problems.js";
import { withBridge } from "../support/um-bridge-server.js";

function spoilt(changes) {
  const problem = blurred();
  const linearize = (m) => {
    const right = problem.model.linearize(m);
    return { ...right, ...changes(right) };
  };
  return checkDerivatives({ problem: { ...problem, model: { linearize } } });
}

/** As if its array were never cleared. */
function summing(jvp, sum = DATA.map(() => 0)) {
  return (d) => (sum = jvp(d).map((value, i) => value + sum[i]));
}

/** The first output is in another unit, and `vjp` gives it a sign. */
function inUnits({ value, jvp, vjp }, unit, sign = 1) {
  const turned = (y, factor = unit) => y.with(0, factor * y[0]);
  return { value: turned(value), jvp: (d) => turned(jvp(d)), vjp: (w) => vjp(turned(w, sign * unit)), hvp: undefined };
}

const mapped = (map) => (right) => ({
  value: map(right.value),
  ...Object.fromEntries(["jvp", "vjp", "hvp"].map((name) => [name, (...given) => map(right[name](...given), given)])),
});

test("a right model is not blamed for its units, its noise, or what it does to arrays", async () => {
  const changes = [
    ...[1e-30, 1e30].map((unit) => mapped((y) => y.map((value) => unit * value))),
    (right) => inUnits(right, 1e9),
    ({ value }) => ({ value: value.map((y) => y + 1e9) }),
    mapped((y) => Float32Array.from(y)),
    mapped((y) => y.map((value) => value * (1 + 1e-6 * Math.sin(1e15 * value)))),
    mapped((y, given = []) => (given.forEach((vector) => vector.fill(0)), y)),
  ];
  for (const change of changes) assert.deepEqual((await spoilt(change)).faults, []);
  const { faults } = await spoilt(({ value }) => ({ value: value.map((y) => y + 0.01 * Math.sin(1e15 * y)) }));
  assert.match(faults[0], /^jvp is in doubt.*Solve more accurately/);
});

test("a prior whose transpose is wrong is named, and a value that is not finite is refused", async () => {
  const { model, prior } = blurred();
  const { faults } = await checkDerivatives({
    problem: { model, prior: { ...prior, applyRootTransposed: prior.applyRoot } },
  });
  assert.match(faults.join(), /^The prior's applyRootTransposed is .* away from the transpose/);
  await assert.rejects(
    spoilt(({ value }) => ({ value: value.with(2, NaN) })),
    inputError(/value is not finite/),
  );
});

test("right derivatives pass, with remainders of order 2", async () => {
  for (const seed of [1, 2, 3, 4]) {
    const { passed, checks } = await checkDerivatives({ problem: blurred(), seed });
    assert.ok(passed && checks.length === 5 && checks.every(({ slope = 2 }) => Math.abs(slope - 2) < 0.05));
  }
  assert.ok((await checkDerivatives({ problem: blurred({ linear: true }) })).passed);
  assert.ok((await checkDerivatives({ problem: blurred({ without: ["jvp", "hvp"] }) })).passed);
});

test("a wrong derivative is named", async () => {
  const cases = [
    [({ jvp }) => ({ jvp: (d) => jvp(d).map((value) => -value) }), /^jvp is wrong.* -1 times what it should be\.$/],
    [({ vjp }) => ({ vjp: (w) => vjp(w).with(9, 0) }), /^vjp is wrong.*\nhvp can be checked only/],
    [({ hvp }) => ({ hvp: (w, d) => hvp(w, d).map((value) => 1.001 * value) }), /^hvp is wrong.* 1\.001 times[^\n]*$/],
    [({ value }) => ({ value: value.map((y) => y * y), hvp: undefined }), /agree with each other/],
    [({ jvp }) => ({ jvp: (d) => jvp(d).with(0, null) }), /^jvp is wrong.*not finite\.$/],
    [({ jvp }) => ({ jvp: summing(jvp) }), /^jvp is wrong.*from the call before\?$/],
    [(right) => inUnits(right, 1e-7, -1), /^vjp is in doubt/],
  ];
  for (const [changes, fault] of cases) {
    const { passed, faults } = await spoilt(changes);
    assert.ok(!passed);
    assert.match(faults.join("\n"), fault);
  }
});

test("a UM-Bridge server with several vectors is the model that it serves", () => {
  const problem = blurred();
  const [inputSizes, outputSizes] = [
    [6, 15],
    [5, 3],
  ];
  const part = (values, [first], k) => (k === 0 ? values.slice(0, first) : values.slice(first));
  const padded = (values, [first, second], k) =>
    k === 0 ? [...values, ...new Array(second).fill(0)] : [...new Array(first).fill(0), ...values];
  const at = ({ input }) => problem.model.linearize(input.flat());
  const routes = {
    ModelInfo: () => ({ support: { Evaluate: true, Gradient: true, ApplyJacobian: true, ApplyHessian: true } }),
    InputSizes: () => ({ inputSizes }),
    OutputSizes: () => ({ outputSizes }),
    Evaluate: (q) => ({ output: [0, 1].map((k) => part(at(q).value, outputSizes, k)) }),
    ApplyJacobian: (q) => ({ output: part(at(q).jvp(padded(q.vec, inputSizes, q.inWrt)), outputSizes, q.outWrt) }),
    Gradient: (q) => ({ output: part(at(q).vjp(padded(q.sens, outputSizes, q.outWrt)), inputSizes, q.inWrt) }),
    ApplyHessian: (q) => ({
      output: part(
        at(q).hvp(padded(q.sens, outputSizes, q.outWrt), padded(q.vec, inputSizes, q.inWrt2)),
        inputSizes,
        q.inWrt1,
      ),
    }),
  };
  return withBridge(routes, async (url) => {
    const served = { ...problem, model: await umBridgeForwardModel({ url }) };
    const report = await checkDerivatives({ problem: served });
    assert.ok(report.passed && report.checks.length === 5);
    const options = { data: DATA, noiseSd: 0.3, oversampling: 2 };
    const [found, wanted] = [
      await laplacePosterior({ problem: served, ...options }),
      await laplacePosterior({ problem, ...options }),
    ];
    assertClose([...found.mean, ...found.sd], [...wanted.mean, ...wanted.sd], 1e-8);
  });
});
