// Simulated readings of both populations at every 8th node after 16, 32 and 48 hours, by their step of 0.1 hours.
import { statisticalFemFilter, type SensorReadings } from "whittle-gmrf/inverse";
import cellCycle from "./cell-cycle.js";

let seed = 2021;
const uniform = () => (seed = (seed * 48271) % 2147483647) / 2147483647;
const normal = () => Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());

// Without a forcing or data, the filter only solves the model.
const model = cellCycle();
const exact = { ...model.species.u, forcing: undefined };
const truth = await statisticalFemFilter({ model: { ...model, species: { u: exact, v: exact } }, timeStep: 0.1 });
const sensors = model.mesh.vertices.filter((_, p) => p % 24 < 3);
const read = (field: Float64Array): SensorReadings => ({
  sensors,
  data: field.filter((_, node) => node % 8 === 0).map((value) => value + 0.01 * normal()),
  noiseSd: 0.01,
});

export const readings = new Map<number, Record<string, SensorReadings>>();
while (truth.current.step < 480) {
  const { step, mean } = await truth.step();
  if (step % 160 === 0) readings.set(step, { u: read(mean.u), v: read(mean.v) });
}
