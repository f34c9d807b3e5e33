import assert from "node:assert/strict";
import { fit } from "whittle-gmrf";
import { jitteredPlate } from "#dist/bench/meshes.js";
import { test } from "../support/harness.js";
import { simulated } from "../support/many-fits.js";

const TRUTH = { rangeSpace: 6, rangeTime: 4, sigma: 2, noiseSd: 0.5 };
const plate = jitteredPlate(9, 9);

test("a long series climbs through cheap levels, recovers the truth, and takes site effects only if they are there", async () => {
  for (const siteSd of [undefined, 1]) {
    const fix = { ...TRUTH, ...(siteSd && { siteSd }) };
    const data = await simulated({ mesh: plate, fix, steps: 400, sites: 60 });
    const events = [];
    const { summary } = await fit({ data, value: "value", mesh: plate, onProgress: (event) => events.push(event) });
    // The sites reach the plate's rim.
    const failed = summary.checks.flatMap(({ name, passed }) => (passed ? [] : name));
    assert.deepEqual([summary.converged, summary.siteEffects.on, failed], [true, siteSd !== undefined, ["meshMargin"]]);
    assert.ok(summary.iterations <= 5, `${summary.iterations} iterations`);
    for (const [name, { estimate, upper }] of Object.entries(summary.hyperparameters)) {
      const sd = Math.log(upper / estimate) / 1.96;
      assert.ok(sd < 0.15 && Math.abs(Math.log(estimate / fix[name])) < 3.5 * sd, `${name} is ${estimate}`);
    }
    assert.ok(events.some(({ message }) => /× 24 times/.test(message)));
    assert.ok(events.some(({ kind, message }) => kind === "note" && /^Site effects o(n|ff): in a trial/.test(message)));
  }
});
