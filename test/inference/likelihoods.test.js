import assert from "node:assert/strict";
import { FAMILIES } from "#dist/src/inference/likelihoods/families.js";
import { gaussianPredictive } from "#dist/src/inference/likelihoods/gaussian.js";
import { checkDerivatives, familyOf } from "#dist/src/inference/likelihoods/own-family.js";
import { predictiveOf } from "#dist/src/inference/likelihoods/predictive.js";
import { normalBelow, normalDensity, normalQuantile } from "#dist/src/numerics/special.js";
import { assertClose, meanOf, range } from "../support/dense.js";
import { forAll, inputError, test } from "../support/harness.js";

const { poisson, binomial, "negative-binomial": overdispersed, gamma, tweedie } = FAMILIES;

/** The whole log density and its three derivatives. */
function termsOf(law, y, eta, trials = 1) {
  const terms = new Float64Array(4);
  law.terms(y, eta, trials, terms);
  terms[0] += law.constant(y, trials);
  return terms;
}

function slopesOf(law, count, y, eta, trials = 1) {
  const slopes = new Float64Array(3 * count);
  law.slopes(y, eta, trials, slopes);
  return slopes;
}

function simpson(f, from, to, panels) {
  const h = (to - from) / panels;
  let sum = f(from) + f(to);
  for (let k = 1; k < panels; k++) sum += (k % 2 ? 4 : 2) * f(from + k * h);
  return (sum * h) / 3;
}

const difference = (f, x, h) => (8 * (f(x + h) - f(x - h)) - f(x + 2 * h) + f(x - 2 * h)) / (12 * h);

const NORMAL = {
  name: "normal",
  parameters: [{ name: "scatter", start: 1 }],
  logDensity: (y, eta, [s]) => -0.5 * ((y - eta) / s) ** 2 - Math.log(s * Math.sqrt(2 * Math.PI)),
  derivatives: (y, eta, [s]) => [(y - eta) / s ** 2, -1 / s ** 2, 0],
  mean: (eta) => eta,
  variance: (_eta, [s]) => s * s,
  cdf: (y, eta, [s]) => normalBelow((y - eta) / s),
};

const CAUCHY = {
  name: "cauchy",
  parameters: [{ name: "scale", start: 1 }],
  logDensity: (y, eta, [s]) => Math.log(s / Math.PI / (s * s + (y - eta) ** 2)),
  derivatives(y, eta, [s]) {
    const r = y - eta;
    const d = s * s + r * r;
    return [(2 * r) / d, (2 * (r * r - s * s)) / d ** 2, (4 * r * (r * r - 3 * s * s)) / d ** 3];
  },
  mean: (eta) => eta,
  cdf: (y, eta, [s]) => 0.5 + Math.atan((y - eta) / s) / Math.PI,
};

/** Family, parameters, η and trials. */
const LAWS = [
  [poisson, [], 1, 1],
  [poisson, [], 3.7, 1],
  [poisson, [], Math.log(1024), 1],
  [binomial, [], -0.7, 1],
  [binomial, [], 0.4, 70],
  [binomial, [], 0.1, 2100],
  [overdispersed, [0.4], 2, 1],
  [overdispersed, [2000], Math.log(1024), 1],
  [overdispersed, [1e8], 3.7, 1],
  [gamma, [0.7], 1, 1],
  [gamma, [300], -2, 1],
  [tweedie, [2, 1.5], 0.5, 1],
  [tweedie, [1, 1.15], 1, 1],
  [tweedie, [0.7, 1.7], -1, 1],
  [tweedie, [0.05, 1.3], 5.5, 1],
];

test("each density has mass 1, and its law's mean, variance and cdf", () => {
  for (const [family, values, eta, trials] of LAWS) {
    const law = family.at(values);
    const [mean, variance] = [law.mean(eta, trials), law.variance(eta, trials)];
    const sd = Math.sqrt(variance);
    const density = (y) => (family.refuse(y, trials) ? 0 : Math.exp(termsOf(law, y, eta, trials)[0]));
    const upTo = (end, f) => {
      let sum = 0;
      for (let y = 0; y <= (family.discrete ? end : 0); y++) sum += f(y) * density(y);
      if (family.discrete) return sum;
      const inLog = (t) => f(Math.exp(t)) * density(Math.exp(t)) * Math.exp(t);
      return sum + simpson(inLog, mean > 12 * sd ? Math.log(mean - 12 * sd) : -50, Math.log(end), 6000);
    };
    const label = `${family.name} ${values}`;
    const moments = [0, 1, 2].map((power) => upTo(mean + 60 * sd, (y) => ((y - mean) / sd) ** power));
    assertClose(moments, [1, 0, 1], 1e-9, label);
    for (const y of [mean * 0.93, mean + sd]) {
      const wanted = upTo(y, () => 1);
      assertClose(law.cdf(y, eta, trials), wanted, 1e-7, label, 1);
    }
    assert.equal(law.cdf(-1, eta, trials), 0);
  }
});

test("the derivatives by η and by the parameters agree with differences", () => {
  for (const [family, values, centre, trials] of LAWS) {
    const law = family.at(values);
    const typical = Math.ceil(law.mean(centre, trials));
    for (const y of [0, 1, typical, 2 * typical].filter((y) => !family.refuse(y, trials))) {
      for (const eta of [centre - 1, centre + 0.1, centre + 3]) {
        const label = `${family.name} ${values} at ${y} and ${eta}`;
        const terms = termsOf(law, y, eta, trials);
        const byEta = [0, 1, 2].map((k) => difference((at) => termsOf(law, y, at, trials)[k], eta, 1e-3));
        assertClose(terms.subarray(1), byEta, 1e-8, label);
        const slopes = slopesOf(law, values.length, y, eta, trials);
        values.forEach((value, p) => {
          const moved = (t) => termsOf(family.at(values.with(p, value * Math.exp(t))), y, eta, trials);
          const byLog = [0, 1, 2].map((k) => difference((t) => moved(t)[k], 0, 2e-4));
          const found = slopes.slice(3 * p, 3 * p + 3).map((slope) => slope * value);
          assertClose(found, byLog, 1e-8, label, Math.max(1, ...byLog.map(Math.abs), ...terms.map(Math.abs)));
        });
      }
    }
  }
});

test("extreme predictors, counts and sizes give no NaN and keep their digits", () => {
  for (const [family, values] of LAWS) {
    const law = family.at(values);
    for (const y of [0, 3, 1e9].filter((y) => !family.refuse(y, 2e9))) {
      assert.ok(Number.isFinite(family.guess(y, 2e9)));
      for (const eta of [-900, -40, 40, 900]) {
        const all = [...termsOf(law, y, eta, 2e9), ...slopesOf(law, values.length, y, eta), law.cdf(y, eta, 2e9)];
        assert.ok(all.every(Math.abs(eta) > 40 ? (x) => !Number.isNaN(x) : Number.isFinite), `${family.name}: ${all}`);
      }
    }
  }
  const normalPeak = (variance) => -0.5 * Math.log(2 * Math.PI * variance);
  assertClose(termsOf(poisson.at([]), 1e9, Math.log(1e9))[0], normalPeak(1e9), 1e-10);
  assertClose(termsOf(binomial.at([]), 1e9, 0, 2e9)[0], normalPeak(5e8), 1e-10);
  assertClose(termsOf(overdispersed.at([1e8]), 1e9, Math.log(1e9))[0], normalPeak(1.1e10), 1e-9);
  // Near the Poisson limit the log density gains ((y − μ)² − y)/(2 size).
  assertClose(slopesOf(overdispersed.at([1e8]), 1, 7, Math.log(2))[0], -9e-16, 1e-6);
});

test("a refusal names the cause and the remedy", () => {
  assert.equal(
    poisson.refuse(-3, 1),
    "-3 is no count, as --likelihood poisson needs. If it stands for none, give --missing=-3.",
  );
  assert.match(overdispersed.refuse(2.5, 1), /negative-binomial needs.*gamma, or tweedie/);
  assert.match(gamma.refuse(0, 1), /--likelihood tweedie/);
  assert.match(tweedie.refuse(-9, 1), /--missing=-9/);
  assert.match(binomial.refuse(4, 1), /--trials/);
  assert.match(binomial.refuse(0.25, 1), /proportion.*--trials/);
  assert.match(binomial.refuse(5, 4), /more than the 4 trials/);
  for (const trials of [0, 2.5]) assert.match(binomial.refuse(0, trials), /no number of trials/);
});

test("an own likelihood of the wrong shape is refused by its cause", () => {
  const withParameters = (...parameters) => ({ ...NORMAL, parameters });
  for (const [given, message] of [
    [undefined, /is an object/],
    [{ ...NORMAL, name: "" }, /needs a name/],
    [{ ...NORMAL, mean: undefined }, /mean is missing/],
    [{ ...NORMAL, cdf: 1 }, /cdf must be a function/],
    [withParameters({ name: "a b", start: 1 }), /parameter 1 needs a name/],
    [withParameters({ name: "a" }), /finite start/],
    [withParameters({ name: "a", start: 1, lower: -Infinity }), /finite lower end/],
    [withParameters({ name: "a", start: 2, upper: 2 }), /lower < start < upper/],
    [withParameters({ name: "a", start: 1 }, { name: "a", start: 2 }), /two parameters are named a/],
  ]) {
    assert.throws(() => familyOf(given), inputError(message));
  }
  const twoOnly = familyOf({ ...NORMAL, derivatives: () => [0, 0] });
  assert.throws(() => termsOf(twoOnly.at([1]), 0, 0), inputError(/three numbers/));
  assert.throws(() => familyOf({ ...NORMAL, guess: Math.log }).guess(0, 1), inputError(/guess gives -Infinity/));
  assert.throws(
    () =>
      familyOf({ ...NORMAL, cdf: () => NaN })
        .at([1])
        .cdf(1, 0, 1),
    inputError(/cdf gives NaN/),
  );
  const counts = familyOf({ ...NORMAL, discrete: true, supports: (y) => y > 0 });
  assert.match(counts.refuse(1.5, 1), /no whole number/);
  assert.match(counts.refuse(0, 1), /no reading that the likelihood normal supports/);
});

test("an own likelihood gets its prior's tail, and slopes from inside its bounds", () => {
  const { tail } = familyOf({ ...NORMAL, parameters: [{ name: "s", lower: 2, start: 3 }] }).parameters[0];
  assert.deepEqual([tail.power, tail.bound(5)], [1, 32]);
  for (const s of [1e-6, 0.7, 500]) {
    const exact = [4 / s ** 3 - 1 / s, -4 / s ** 3, 2 / s ** 3];
    assertClose(slopesOf(familyOf(NORMAL).at([s]), 1, 3, 1), exact, 1e-9);
  }
  const bounded = familyOf({
    ...NORMAL,
    parameters: [{ name: "share", start: 0.5, upper: 1 }],
    logDensity: (_y, _eta, [share]) => Math.log(1 - share),
  });
  assert.equal(bounded.parameters[0].tail, undefined);
  assertClose(slopesOf(bounded.at([0.999]), 1, 0, 0)[0], -1000, 1e-9);
});

test("the checker finds each wrong derivative, and passes right ones at any scale and at a kink", () => {
  ["first", "second", "third"].forEach((order, k) => {
    const derivatives = (...given) => CAUCHY.derivatives(...given).map((value, j) => (j === k ? 1.001 * value : value));
    const finding = checkDerivatives(familyOf({ ...CAUCHY, derivatives }), [1], 2.5, 0.3, 1);
    assert.match(finding, new RegExp(`gives \\S+ as its ${order} derivative .* but differences .* give \\S+$`));
  });
  const forgotten = familyOf({ ...NORMAL, derivatives: (y, eta) => [y - eta, -1, 0.5] });
  assert.match(checkDerivatives(forgotten, [1], 2, 1, 1), /0.5 as its third derivative .* give 0\.$/);
  assert.match(checkDerivatives(familyOf(NORMAL), [-1], 2, 1, 1), /log density .* must be a finite number/);
  forAll({ law: [0, LAWS.length - 1], digits: [0, 9] }, 100, ({ law, digits }, random) => {
    const [family, values] = LAWS[law];
    const y = Math.ceil(random() * 10 ** digits);
    for (const eta of [family.guess(y, 2 * y), 80 * random() - 40]) {
      assert.equal(checkDerivatives(family, values, y, eta, 2 * y), undefined);
    }
    const scale = 10 ** (6 * random() - 3);
    assert.equal(checkDerivatives(familyOf(CAUCHY), [scale], y, y + scale * random.below(3), 1), undefined);
  });
  const laplace = familyOf({
    ...NORMAL,
    logDensity: (y, eta) => -Math.abs(y - eta),
    derivatives: (y, eta) => [y > eta ? 1 : -1, 0, 0],
  });
  for (const eta of [1, 1.001, 3]) assert.equal(checkDerivatives(laplace, [1], 1, eta, 1), undefined);
});

/** Family, parameters, the mean and sd of η, trials and a reading. */
const MIXTURES = [
  [poisson, [], 1, 0.05, 1, 4],
  [poisson, [], -2, 5, 1, 0],
  [poisson, [], 11, 1, 1, 1e5],
  [binomial, [], 1, 5, 1, 0],
  [binomial, [], -1, 1.5, 500, 300],
  [overdispersed, [0.3], 3, 2, 1, 55],
  [gamma, [0.2], 0, 3, 1, 0.01],
  [gamma, [2000], 2, 0.8, 1, 3],
  [tweedie, [2, 1.4], 0, 1, 1, 0],
  [tweedie, [0.5, 1.6], 2, 0.7, 1, 20],
  [familyOf(CAUCHY), [0.05], 0, 1, 1, 4],
];

test("predictive laws agree with a fine quadrature, whether η or the reading scatters more", () => {
  for (const [family, values, mean, sd, trials, y] of MIXTURES) {
    const [law, predictive, at] = [family.at(values), predictiveOf(family, values), [mean, sd, trials]];
    const label = `${family.name} ${values} at ${at}`;
    const average = (f, reach = 8 + 2 * sd, panels = 4000) =>
      simpson((z) => f(mean + sd * z) * normalDensity(z), -reach, reach, panels);
    const logAt = (eta) => termsOf(law, y, eta, trials)[0];
    const below = average((eta) => law.cdf(y, eta, trials), 6, 8000);
    assertClose(predictive.below(y, ...at), below, 1e-6, label, 1);
    const density = average((eta) => Math.exp(logAt(eta)), 7, 12_000);
    assertClose(predictive.logDensity(y, ...at), Math.log(density), 1e-5, label, 1);
    const spread = average((eta) => logAt(eta) ** 2) - average(logAt) ** 2;
    assertClose(predictive.logDensityVariance(y, ...at), spread, 1e-5, label);
    const centre = average((eta) => law.mean(eta, trials));
    assertClose(predictive.mean(...at), centre, 1e-7, label, Math.max(1, centre));
    if (law.variance) {
      const variance = average((eta) => law.variance(eta, trials) + (law.mean(eta, trials) - centre) ** 2);
      assertClose(predictive.sd(...at), Math.sqrt(variance), 1e-7, label);
    } else assert.ok(Number.isNaN(predictive.sd(...at)));
    assert.equal(predictive.below(y, mean, 0, trials), law.cdf(y, mean, trials));
    assert.equal(predictive.logDensity(y, mean, 0, trials), logAt(mean));
  }
});

test("a quantile is the least reading that reaches its probability", () => {
  forAll({ mixture: [0, MIXTURES.length - 1] }, 200, ({ mixture }, random) => {
    const [family, values, mean, sd, trials] = MIXTURES[mixture];
    const predictive = predictiveOf(family, values);
    const at = [mean + 2 * random.normal(), sd * random.below(2), trials];
    const p = normalBelow(1.5 * random.normal());
    const y = predictive.quantile(p, ...at);
    if (family.discrete || y === 0) {
      assert.ok(Number.isInteger(y) && predictive.below(y, ...at) >= p && predictive.below(y - 1, ...at) < p);
    } else assertClose(predictive.below(y, ...at), p, 1e-5, family.name, 1);
  });
  assert.throws(() => predictiveOf(poisson, []).quantile(1, 0, 1, 1), inputError(/between 0 and 1/));
});

test("an own normal likelihood has the closed forms, far into the tails", () => {
  for (const [scatter, sd] of [
    [3, 0.01],
    [1, 1],
    [0.002, 2],
  ]) {
    const predictive = predictiveOf(familyOf(NORMAL), [scatter]);
    const [at, total] = [[-5, sd, 1], Math.hypot(scatter, sd)];
    assertClose(predictive.quantile(0.025, ...at), -5 + total * normalQuantile(0.025), 2e-5, "quantile", total);
    for (const z of [-30, -7, -1, 0.3, 6, 30]) {
      const y = -5 + z * total;
      assertClose(predictive.normalScore(y, 0.5, ...at), Math.max(-8, Math.min(8, z)), 1e-5, "score", 1);
      assertClose(predictive.logDensity(y, ...at), Math.log(normalDensity(z) / total), 1e-7, "density", 1);
      const crps = total * (z * (2 * normalBelow(z) - 1) + 2 * normalDensity(z) - 1 / Math.sqrt(Math.PI));
      assertClose(predictive.crps(y, ...at), crps, 3e-3, "crps");
    }
  }
});

test("the CRPS is the sum or integral that defines it", () => {
  for (const [family, values, at, y, end] of [
    [poisson, [], [-6, 0.5, 1], 0, 10],
    [poisson, [], [4, 0.6, 1], 70, 900],
    [overdispersed, [0.5], [-1, 1.5, 1], 0, 500],
    [binomial, [], [2, 2, 60], 3, 60],
    [tweedie, [3, 1.5], [-1, 0.5, 1], 0, 30],
  ]) {
    const predictive = predictiveOf(family, values);
    const squared = (x) => (predictive.below(x, ...at) - (x >= y ? 1 : 0)) ** 2;
    const wanted = family.discrete
      ? Array.from({ length: end }, (_, x) => squared(x)).reduce((a, b) => a + b)
      : simpson(squared, 0, end, 200);
    assertClose(predictive.crps(y, ...at), wanted, 3e-3, family.name);
  }
  // With a huge shape the reading is log-normal.
  const [sd, y] = [4, 2];
  const z = Math.log(y) / sd;
  const closed =
    y * (2 * normalBelow(z) - 1) - 2 * Math.exp(sd ** 2 / 2) * (normalBelow(z - sd) - normalBelow(-sd / Math.SQRT2));
  assertClose(predictiveOf(gamma, [1e7]).crps(y, 0, sd, 1), closed, 3e-3);
});

test("a residual is spread over the probability of its reading, and needs a cdf", () => {
  const level = (family, values, y, u) => normalBelow(predictiveOf(family, values).normalScore(y, u, 0, 0, 1));
  assertClose(level(poisson, [], 2, 0.4), (2 + 0.4 / 2) / Math.E, 1e-12);
  assertClose(level(tweedie, [2, 1.5], 0, 0.4), 0.4 / Math.E, 1e-12);
  assert.equal(level(tweedie, [2, 1.5], 1, 0.1), level(tweedie, [2, 1.5], 1, 0.9));
  const bare = predictiveOf(familyOf({ ...NORMAL, cdf: undefined }), [1]);
  const at = [0, 1, 1];
  assert.deepEqual(
    [
      bare.hasCdf,
      bare.below(0, ...at),
      bare.quantile(0.5, ...at),
      bare.crps(0, ...at),
      bare.normalScore(0, 0.5, ...at),
    ],
    [false, NaN, NaN, NaN, NaN],
  );
});

test("after a square root, the mean is that of the law whose quantiles are given", () => {
  const law = gaussianPredictive(0.6, "sqrt");
  for (const m of [-1, 0.3, 4]) {
    const quantiles = range(20_000).map((k) => law.quantile((k + 0.5) / 20_000, m, 0.4, 1));
    assertClose(law.mean(m, 0.4, 1), meanOf(quantiles), 2e-3);
  }
});
