import assert from "node:assert/strict";
import { multilevelMean, umBridgeModel } from "whittle-gmrf/multilevel";
import { inputError, test } from "../support/harness.js";
import { linear } from "../support/level-models.js";
import { withBridge } from "../support/um-bridge-server.js";

/** The linear model, with its input in two vectors. */
const ROUTES = {
  ModelInfo: () => ({ support: { Evaluate: true, Gradient: false, ApplyJacobian: false, ApplyHessian: false } }),
  InputSizes: ({ config }) => ({ inputSizes: [1 + (config.grows ? config.level : 0), 3] }),
  Evaluate: ({ input, config }) => ({
    output: linear.evaluate(config.level, [input[0][0], ...input[1]]).map((value) => [value]),
  }),
};
const serving = (use, answer) => withBridge(ROUTES, use, answer);

const [samples, costs] = [
  [40, 10, 5],
  [1, 2, 4],
];
const whole = await multilevelMean({ model: linear, samples });

test("a server gives what the same model gives in this process", () =>
  serving(async (url) => {
    const found = await multilevelMean({ model: { url, levels: 3 }, samples, costs, workers: 2 });
    assert.deepEqual([found.levels, found.warnings], [whole.levels, []]);
  }));

test("levels that take fewer inputs get the first of each vector", () =>
  serving(async (url) => {
    const model = await umBridgeModel({
      url,
      name: "forward",
      levels: [{ level: 0 }, { level: 2 }],
      config: { grows: true },
    });
    const coarse = model.restrict(1, Float64Array.of(1, 2, 3, 4, 5, 6));
    assert.deepEqual([...coarse], [1, 4, 5, 6]);
    assert.deepEqual([...model.refine(1, coarse, { normals: (count) => new Float64Array(count) })], [1, 0, 0, 4, 5, 6]);
    await assert.rejects(model.evaluate(1, coarse), /takes 6 numbers, and the input has 4/);
  }));

test("a server's failures are retried, and then reported in its own words", async () => {
  const failures = [
    [[200, '{"output": [[NaN], [1.0]]}'], /returned NaN/],
    [[500, "Internal Server Error"], /status 500 and "Internal Server Error"/],
    [[400, '{"error": {"type": "InvalidInput", "message": "too wet"}}'], /refused \/Evaluate: too wet/],
  ];
  for (const [reply, message] of failures) {
    let left = 1;
    await serving(
      async (url) => {
        const model = await umBridgeModel({ url, levels: 3 });
        const mended = await multilevelMean({ model, samples, costs });
        assert.deepEqual([mended.levels, mended.retried.length], [whole.levels, 1]);
        left = 3;
        await assert.rejects(multilevelMean({ model, samples }), { level: 2, index: 0, message });
      },
      (route, question) => (route === "/Evaluate" && question.config.level === 2 && left-- > 0 ? reply : undefined),
    );
  }
});

test("a server that is restarted is waited for", () =>
  serving(async (url, server) => {
    const [model, { port }] = [await umBridgeModel({ url, levels: 3 }), server.address()];
    server.close().closeAllConnections();
    setTimeout(() => server.listen(port, "127.0.0.1"), 250);
    assert.deepEqual((await multilevelMean({ model, samples, costs })).levels, whole.levels);
  }));

test("a wrong address, name or protocol is refused", async () => {
  await assert.rejects(umBridgeModel({ url: "localhost:4242", levels: 1 }), inputError(/such as http:/));
  await serving((url) =>
    assert.rejects(umBridgeModel({ url, name: "back", levels: 1 }), inputError(/has the models forward/)),
  );
  await serving(
    (url) =>
      assert.rejects(
        multilevelMean({ model: { url, levels: 1 }, samples: [2], workers: 1 }),
        inputError(/speaks version 2/),
      ),
    () => [200, '{"protocolVersion": 2.0, "models": []}'],
  );
});
