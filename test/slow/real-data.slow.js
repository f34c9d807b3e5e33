import assert from "node:assert/strict";
import { fit } from "whittle-gmrf";
import { assertClose } from "../support/dense.js";
import {
  dataFile,
  needingData,
  numbersOf,
  pathTo,
  readRows,
  runNode,
  scratch,
  test,
  whittle,
} from "../support/harness.js";

const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

/** Fits without the 3rd, 8th, … station in the order of their names, and scores the predictions there. */
async function leaveOut(rows, options) {
  const out = new Set([...new Set(rows.map(({ station }) => station))].sort().filter((_, k) => k % 5 === 2));
  const result = await fit({ data: rows.filter(({ station }) => !out.has(station)), ...options });
  assert.ok(result.summary.converged);
  const unseen = rows.filter(({ station }) => out.has(station));
  const [values, predicted] = [numbersOf(unseen, options.value), await result.predict(unseen)];
  const rmse = Math.sqrt(mean(values.map((value, i) => (value - predicted.mean[i]) ** 2)));
  const coverage = mean(values.map((value, i) => Number(value >= predicted.lower[i] && value <= predicted.upper[i])));
  const figures = `RMSE ${rmse.toFixed(3)}, coverage ${(100 * coverage).toFixed(1)}%, ${result.summary.mesh.nodes} nodes`;
  assert.ok(coverage >= 0.92 && coverage <= 0.97, figures);
  return { rmse, figures };
}

test("ozone at stations left out", async () => {
  const { stdout } = await runNode(["scripts/example.js", "ozone"], pathTo("."));
  const { result: coverage } = JSON.parse(stdout);
  assert.ok(coverage >= 0.92 && coverage <= 0.97, stdout);
  return stdout.trim();
});

test("summer temperatures at stations left out come within 3% of a dense calculation", needingData, async () => {
  const summer = readRows(dataFile("stations/us-tmax.csv")).filter(
    ({ date }) => date >= "1993-06-01" && date <= "1993-08-31",
  );
  const { rmse, figures } = await leaveOut(summer, { value: "tmax", covariates: ["lat"] });
  assert.ok(rmse <= 1.03 * 2.36, figures);
  return figures;
});

test("Piemonte agrees with R-INLA's published posterior", needingData, async () => {
  const rows = readRows(dataFile("piemonte/piemonte-pm10.csv"));
  const covariates = ["A", "WS", "TEMP", "HMIX", "PREC", "EMI"];
  for (const name of covariates) {
    const values = numbersOf(rows, name);
    const centre = mean(values);
    const sd = Math.sqrt((mean(values.map((value) => (value - centre) ** 2)) * rows.length) / (rows.length - 1));
    rows.forEach((row, i) => (row[name] = (values[i] - centre) / sd));
  }
  const priors = "rangeSpace=150:0.05,rangeTime=10:0.05,sigma=5:0.05,noiseSd=1:0.05";
  const options = { value: "PM10", x: "UTMX", y: "UTMY", transform: "log", model: "102", siteEffects: "off" };
  const { summary } = await fit({ data: rows, covariates, priors, ...options });
  const table = readRows(dataFile("piemonte/piemonte-published.csv")).filter(
    ({ source }) => source === "inlaspacetime_102",
  );
  const published = (name) => table.find(({ parameter }) => parameter === name);
  const gaps = covariates.map(
    (name) => Math.abs(summary.fixedEffects[name].mean - published(name).mean) / published(name).sd,
  );
  assert.ok(Math.max(...gaps) <= 1, `effects are off by ${gaps} sd`);
  const names = { rangeSpace: "range_s", rangeTime: "range_t", sigma: "sigma_u", noiseSd: "sigma_e" };
  const estimates = Object.entries(names).map(([ours, theirs]) => {
    assertClose(summary.hyperparameters[ours].estimate, Number(published(theirs).mean), 0.15, ours);
    return summary.hyperparameters[ours].estimate.toPrecision(3);
  });
  return `${estimates.join(", ")}; effects within ${Math.max(...gaps).toFixed(2)} sd; ${summary.mesh.nodes} nodes`;
});

const PCOD = { x: "X", y: "Y", time: "none", covariates: ["depth_scaled", "depth_scaled2"] };

test("Pacific cod's presence agrees with sdmTMB's published fit", needingData, async () => {
  const { summary } = await fit({ ...PCOD, data: dataFile("pcod/pcod.csv"), value: "present", likelihood: "binomial" });
  const published = { intercept: [1.14, 0.44], depth_scaled: [-2.17, 0.21], depth_scaled2: [-1.59, 0.13] };
  for (const [name, [estimate, error]] of Object.entries(published))
    assertClose(summary.fixedEffects[name].mean, estimate, 1, name, error);
  const { rangeSpace, sigma } = summary.hyperparameters;
  assertClose(rangeSpace.estimate, 43.54, 0.3, "range");
  assertClose(sigma.estimate, 1.65, 0.3, "sigma");
  const effects = Object.values(summary.fixedEffects).map(({ mean, sd }) => `${mean.toFixed(2)} (${sd.toFixed(2)})`);
  return `${effects.join(", ")}; range ${rangeSpace.estimate.toFixed(1)}, sigma ${sigma.estimate.toFixed(2)}`;
});

test("its density has the published Tweedie power, on a mesh of the published resolution", needingData, async () => {
  const options = { data: dataFile("pcod/pcod.csv"), value: "density", likelihood: "tweedie", meshEdge: 10 };
  const { power, dispersion } = (await fit({ ...PCOD, ...options })).summary.hyperparameters;
  assert.ok(power.estimate >= 1.45 && power.estimate <= 1.65, `${power.estimate}`);
  return `power ${power.estimate.toFixed(3)}, dispersion ${dispersion.estimate.toFixed(1)}`;
});

test("a lasting spatial field cuts the error of ozone at stations left out by 15%", async () => {
  const rows = readRows(pathTo("examples/data/midwest-ozone.csv"));
  const { rmse, figures } = await leaveOut(rows, { value: "ozone", model: "102", spatialField: true });
  assert.ok(rmse <= 0.85 * 10.2, figures);
  return figures;
});

test("the paper's simulated example reaches R-INLA's mode from a cold start", async () => {
  const { stdout } = await runNode(["scripts/example.js", "simulated-sphere"], pathTo("."));
  const { result, converged, mode } = JSON.parse(stdout);
  assert.ok(converged && result < 0.1, stdout);
  return `mode ${mode.map((value) => value.toFixed(3)).join(", ")}`;
});

test("four years of daily temperatures fit with one command", needingData, async () => {
  const { status, stdout, stderr } = await whittle(
    `fit ${dataFile("stations/us-tmax.csv")} --value tmax --mesh-nodes 150 --out fit --json`,
    scratch(),
  );
  assert.equal(status, 0, stderr);
  const { observations, time, siteEffects, evaluations, unknowns } = JSON.parse(stdout);
  assert.deepEqual([observations.used, time.knots, siteEffects.on], [196_253, 1461, true]);
  return `${unknowns} unknowns, ${evaluations} evaluations`;
});

test("of two modes with a lasting field the higher is found, and from the lower one the integration points to it", async () => {
  const data = pathTo("examples/data/midwest-ozone.csv");
  const summaryOf = async (more) => (await fit({ data, value: "ozone", to: "1987-06-14", ...more })).summary;
  const evidenceOf = async (more) => (await summaryOf(more)).logMarginalLikelihood;
  const lasting = { spatialField: true, fix: "siteSd=6,spatialFieldRange=1500" };
  // The model without that field is a limit of the one with it.
  const [without, cold] = [await evidenceOf({ fix: "siteSd=6" }), await evidenceOf(lasting)];
  assert.ok(cold > without - 1, `${cold} against ${without}`);

  const start = "rangeSpace=420,rangeTime=4.3,sigma=13.5,noiseSd=5.6,spatialFieldSigma=17";
  const { logMarginalLikelihood: lower, warnings } = await summaryOf({ ...lasting, start, integrate: true });
  assert.ok(lower < cold - 5, `${lower} against ${cold}`);
  const [, better] = /missed the highest mode.*--start (\S+)\.$/m.exec(warnings.join("\n"));
  assertClose(await evidenceOf({ ...lasting, start: better }), cold, 1, "evidence", 1);
});
