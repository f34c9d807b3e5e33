import assert from "node:assert/strict";
import { fit } from "whittle-gmrf";
import { jitteredPlate } from "#dist/bench/meshes.js";
import { denseFit } from "../support/dense-model.js";
import { assertClose, build, invert, randomSource, range } from "../support/dense.js";
import { testOnBothKernels } from "../support/harness.js";
import { fitEach } from "../support/many-fits.js";

const mesh = jitteredPlate(4, 4);
const SOILS = ["clay", "loam", "sand"];

/** Rows between knots, repeated sites, a category, and a covariate far from 0. */
function sample(seed, timed) {
  const random = randomSource(seed);
  const place = () => ({ x: 0.3 + 2.4 * random(), y: 0.3 + 2.4 * random() });
  const sites = range(9).map(place);
  const draw = (site, time) => ({
    ...site,
    ...(timed && { time }),
    height: 100 + random.normal(),
    soil: SOILS[random.below(3)],
  });
  const rows = range(70).map((i) => {
    const row = draw(sites[i % 9], i < 2 ? 3 * i : 3 * random());
    return {
      ...row,
      value: Math.sin(2 * row.x + (row.time ?? 0)) + 0.3 * row.height + 0.3 * (i % 3) + 0.3 * random.normal(),
    };
  });
  return {
    rows,
    points: [...sites.slice(0, 3), place(), place()].map((site, k) => draw(site, k === 0 ? 3 : 3 * random())),
  };
}

function setUp(model, timeEnds = "stationary") {
  const timed = model !== "matern";
  const { rows, points } = sample(model.length + Number(timed && model), timed);
  const waves = ({ time }) =>
    timed ? [Math.sin((2 * Math.PI * time) / 2.2), Math.cos((2 * Math.PI * time) / 2.2)] : [];
  const effects = (row) => [1, row.height, Number(row.soil === "loam"), Number(row.soil === "sand"), ...waves(row)];
  const problem = { model, mesh, rows, effects, axis: { knots: timed ? 5 : 1, step: 0.75, ends: timeEnds } };
  const timing = timed ? { timeStep: 0.75, season: 2.2, timeEnds } : {};
  return {
    problem,
    points,
    options: { data: rows, value: "value", covariates: ["height", "soil"], mesh, model, ...timing },
  };
}

testOnBothKernels(
  "site effects, categories, seasons and rows between knots agree with dense kriging",
  async (kernels) => {
    const cases = [["121"], ["121", "inla"], ["102"], ["202"], ["220"], ["matern"]].map(([model, ends]) => {
      const fix = {
        rangeSpace: 2,
        ...(model !== "matern" && { rangeTime: 1.5 }),
        sigma: 0.8,
        noiseSd: 0.3,
        siteSd: 0.4,
      };
      return { model, fix, ...setUp(model, ends) };
    });
    const list = cases.map(({ options, fix }) => ({ ...options, fix }));
    const fits = await fitEach(list, 2, kernels);
    for (const [k, { model, fix, problem, points }] of cases.entries()) {
      const result = fits[k];
      const { logMarginalLikelihood, gradient, fixedEffects } = result.summary;
      const truth = denseFit(problem, fix);
      assertClose(logMarginalLikelihood, truth.evidence, 1e-9, `${model} evidence`);
      for (const name of Object.keys(fix)) {
        const [up, down] = [1e-4, -1e-4].map(
          (step) => denseFit(problem, { ...fix, [name]: fix[name] * Math.exp(step) }).evidence,
        );
        assertClose(gradient[name], (up - down) / 2e-4, 2e-6, `${model} gradient by ${name}`, 1);
      }
      assert.deepEqual(Object.keys(fixedEffects).slice(0, 4), ["intercept", "height", "soil=loam", "soil=sand"]);
      assertClose(
        Object.values(fixedEffects).map(({ mean }) => mean),
        truth.beta,
        1e-8,
        `${model} effects`,
      );
      assertClose(
        Object.values(fixedEffects).map(({ sd }) => sd),
        truth.betaSd,
        1e-8,
        `${model} effects' sd`,
      );
      const predicted = await result.predict(points);
      for (const name of ["mean", "sd", "sdObserved"]) {
        assertClose(
          predicted[name],
          points.map((point) => truth.predict(point)[name]),
          1e-8,
          `${model} ${name}`,
        );
      }
    }
  },
);

testOnBothKernels("the mode and its intervals are those of the dense posterior", async (kernels) => {
  const { problem, options } = setUp("121");
  const names = ["rangeSpace", "sigma", "noiseSd"];
  const priors = "rangeSpace=1:0.1,sigma=2:0.05,noiseSd=1:0.01";
  const { summary } = await fit({ ...options, priors, fix: "rangeTime=2", siteEffects: "off", kernels });
  const logPosterior = ([r, s, n]) => {
    const theta = { rangeSpace: Math.exp(r), rangeTime: 2, sigma: Math.exp(s), noiseSd: Math.exp(n) };
    const rates =
      Math.log(0.1) / theta.rangeSpace + (Math.log(0.05) / 2) * theta.sigma + Math.log(0.01) * theta.noiseSd;
    return denseFit(problem, theta).evidence + rates - r + s + n;
  };
  const mode = names.map((name) => Math.log(summary.hyperparameters[name].estimate));
  const h = 2e-3;
  const at = (i, a, j, b) => logPosterior(mode.map((x, k) => x + h * (a * (k === i) + b * (k === j))));
  const hessian = build(
    3,
    3,
    (i, j) => (at(i, 1, j, -1) + at(i, -1, j, 1) - at(i, 1, j, 1) - at(i, -1, j, -1)) / (4 * h * h),
  );
  const { inverse } = invert(hessian);
  names.forEach((name, i) => {
    const { estimate, lower, upper } = summary.hyperparameters[name];
    assertClose((at(i, 1, i, 0) - at(i, -1, i, 0)) / (2 * h), 0, 2e-3, `slope by ${name}`, Math.sqrt(hessian[i][i]));
    assertClose(
      [Math.log(upper / estimate), Math.log(estimate / lower)],
      range(2).map(() => 1.96 * Math.sqrt(inverse[i][i])),
      0.01,
      name,
    );
  });
  assert.deepEqual(summary.hyperparameters.rangeTime, {
    estimate: 2,
    lower: 2,
    upper: 2,
    unit: "time units",
    fixed: true,
  });
});
