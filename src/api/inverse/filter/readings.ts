import { InputError } from "../../../errors.js";
import type { Readings } from "../../../inverse/kalman/readings.js";
import type { ReactionSystem } from "../../../inverse/kalman/system.js";
import { interpolationAt, type Interpolation } from "../../../mesh/interpolation.js";
import { counted, some } from "../../../words.js";
import { numbers, pointsOf, requireKnown } from "../../arguments.js";
import { NOISE_OPTIONS, noiseOf, type NoiseOptions } from "../../runs/noise-options.js";
import { isObject } from "../../schema-parts.js";

/** One species' readings at the end of a step. Where the noise's sd is estimated, give none. */
export interface SensorReadings extends NoiseOptions {
  /** x, y and z of each. */
  readonly sensors: ArrayLike<number>;
  readonly data: ArrayLike<number>;
}

/** By species. */
export type StepReadings = Readonly<Record<string, SensorReadings | undefined>>;

/** @internal Checks a step's readings. Sensors that stay where they were are located once. */
export function readingsReader({ mesh, species }: ReactionSystem, estimatesNoise: boolean) {
  const names = species.map(({ name }) => name);
  const known = new Map<string, { sensors: Float64Array; places: Interpolation }>();

  function read(name: string, given: SensorReadings): Readings[] {
    if (!names.includes(name))
      throw new InputError(`Readings go by species, and there is no ${name}, only ${some(names)}.`);
    if (!isObject(given as unknown))
      throw new InputError(`The readings of ${name} must be { sensors, data, noiseSd }.`);
    requireKnown(given, `sensors ${NOISE_OPTIONS.join(" ")}`);
    if (given.sensors?.length === 0 && given.data?.length === 0) return [];
    const sensors = pointsOf(`${name}.sensors`, given.sensors);
    const { length } = numbers(`${name}.data`, given.data);
    if (3 * length !== sensors.length)
      throw new InputError(
        `${name}.data has ${counted(length, "number")}, and ${name}.sensors has x, y and z of ${counted(sensors.length / 3, "sensor")}.`,
      );
    if (estimatesNoise && (given.noiseSd !== undefined || given.noiseCovariance !== undefined))
      throw new InputError(
        `The noise's sd is estimated, so the readings of ${name} take no noiseSd or noiseCovariance.`,
      );
    let last = known.get(name);
    if (last?.sensors.length !== sensors.length || last.sensors.some((x, p) => x !== sensors[p]))
      known.set(name, (last = { sensors, places: interpolationAt(mesh, sensors) }));
    const noise = noiseOf(estimatesNoise ? { ...given, noiseSd: 1 } : given);
    return [{ offset: names.indexOf(name) * mesh.nodes, places: last.places, noise }];
  }

  return (all: StepReadings = {}): Readings[] => {
    if (!isObject(all as unknown))
      throw new InputError(`Readings go by species, as in { ${names[0]}: { sensors, data, noiseSd } }.`);
    return Object.entries(all).flatMap(([name, given]) => (given === undefined ? [] : read(name, given)));
  };
}
