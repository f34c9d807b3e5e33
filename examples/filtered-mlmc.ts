// The mean of smoothed white noise on a ring of 512 cells, from six levels at the cost of 100 runs on the finest.
// `result` is the variance of 200 such estimates over that of plain Monte Carlo at the same cost.
import { allocateSamples, diffusionField, filteredModel, multilevelMean } from "whittle-gmrf/multilevel";
import { spectralVariance } from "whittle-gmrf/multilevel";

const ring = { cells: [512], periodic: true };
const sizes = [16, 32, 64, 128, 256, 512];
const fields = sizes.map((size) => diffusionField({ ...ring, cells: [size], length: 0.06 }));
const model = filteredModel({
  ...ring,
  levels: sizes.length,
  evaluate(level, noise, { widths }) {
    const deviation = Math.sqrt(widths[0]);
    return fields[level].applyRoot(noise.map((value) => value / deviation));
  },
});

const pilot = await multilevelMean({ model, seed: 0, samples: sizes.map(() => 256) });
const samples = allocateSamples({
  variances: pilot.levels.map(({ variance }) => variance),
  costs: pilot.levels.map(({ cost }) => cost),
  budget: 100 * 512,
});

const estimates: Float64Array[] = [];
for (let seed = 1; seed <= 200; seed++) estimates.push((await multilevelMean({ model, seed, samples })).estimate);
const variance = spectralVariance(estimates, ring).cumulative[511];
const plainVariance = fields[5].variances()[0] / 100;
console.log(JSON.stringify({ result: variance / plainVariance, variance, plainVariance, samples }));
