// Simulated readings of both populations at every 8th node after 16, 32 and 48 hours, by their step of 0.1 hours.
import { statisticalFemFilter, type SensorReadings } from "whittle-gmrf/inverse";
import cellCycle from "./cell-cycle.js";
import { whiteNoise } from "./white-noise.js";

// Without a forcing or data, the filter only solves the model.
const model = cellCycle();
const exact = { ...model.species.u, forcing: undefined };
const truth = await statisticalFemFilter({ model: { ...model, species: { u: exact, v: exact } }, timeStep: 0.1 });
const sensors = model.mesh.vertices.filter((_, p) => p % 24 < 3);
const read = (field: Float64Array, seed: number): SensorReadings => ({
  sensors,
  data: whiteNoise(seed, sensors.length / 3).map((error, k) => field[8 * k] + 0.01 * error),
  noiseSd: 0.01,
});

export const readings = new Map<number, Record<string, SensorReadings>>();
while (truth.current.step < 480) {
  const { step, mean } = await truth.step();
  if (step % 160 === 0) readings.set(step, { u: read(mean.u, step), v: read(mean.v, step + 1) });
}
