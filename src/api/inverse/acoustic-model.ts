import { InputError } from "../../errors.js";
import type { ForwardModel } from "../../inverse/problem.js";
import { historyBytes, leanStretch } from "../../inverse/waves/history.js";
import {
  forcingOf,
  recorderOf,
  velocitiesAt,
  type AcousticSource,
  type CheckedSource,
} from "../../inverse/waves/instruments.js";
import { mediumMap } from "../../inverse/waves/medium.js";
import { STABLE_RADIUS, timeStepper } from "../../inverse/waves/time-stepper.js";
import { fastestRate, waveOperator } from "../../inverse/waves/wave-operator.js";
import { waveSpace } from "../../inverse/waves/wave-space.js";
import { waveformsAt } from "../../inverse/waves/waveforms.js";
import { interpolationAt, type Interpolation } from "../../mesh/interpolation.js";
import { pointAt } from "../../mesh/mesh.js";
import { simplicesOf, type SimplexMesh, type Simplices } from "../../mesh/simplices.js";
import { short } from "../../words.js";
import { numbers, oneOf, pointsOf, positive, requireKnown, whole, type Point } from "../arguments.js";
import { checkedLinearization, type PdeLinearization } from "./pde-model.js";
import { onMesh } from "./problem-mesh.js";

export type { AcousticSource };

export interface AcousticOptions {
  /** The field is the wave speed at its nodes: on an interval of x, a region of x and y, or a volume. */
  readonly mesh: SimplexMesh;
  /** On which the waves are computed, by default `mesh`. It must lie within `mesh`. */
  readonly waveMesh?: SimplexMesh;
  /** Of the waves' polynomials, from 1 to 6. By default 3. */
  readonly degree?: number;
  /** It is taken at the centre of each of the waves' cells. By default 1. */
  readonly density?: number | ((point: Point) => number);
  /** It sets the time step. At a field that exceeds it, the solve fails. */
  readonly maxSpeed: number;
  /** Each is fired alone, into a medium at rest. */
  readonly sources: readonly AcousticSource[];
  /** x, y and z of each. */
  readonly sensors: ArrayLike<number>;
  /** Of the recording. */
  readonly duration: number;
  /** How many are kept, of 0, 1/duration, 2/duration and so on. */
  readonly frequencies: number;
  /** How derivatives get at the forward waves. By default "stored" if that takes under 256 MB. */
  readonly history?: "stored" | "checkpointed";
}

/**
 * Its value holds, for each source, each sensor and each component of the velocity, 2·frequencies − 1 numbers: the mean
 * over time, and then the real and the imaginary part of each further Fourier coefficient.
 */
export interface AcousticModel extends ForwardModel {
  linearize(speed: ArrayLike<number>): PdeLinearization;
  /** Of one source's run. */
  readonly timeSteps: number;
  /** What a linearization keeps of the forward waves, on each worker. */
  readonly historyBytes: number;
}

const OPTIONS = "mesh waveMesh degree density maxSpeed sources sensors duration frequencies history";
const [MOST_STORED_BYTES, MOST_STEPS] = [256e6, 1e6];

/** The share of the longest stable step that is taken at the highest speed. */
const COURANT = 0.92;

function flatMesh(name: string, mesh: SimplexMesh): Simplices {
  const simplices = simplicesOf(mesh);
  const { vertices, dimension } = simplices;
  if (vertices.some((value, p) => p % 3 >= dimension && value !== vertices[p % 3]))
    throw new InputError(`${name} must lie ${dimension === 1 ? "along the x axis" : "in a plane of constant z"}.`);
  return simplices;
}

function located(mesh: Simplices, points: Float64Array, rule: string): Interpolation {
  try {
    return interpolationAt(mesh, points);
  } catch (error) {
    throw error instanceof InputError ? new InputError(`${rule} ${error.message}`) : error;
  }
}

function sourceOf(source: AcousticSource, name: string, dimension: number, duration: number): CheckedSource {
  requireKnown(source, "at impulse spaceSd peakTime timeSd");
  const [at, impulse] = (["at", "impulse"] as const).map((key) =>
    pointAt(numbers(`${name}.${key}`, source?.[key], 3), 0),
  );
  if (impulse.some((value, axis) => axis >= dimension && value !== 0))
    throw new InputError(`${name}.impulse points out of the mesh's ${dimension === 1 ? "line" : "plane"}.`);
  const [spaceSd, peakTime, timeSd] = (["spaceSd", "peakTime", "timeSd"] as const).map((key) =>
    positive(`${name}.${key}`, source[key]),
  );
  if (peakTime >= duration)
    throw new InputError(
      `${name}.peakTime, ${peakTime}, must lie within the recording, whose duration is ${duration}.`,
    );
  return { at, impulse, spaceSd, peakTime, timeSd };
}

function sourcesOf(given: readonly AcousticSource[], mesh: Simplices, duration: number): CheckedSource[] {
  if (!Array.isArray(given) || given.length === 0) throw new InputError("sources must be a list of one or more.");
  const sources = given.map((source, k) => sourceOf(source, `sources[${k}]`, mesh.dimension, duration));
  const places = Float64Array.from(sources.flatMap(({ at }) => at));
  located(mesh, places, "The sources must lie on the waves' mesh.");
  // The place's z is passed over in a plane, as the sensors' is.
  return sources.map(({ at: [x, y, z], ...rest }) => ({
    ...rest,
    at: [x, y, mesh.dimension === 2 ? mesh.vertices[2] : z],
  }));
}

function speedsOf(field: ArrayLike<number>, nodes: number, maxSpeed: number): Float64Array {
  const speed = numbers("The wave speed", field, nodes);
  const bad = speed.findIndex((value) => value <= 0 || value > maxSpeed);
  if (bad < 0) return speed;
  const rule = speed[bad] > 0 ? `The time step is stable only up to maxSpeed, ${maxSpeed}.` : "It must be above 0.";
  throw new InputError(`The wave speed is ${short(speed[bad], 6)} at node ${bad}. ${rule}`);
}

/** From the wave speed to the Fourier coefficients of the velocity at sensors, in a body whose surface is free. */
export function acousticModel(options: AcousticOptions): AcousticModel {
  requireKnown(options, OPTIONS);
  const mesh = flatMesh("mesh", options?.mesh);
  const { degree = 3, density = 1 } = options;
  const waveMesh = options.waveMesh === undefined ? mesh : flatMesh("waveMesh", options.waveMesh);
  if (waveMesh.dimension !== mesh.dimension) throw new InputError("mesh and waveMesh must have one kind of cell.");
  const [maxSpeed, duration] = [positive("maxSpeed", options.maxSpeed), positive("duration", options.duration)];
  const [frequencies, sources] = [
    whole("frequencies", options.frequencies, 1),
    sourcesOf(options.sources, waveMesh, duration),
  ];
  const history = oneOf("history", options.history, ["stored", "checkpointed"]);

  const space = waveSpace(waveMesh, whole("degree", degree, 1, 6), (point) =>
    positive("density", typeof density === "function" ? density(point) : density),
  );
  const points = pointsOf("sensors", options.sensors);
  const sensors = located(space.mesh, points, "The sensors must lie on the waves' mesh.");
  const mediumAt = mediumMap(
    space,
    (samples) => located(mesh, samples, "waveMesh must lie within mesh."),
    (2 * mesh.measure.length) / space.cells,
  );
  const operator = waveOperator(space);

  const rate = fastestRate(space, operator, mediumAt(new Float64Array(mesh.nodes).fill(maxSpeed)).medium);
  const longest = Math.min((COURANT * STABLE_RADIUS) / rate, ...sources.map(({ timeSd }) => timeSd / 2));
  const steps = Math.max(Math.ceil(duration / longest), 4 * frequencies);
  if (!(steps <= MOST_STEPS))
    throw new InputError(
      `The recording would take ${short(steps)} time steps. Check the units of duration, maxSpeed and timeSd, and look for tiny cells.`,
    );
  const step = duration / steps;
  const isLarge = sources.length * historyBytes(space, steps, steps) > MOST_STORED_BYTES;
  const isLean = options.history === undefined ? isLarge : history === "checkpointed";
  const survey = {
    space,
    steps,
    stepper: timeStepper(space, operator, step),
    stretch: isLean ? leanStretch(space, steps) : steps,
    forcings: sources.map((source) => forcingOf(space, source, step, steps)),
    recorder: recorderOf(velocitiesAt(space, sensors), frequencies, steps),
  };

  return onMesh<AcousticModel>(options.mesh, {
    timeSteps: steps,
    historyBytes: sources.length * historyBytes(space, steps, survey.stretch),
    linearize(field) {
      const here = mediumAt(speedsOf(field, mesh.nodes, maxSpeed));
      if (!(step * fastestRate(space, operator, here.medium) <= STABLE_RADIUS))
        throw new InputError(
          "The wave speed changes so sharply within a cell that the time step is not stable. Raise maxSpeed.",
        );
      return checkedLinearization(waveformsAt(survey, here), mesh.nodes);
    },
  });
}
