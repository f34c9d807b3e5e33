import { fit } from "../src/api/fit.js";
import type { FitOptions } from "../src/api/options.js";
import { simulate } from "../src/api/simulate.js";
import { jitteredPlate } from "./meshes.js";
import { beside, printTable, race } from "./timing.js";

type Shaped = Partial<Omit<FitOptions, "fix" | "runtime">> & { readonly fix?: Record<string, number> };

const ANY: Record<string, Shaped> = {
  plain: {},
  robin: { boundaryCondition: "robin" },
  normalised: { boundaryCondition: "normalised" },
  "a range that varies": { rangeCovariate: "x", fix: { rangeRatio: 1.2 } },
};

const IN_SPACE: Record<string, Shaped> = {
  ...ANY,
  "smoothness 2": { smoothness: 2 },
  "smoothness ½": { smoothness: 0.5 },
  "smoothness estimated": { smoothness: "estimate", fix: { smoothness: 0.8 } },
};

async function compare(title: string, side: number, steps: number | undefined, shapes: Record<string, Shaped>) {
  const mesh = jitteredPlate(side, side);
  const fix = { rangeSpace: 10, ...(steps && { rangeTime: 10 }), sigma: 1, noiseSd: 0.3 };
  for await (const data of simulate({ mesh, steps, fix, sites: side * side })) {
    const timed = (shape: Shaped) => async () =>
      (await fit({ ...shape, data, value: "value", mesh, fix: { ...fix, ...shape.fix }, workers: 2 })).summary.seconds
        .lastEvaluation;
    const times = await race(3, Object.fromEntries(Object.entries(shapes).map(([name, own]) => [name, timed(own)])), 0);
    const rows = Object.entries(times).map(([name, seconds]) => [name, beside(seconds, times.plain)]);
    printTable(`A first evaluation on two workers: ${title}`, ["", "seconds (ratio)"], rows);
  }
}

export async function benchShapes(): Promise<void> {
  await compare("matern, plate 140×140", 140, undefined, IN_SPACE);
  await compare("121, plate 20×20 × 60", 20, 60, { ...ANY, advection: { flow: [0.5, 0.2] } });
}
