import { jitteredPlate } from "#dist/bench/meshes.js";
import { randomSource, range } from "./dense.js";
import { pathTo } from "./harness.js";

export const STUDENT = pathTo("test/support/student-likelihood.js");

const OWN = {
  gaussian: { noiseSd: 0.5 },
  "negative-binomial": { size: 3 },
  gamma: { shape: 2.5 },
  tweedie: { dispersion: 1.6, power: 1.4 },
  student: { scale: 0.6 },
};

export function poissonOf(random, mean) {
  let count = 0;
  for (let time = 0; (time -= Math.log(1 - random())) < mean;) count++;
  return count;
}

function reading(likelihood, eta, trials, random) {
  if (likelihood === "binomial") return range(trials).filter(() => random() < 1 / (1 + Math.exp(-eta))).length;
  if (likelihood === "gaussian" || likelihood === "student") return eta + 0.5 * random.normal();
  const amount = Math.exp(0.4 * random.normal());
  if (likelihood === "gamma") return Math.exp(eta) * amount;
  return poissonOf(random, Math.exp(eta)) * (likelihood === "tweedie" ? amount : 1);
}

/**
 * A problem on 12 nodes, as the dense reference takes it and as `fit` does, with its hyperparameters held. `parts` may
 * name sites, second, stretch, groups, offset, trials and between (for rows between knots).
 */
export function smallProblem({
  model,
  likelihood = "gaussian",
  parts = [],
  knots = model === "matern" ? 1 : 4,
  seed = 1,
}) {
  const random = randomSource(seed);
  const has = (part) => parts.includes(part);
  const mesh = jitteredPlate(4, 3);
  const place = () => ({ x: 0.4 + 2.2 * random(), y: 0.4 + 1.2 * random() });
  const sites = range(knots > 1 ? 7 : 20).map(place);
  const point = (where, time) => ({
    ...where,
    ...(knots > 1 && { time }),
    depth: 2 + 2 * random(),
    boat: `b${Math.floor(3 * random())}`,
    crew: Math.floor(2 * random()),
    ...(has("offset") && { offset: random() - 0.5 }),
    ...(has("trials") && { trials: 1 + Math.floor(6 * random()) }),
  });
  const rows = range(Math.max(2, knots)).flatMap((knot) =>
    sites.map((site, s) => {
      const row = point(site, has("between") && s % 2 && knot < knots - 1 ? knot + 0.3 : knot);
      const eta = Math.sin(2 * row.x + 0.7 * knot) + 0.4 * (row.depth - 2) + (row.offset ?? 0);
      return { ...row, value: reading(likelihood, eta, row.trials ?? 1, random) };
    }),
  );
  const groups = has("groups") ? ["boat", "crew"] : [];
  const theta = {
    rangeSpace: 2.1,
    ...(knots > 1 && { rangeTime: 3 }),
    sigma: 0.6,
    ...OWN[likelihood],
    ...(has("sites") && { siteSd: 0.3 }),
    ...(has("second") && { spatialFieldRange: 3.3, spatialFieldSigma: 0.45 }),
    ...(has("stretch") && { stretchEast: 1.5, stretchNortheast: 0.7 }),
    ...(has("groups") && { "randomSd.boat": 0.35, "randomSd.crew": 0.25 }),
  };
  const axis = { knots, step: 1, ends: "stationary" };
  return {
    label: [model, likelihood, ...parts].join(" "),
    problem: { model, likelihood, mesh, axis, rows, groups, effects: ({ depth }) => [1, depth] },
    theta,
    points: [
      point(place(), 0),
      point(place(), knots - 1.4),
      point(sites[2], 1),
      { ...point(sites[3], knots - 1), boat: "new" },
    ],
    options: {
      data: rows,
      value: "value",
      covariates: "depth",
      model,
      mesh,
      likelihood: likelihood === "student" ? STUDENT : likelihood,
      fix: theta,
      random: groups,
      siteEffects: has("sites") ? "on" : "off",
      spatialField: has("second"),
      anisotropic: has("stretch"),
      ...(knots > 1 && { timeStep: 1 }),
      ...(has("offset") && { offset: "offset" }),
      ...(has("trials") && { trials: "trials" }),
    },
  };
}
