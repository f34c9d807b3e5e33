import assert from "node:assert/strict";
import { fit, loadFit } from "whittle-gmrf";
import { icosphere } from "#dist/bench/meshes.js";
import { assertClose, randomSource, range } from "../support/dense.js";
import { dataFile, needingData, scratch, shared, test } from "../support/harness.js";
import { fitEach, simulated } from "../support/many-fits.js";
import { reference, scores } from "../support/reference.js";

/** Readings at random places on the unit sphere at every knot. The variances do not depend on their values. */
function sphereData(sites, knots) {
  const random = randomSource(5);
  const places = range(sites).map(() => [360 * random() - 180, (Math.asin(2 * random() - 1) * 180) / Math.PI]);
  const column = (entry) =>
    Float64Array.from(range(sites * knots), (row) => entry(places[row % sites], Math.floor(row / sites)));
  return {
    lon: column(([lon]) => lon),
    lat: column(([, lat]) => lat),
    t: column((_, t) => t + 1),
    value: column((_, t) => t + random.normal()),
  };
}

const largestGap = (found, exact) =>
  found.field().sd.reduce((most, sd, i) => Math.max(most, Math.abs((sd / exact[i]) ** 2 - 1)), 0);

test("the paper's example in 4 parts with 5 samples: errors below 1e-2 at overlap 1, and near 1e-12 at overlap 10", async () => {
  const fix = { rangeSpace: 1, rangeTime: 10, sigma: 1, noiseSd: Math.exp(-0.5) };
  const options = { data: sphereData(1620, 100), value: "value", time: "t", covariates: "t", mesh: icosphere(2), fix };
  const exactWith = shared((betaPrecision) => fit({ ...options, betaPrecision }));
  const gaps = [];
  // Rounding in the fixed effects' Schur complement moves even the exact variances by 5e-10 with the number of parts.
  // With those effects pinned, nothing hides the error of the overlap.
  for (const [overlap, betaPrecision] of [
    [1, 0],
    [10, 0],
    [10, 1e8],
  ]) {
    const sampled = await fit({ ...options, betaPrecision, method: "rbmc", partitions: 4, overlap, samples: 5 });
    gaps.push(largestGap(sampled, (await exactWith(betaPrecision)).field().sd));
  }
  assert.ok(gaps[0] < 1e-2 && gaps[1] < 2e-9 && gaps[2] < 1e-12, String(gaps));
  return gaps.map((gap) => gap.toPrecision(2)).join(", ");
});

test("at 100 samples, about 95% of deviations, gradients and evidences lie within two reported errors", async () => {
  const known = reference("plane-121-sites");
  const fits = await fitEach(
    range(40).map((seed) => ({
      ...known.fixed.options,
      method: "rbmc",
      partitions: "time=2,space=2",
      overlap: 1,
      samples: 100,
      preconditioner: "block-jacobi",
      seed,
    })),
  );
  const covered = (name) => {
    const z = fits.flatMap((result) => scores(result, known)[name]);
    return z.filter((score) => Math.abs(score) <= 2).length / z.length;
  };
  // The bounds are about three binomial deviations, for 40 evidences and for gradients that go together.
  assertClose(covered("sd"), 0.95, 0.025, "deviations", 1);
  assert.ok(covered("gradient") > 0.87 && covered("gradient") < 1, `gradients: ${covered("gradient")}`);
  assert.ok(covered("evidence") >= 0.85, `evidences: ${covered("evidence")}`);
  return ["sd", "gradient", "evidence"].map((name) => `${name} ${(100 * covered(name)).toFixed(1)}%`).join(", ");
});

test("precise data in triangles where parts meet get deviations as good as the nodes'", async () => {
  for (const more of [{}, { siteSd: 0.02 }]) {
    const [mesh, fix] = [icosphere(3), { rangeSpace: 1, rangeTime: 10, sigma: 1, noiseSd: 0.02, ...more }];
    const data = await simulated({ mesh, fix, steps: 4, sites: 200 });
    const options = { data, value: "value", mesh, fix };
    const sampling = {
      method: "rbmc",
      partitions: "time=2,space=5",
      overlap: 1,
      samples: 24,
      preconditioner: "cosine",
    };
    // Site effects are sampled even in one part. With the same draws, that leaves only what the cuts add.
    const uncut = "siteSd" in more ? { ...sampling, partitions: 1 } : {};
    const [exact, sampled] = await fitEach(
      [
        { ...options, ...uncut },
        { ...options, ...sampling },
      ],
      3,
    );
    const folder = scratch();
    await sampled.save(folder);
    const [truth, found] = [await exact.predict(data), await (await loadFit(folder)).predict(data)];
    assertClose(
      found.sd.map((sd, k) => sd / truth.sd[k] - 1),
      found.sd.map(() => 0),
      0.01,
      "relative errors",
      1,
    );
  }
});

test("iterations do not grow with the length of the series", async () => {
  const [mesh, fix, random] = [icosphere(0), { rangeSpace: 2, rangeTime: 30, sigma: 1, noiseSd: 0.5 }, randomSource(1)];
  const table = await simulated({ mesh, fix, steps: 3000, sites: 8 });
  const data = { ...table, value: table.value.map((value) => (random() < 0.1 ? NaN : value)) };
  const options = { data, value: "value", mesh, fix, method: "rbmc", overlap: 1, samples: 2 };
  const figures = [];
  for (const preconditioner of ["cosine", "schwarz", "block-jacobi", "incomplete"]) {
    const fits = await fitEach([299, 2999].map((to) => ({ ...options, to, preconditioner })));
    const [short, long] = fits.map(({ summary }) => summary.monteCarlo.iterations);
    assert.ok(long <= 1.25 * short, `${preconditioner}: ${short} and then ${long}`);
    figures.push(`${preconditioner} ${short}, ${long}`);
  }
  return figures.join("; ");
});

test("on a mesh too wide for its spectrum, the gradient and the search agree with the exact ones", async () => {
  const options = {
    data: sphereData(1500, 6),
    value: "value",
    time: "t",
    covariates: "t",
    mesh: icosphere(4),
    siteEffects: "off",
  };
  const held = { ...options, fix: "rangeSpace=0.4,rangeTime=2,noiseSd=0.9", start: "sigma=0.2" };
  const [exact, sampled] = [
    await fit(held),
    await fit({ ...held, method: "rbmc", partitions: "time=1,space=4", overlap: 2, samples: 24 }),
  ];
  const [truth, found] = [exact, sampled].map(({ summary }) => summary.hyperparameters.sigma);
  assertClose(
    Math.log(found.estimate / truth.estimate),
    0,
    0.25,
    "sigma",
    Math.log(truth.upper / truth.estimate) / 1.96,
  );
  assertClose(Math.log(found.upper / found.estimate), Math.log(truth.upper / truth.estimate), 0.15, "its interval");
  const { logMarginalLikelihood, monteCarlo } = sampled.summary;
  assertClose(
    logMarginalLikelihood,
    exact.summary.logMarginalLikelihood,
    4,
    "evidence",
    monteCarlo.logMarginalLikelihoodError,
  );
});

test("auto turns to rbmc where the exact method cannot fit, or would be far slower", async () => {
  const fix = { rangeSpace: 0.3, rangeTime: 2, sigma: 1, noiseSd: 0.5 };
  const options = { value: "value", time: "t", fix, overlap: 1, samples: 4, workers: 2 };
  const tight = { ...options, data: sphereData(300, 24), mesh: icosphere(4), memory: "900M" };
  await assert.rejects(fit({ ...tight, method: "exact" }), /needs at least .* --method rbmc/);
  assert.match((await fit(tight)).summary.monteCarlo.reason, /the exact method needs/);
  const wide = await fit({ ...options, data: sphereData(300, 40), mesh: icosphere(5), dryRun: true });
  assert.equal(wide.method, "rbmc");
});

test(
  "on half a year of US temperatures, exact and rbmc reach one mode from starts a factor 30 apart",
  needingData,
  async () => {
    const data = dataFile("stations/us-crn-tmax-2012-2013.csv");
    const model = { data, value: "tmax", to: "2012-06-30", covariates: "lat", season: 365.25, siteEffects: "on" };
    const { mesh, summary } = await fit({ ...model, meshNodes: 80 });
    const distances = [];
    for (const factor of [30 ** -0.5, 30 ** 0.5]) {
      const start = Object.fromEntries(
        Object.entries(summary.hyperparameters).map(([name, { estimate }]) => [name, factor * estimate]),
      );
      for (const method of ["exact", "rbmc"]) {
        const found = (await fit({ ...model, mesh, method, start })).summary;
        assert.ok(found.converged && found.method === method);
        const gaps = Object.entries(summary.hyperparameters).map(
          ([name, { estimate, upper }]) =>
            (1.96 * Math.abs(Math.log(found.hyperparameters[name].estimate / estimate))) / Math.log(upper / estimate),
        );
        assert.ok(Math.max(...gaps) < 0.5, `${method} from ${factor}: ${gaps}`);
        distances.push(`${method} ${Math.max(...gaps).toFixed(2)} sd in ${found.evaluations} evaluations`);
      }
    }
    return `${summary.mesh.nodes} nodes: ${distances.join(", ")}`;
  },
);
