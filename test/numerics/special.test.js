import assert from "node:assert/strict";
import { gaussHermite, integrateLine } from "#dist/src/numerics/quadrature.js";
import {
  betaBelow,
  digamma,
  gammaAbove,
  gammaBelow,
  logGamma,
  normalBelow,
  normalQuantile,
} from "#dist/src/numerics/special.js";
import { assertClose } from "../support/dense.js";
import { forAll, test } from "../support/harness.js";

const EULER = 0.5772156649015329;

/** The probabilities of first..last, from the ratios P(k + 1)/P(k), as a function that sums them over from..to. */
function summed(first, last, ratio) {
  const terms = [1];
  for (let k = first; k < last; k++) terms.push(terms.at(-1) * ratio(k));
  const sum = (from, to) => terms.slice(from - first, to - first + 1).reduce((a, b) => a + b);
  return (from, to) => sum(from, to) / sum(first, last);
}

test("log gamma and digamma give factorials and harmonic numbers", () => {
  let [whole, half, harmonic] = [0, 0.5 * Math.log(Math.PI), 0];
  for (let n = 1; n < 60; n++) {
    assertClose([logGamma(n), logGamma(n - 0.5), digamma(n)], [whole, half, harmonic - EULER], 2e-14, `at ${n}`);
    whole += Math.log(n);
    half += Math.log(n - 0.5);
    harmonic += 1 / n;
  }
  assertClose(digamma(0.5), -EULER - 2 * Math.LN2, 1e-14);
  assertClose(logGamma(1e-9), -Math.log(1e-9) - EULER * 1e-9, 1e-14);
  assert.deepEqual([logGamma(-1), digamma(0)], [NaN, NaN]);
});

test("the incomplete gamma function gives both tails of the Poisson law", () => {
  for (const mean of [0.3, 7, 60, 990, 1500, 1e6]) {
    const sd = Math.sqrt(mean);
    const [first, last] = [Math.max(0, Math.floor(mean - 14 * sd)), Math.ceil(mean + 14 * sd + 30)];
    const sum = summed(first, last, (k) => mean / (k + 1));
    for (const z of [-7, -2, -0.2, 0, 0.5, 7]) {
      const k = Math.max(0, Math.round(mean + z * sd));
      assertClose(gammaAbove(k + 1, mean), sum(first, k), 1e-11, `up to ${k} of ${mean}`);
      assertClose(gammaBelow(k + 1, mean), sum(k + 1, last), 1e-11, `beyond ${k} of ${mean}`);
    }
  }
  assertClose(gammaBelow(0.5, 1), 0.8427007929497149, 1e-13, "erf 1");
  assert.deepEqual([gammaBelow(2, 0), gammaBelow(2, Infinity)], [0, 1]);
});

test("the incomplete beta function gives the binomial and arcsine laws", () => {
  forAll({ n: [1, 250] }, 50, ({ n }, random) => {
    const [p, k] = [0.1 + 0.8 * random(), 1 + random.below(n)];
    const sum = summed(0, n, (j) => ((n - j) * p) / ((j + 1) * (1 - p)));
    assertClose(betaBelow(p, k, n - k + 1), sum(k, n), 1e-11);
    assertClose(betaBelow(p, 0.5, 0.5), (2 / Math.PI) * Math.asin(Math.sqrt(p)), 1e-13);
  });
  assertClose(betaBelow(0.5, 1e9, 1e9), 0.5, 1e-11);
  assertClose(betaBelow(1 - 5e-12, 1e12, 1, 5e-12), Math.exp(1e12 * Math.log1p(-5e-12)), 1e-12);
});

test("the normal law keeps its digits in the tails, and its quantiles invert it", () => {
  const known = [
    [1, 0.8413447460685429],
    [-3, 1.3498980316300946e-3],
    [-10, 7.619853024160527e-24],
    [-30, 4.906713927148187e-198],
  ];
  for (const [z, p] of known) assertClose(normalBelow(z), p, 1e-12);
  for (let z = -37; z < 3; z += 0.37) assertClose(normalQuantile(normalBelow(z)), z, 1e-12, `at ${z}`, 1);
  assert.deepEqual([0, 0.5, 1, 2].map(normalQuantile), [-Infinity, 0, Infinity, NaN]);
});

test("Gauss rules are exact for polynomials", () => {
  const moment = ({ nodes, weights }, power) => nodes.reduce((sum, x, k) => sum + weights[k] * x ** power, 0);
  for (const n of [1, 2, 7, 32, 128]) {
    const hermite = gaussHermite(n);
    for (let power = 0, even = 1; power < Math.min(2 * n, 80); even *= power + 1, power += 2) {
      assertClose(moment(hermite, power), even, 1e-12);
    }
  }
  assert.throws(() => gaussHermite(0), /1 to 300 nodes/);
});

test("the integral over the line resolves two lengths at once, and declines what diverges", () => {
  const bump = { centre: 2, width: 1e-4, from: -6, to: 6 };
  const spikeOnHill = (x) => Math.exp(-x * x) + 1e4 * Math.exp(-1e8 * (x - 2) ** 2);
  assertClose(integrateLine(spikeOnHill, bump, 1e-8), 2 * Math.sqrt(Math.PI), 1e-9);
  assert.equal(integrateLine(Math.abs, bump, 1e-8), undefined);
});
