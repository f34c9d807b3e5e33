// What filters gain, from repeated runs at the cost of 100 samples on the finest grid.
import { normalised } from "../src/api/fields.js";
import { allocateSamples, diffusionField, diffusionVarianceModel, filteredModel } from "../src/api/multilevel.js";
import { multilevelMean, spectralVariance } from "../src/api/multilevel.js";
import type { FilteredModel, UniformGridOptions } from "../src/api/multilevel.js";
import { meanAndError, meanOf } from "../src/numerics/sample-moments.js";
import { figure, printTable } from "./timing.js";

const LINE = { cells: [512], periodic: true };
const PLANE = { cells: [64, 32], extent: [2, 1], periodic: true };

async function repeat(model: FilteredModel, count: number, grid: UniformGridOptions) {
  const { levels } = await multilevelMean({ model, seed: 0, samples: new Array<number>(model.levels).fill(256) });
  const [variances, costs] = [levels.map(({ variance }) => variance), levels.map(({ cost }) => cost)];
  const samples = allocateSamples({ variances, costs, budget: 100 * model.cost(model.levels - 1) });
  const estimates: Float64Array[] = [];
  for (let seed = 1; seed <= count; seed++) estimates.push((await multilevelMean({ model, seed, samples })).estimate);
  const { cumulative } = spectralVariance(estimates, grid);
  return { samples, estimates, variance: cumulative[cumulative.length - 1] };
}

type Filters = Readonly<Record<"preFilter" | "postFilter", boolean>>;

async function compare(count: number, grid: UniformGridOptions, plain: number, make: (own: Filters) => FilteredModel) {
  const rows: string[][] = [];
  for (const on of [false, true]) {
    const { samples, variance } = await repeat(make({ preFilter: on, postFilter: on }), count, grid);
    rows.push([on ? "both" : "none", samples.join(", "), figure(variance / plain)]);
  }
  const title = `${count} estimates on ${grid.cells.join("×")} cells`;
  printTable(title, ["filters", "samples", "variance over plain Monte Carlo's"], rows);
}

export function benchFilteredMean(): Promise<void> {
  const fields = [16, 32, 64, 128, 256, 512].map((size) => diffusionField({ ...LINE, cells: [size], length: 0.06 }));
  function evaluate(level: number, noise: Float64Array): Float64Array {
    const scale = Math.sqrt(noise.length);
    return fields[level].applyRoot(noise.map((value) => scale * value));
  }
  const plain = fields[5].variances()[0] / 100;
  return compare(200, LINE, plain, (filters) => filteredModel({ ...LINE, ...filters, levels: 6, evaluate }));
}

export function benchFilteredVariances(): Promise<void> {
  const diffusion = { ...PLANE, length: 0.12 };
  // The square of a normal number with the variance θ has the variance 2θ², and the plane has the area 2.
  const plain = (4 * diffusionField(diffusion).variances()[0] ** 2) / 100;
  return compare(50, PLANE, plain, (filters) => diffusionVarianceModel({ ...diffusion, ...filters, levels: 3 }));
}

export async function benchVaryingLengths(): Promise<void> {
  const random = normalised(diffusionField({ ...PLANE, length: 0.2 }), { sigma: 0.024 });
  const diffusion = { ...PLANE, length: [1, 2].map((seed) => random.sample({ seed }).map((value) => 0.12 + value)) };
  const { estimates } = await repeat(diffusionVarianceModel({ ...diffusion, levels: 3 }), 50, PLANE);
  const scores = Array.from(diffusionField(diffusion).variances(), (truth, cell) => {
    const { value, standardError } = meanAndError(estimates.map((estimate) => estimate[cell]));
    return Math.abs(value - truth) / standardError;
  });
  const sizes = [Math.sqrt(meanOf(scores.map((score) => score ** 2))), Math.max(...scores)];
  const title = "Lengths that vary: the error of the mean of 50 estimated variances, in standard errors";
  printTable(title, ["root mean square", "worst cell"], [sizes.map(figure)]);
}
