// Talts, Betancourt, Simpson, Vehtari and Gelman, "Validating Bayesian inference algorithms with simulation-based
// calibration": a truth that was drawn from the prior has a uniform rank in the posterior of the data that it gave.
import assert from "node:assert/strict";
import { jitteredPlate } from "#dist/bench/meshes.js";
import { normalBelow } from "#dist/src/numerics/special.js";
import { densePrior, projector } from "../support/dense-model.js";
import { dot, randomSource, range } from "../support/dense.js";
import { test } from "../support/harness.js";
import { fitEach } from "../support/many-fits.js";
import { poissonOf } from "../support/small-problems.js";

const DRAWS = 200;
const mesh = jitteredPlate(5, 4);
const axis = { knots: 4, step: 1, ends: "stationary" };
/** The medians of the priors, and the power of each hyperparameter that has an exponential law. */
const PRIORS = { rangeSpace: [2, -1], rangeTime: [2, -0.5], sigma: [0.6, 1], noiseSd: [0.3, 1] };

/** From N(0, Q⁻¹), by Q = LLᵀ. */
function drawWithPrecision(q, random) {
  const l = q.map(() => []);
  q.forEach((row, i) => {
    for (let j = 0; j <= i; j++) {
      const rest = row[j] - dot(l[i], l[j]);
      l[i].push(j < i ? rest / l[j][j] : Math.sqrt(rest));
    }
  });
  const x = q.map(random.normal);
  for (const i of range(x.length).reverse()) {
    x[i] /= l[i][i];
    for (let j = 0; j < i; j++) x[j] -= l[i][j] * x[i];
  }
  return x;
}

/** Undefined for counts that are huge or nearly all zero. A choice by the data alone keeps the ranks uniform. */
function drawCase(likelihood, random) {
  const priors = Object.entries(PRIORS).filter(([name]) => likelihood === "gaussian" || name !== "noiseSd");
  const theta = Object.fromEntries(
    priors.map(([name, [median, power]]) => [name, median * (-Math.log2(1 - random())) ** (1 / power)]),
  );
  const field = drawWithPrecision(densePrior("102", mesh, axis, theta), random);
  const beta = [random.normal(), random.normal()];
  const point = (time) => {
    const place = { x: 0.3 + 3.4 * random(), y: 0.3 + 2.4 * random(), time, depth: random() - 0.5, offset: 1.5 };
    return { ...place, eta: place.offset + beta[0] + beta[1] * place.depth + dot(projector(mesh, axis, place), field) };
  };
  const rows = range(40 * axis.knots).map((k) => point(k % axis.knots));
  // Beyond this the counts are surely huge, and drawing them would take long.
  if (likelihood === "poisson" && rows.some(({ eta }) => eta > 10)) return undefined;
  const data = rows.map(({ eta, ...row }) => ({
    ...row,
    value: likelihood === "poisson" ? poissonOf(random, Math.exp(eta)) : eta + theta.noiseSd * random.normal(),
  }));
  const values = data.map(({ value }) => value);
  if (likelihood === "poisson" && (Math.max(...values) > 1e4 || values.filter(Boolean).length < 10)) return undefined;
  const options = {
    ...{ data, mesh, likelihood, value: "value", covariates: "depth", offset: "offset", model: "102" },
    ...{ siteEffects: "off", betaPrecision: 1, integrate: true },
    priors: Object.fromEntries(priors.map(([name, [bound]]) => [name, { bound, probability: 0.5 }])),
  };
  return { options, theta, beta, unseen: point(1) };
}

function shareBelow({ value, below }, at) {
  const k = value.findIndex((own) => own > at);
  if (k <= 0) return k < 0 ? 1 : 0;
  return below[k - 1] + ((below[k] - below[k - 1]) * (at - value[k - 1])) / (value[k] - value[k - 1]);
}

/** The posterior probability below each true value, with the posterior's deviations multiplied by `scale`. */
async function ranksOf({ theta, beta, unseen }, { summary, predict }, scale) {
  const normal = (truth, mean, sd) => normalBelow((truth - mean) / (scale * sd));
  const { mean, sd } = await predict([unseen]);
  const { intercept, depth } = summary.fixedEffects;
  const hyperparameters = Object.entries(theta).map(([name, truth]) => {
    const { marginal } = summary.hyperparameters[name];
    return [name, shareBelow(marginal, marginal.median * (truth / marginal.median) ** (1 / scale))];
  });
  return {
    predictor: normal(unseen.eta, mean[0], sd[0]),
    intercept: normal(beta[0], intercept.mean, intercept.sd),
    depth: normal(beta[1], depth.mean, depth.sd),
    ...Object.fromEntries(hyperparameters),
  };
}

/** Pearson's statistic on ten bins. Uniform ranks pass this value once in a thousand times. */
const LIMIT = 27.88;
function chiSquare(ranks) {
  const counts = new Array(10).fill(0);
  for (const rank of ranks) counts[Math.min(9, Math.floor(10 * rank))]++;
  return counts.reduce((sum, count) => sum + (count - ranks.length / 10) ** 2 / (ranks.length / 10), 0);
}

for (const likelihood of ["gaussian", "poisson"]) {
  test(`${likelihood}: the ranks of the truth are uniform, and with halved deviations they are not`, async () => {
    const [random, cases] = [randomSource(6), []];
    while (cases.length < DRAWS) cases.push(...[drawCase(likelihood, random) ?? []].flat());
    const halves = [cases.slice(0, DRAWS / 2), cases.slice(DRAWS / 2)];
    const fits = (await Promise.all(halves.map((half) => fitEach(half.map(({ options }) => options))))).flat();
    const statistics = async (scale) => {
      const ranks = await Promise.all(cases.map((own, k) => ranksOf(own, fits[k], scale)));
      return Object.keys(ranks[0]).map((name) => ({ name, value: chiSquare(ranks.map((own) => own[name])) }));
    };
    const [found, control] = [await statistics(1), await statistics(0.5)];
    const figures = found.map(({ name, value }, k) => `${name} ${value.toFixed(1)} (${control[k].value.toFixed(0)})`);
    const text = `chi-square, and that of the control: ${figures.join(", ")}`;
    assert.ok(found.every(({ value }) => value < LIMIT) && control.every(({ value }) => value > LIMIT), text);
    return text;
  });
}
