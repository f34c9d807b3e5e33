import assert from "node:assert/strict";
import { checkDerivatives, laplacePosterior, umBridgeForwardModel } from "whittle-gmrf/inverse";
import { assertClose } from "../support/dense.js";
import { test } from "../support/harness.js";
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
    [({ jvp }) => ({ jvp: (d) => jvp(d).with(0, NaN) }), /^jvp is wrong/],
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
