// Sources, which push the medium, and sensors, which record its velocity.
import { InputError } from "../../errors.js";
import { cellRule, type CellPoint } from "../../mesh/cell-rules.js";
import type { Interpolation } from "../../mesh/interpolation.js";
import { distance, dot, minus, pointAt, type Vector } from "../../mesh/mesh.js";
import { centroidOf, pointIn } from "../../mesh/simplices.js";
import { short } from "../../words.js";
import { stageValues, type Forcing } from "./time-stepper.js";
import type { WaveSpace } from "./wave-space.js";

/** A force that is a Gaussian in space and in time. */
export interface AcousticSource {
  /** x, y and z of its centre. */
  readonly at: ArrayLike<number>;
  /** x, y and z of the whole Gaussian's integral. What lies outside the mesh, or before the time 0, is lost. */
  readonly impulse: ArrayLike<number>;
  readonly spaceSd: number;
  /** The run starts at the time 0, which should be four `timeSd` or more before this. */
  readonly peakTime: number;
  readonly timeSd: number;
}

export type CheckedSource = AcousticSource & Readonly<Record<"at" | "impulse", Vector>>;

/** In deviations: how far a Gaussian counts, and the radius of the largest cell that it is integrated over. */
const [REACH, WIDEST_CELL] = [8, 10];

const gaussian = (offset: number, sd: number, dimension: number) =>
  Math.abs(offset) > REACH * sd ? 0 : Math.exp(-0.5 * (offset / sd) ** 2) / (Math.sqrt(2 * Math.PI) * sd) ** dimension;

export function forcingOf(space: WaveSpace, source: CheckedSource, step: number, steps: number): Forcing {
  const { mesh, reference, cells, modes } = space;
  const { dimension } = mesh;
  const [load, rules] = [new Float64Array(space.size), new Array<(CellPoint & { values: number[] })[]>()];
  for (let c = 0; c < cells; c++) {
    const nodes = mesh.cells.subarray(c * (dimension + 1), (c + 1) * (dimension + 1));
    const [[origin, ...others], centre] = [Array.from(nodes, (i) => pointAt(mesh.vertices, i)), centroidOf(mesh, c)];
    const radius = Math.max(...[origin, ...others].map((corner) => distance(corner, centre)));
    if (distance(centre, source.at) > radius + REACH * source.spaceSd) continue;
    if (radius > WIDEST_CELL * source.spaceSd)
      throw new InputError(
        `A source's spaceSd, ${short(source.spaceSd)}, is too small for the cells near it, whose radius is ${short(radius)}. Widen it, or refine the waves' mesh.`,
      );
    const order = reference.degree + 3 + Math.ceil((3 * radius) / source.spaceSd);
    rules[order] ??= cellRule(dimension, order).map((point) => ({ ...point, values: reference.basis.at(point.at) }));
    const components = others.map((corner) => dot(minus(corner, origin), source.impulse));
    for (const { at, weight, values } of rules[order]) {
      const part = weight * gaussian(distance(pointIn(mesh, c, at), source.at), source.spaceSd, dimension);
      for (let a = 0; a < dimension; a++)
        for (let i = 0; i < modes; i++) load[((a + 1) * modes + i) * cells + c] += part * components[a] * values[i];
    }
  }
  return { load, signal: stageValues((time) => gaussian(time - source.peakTime, source.timeSd, 1), step, steps) };
}

/** Each component of the velocity at each point, as a weighted sum of a wave's entries. */
export function velocitiesAt(space: WaveSpace, { width, nodes, weights }: Interpolation): Interpolation {
  const { mesh, reference, cells, modes, density } = space;
  const [entries, factors]: number[][] = [[], []];
  for (let first = 0; first < nodes.length; first += width) {
    const c = density.findIndex((_, cell) =>
      nodes.subarray(first, first + width).every((node, k) => node === mesh.cells[cell * width + k]),
    );
    const values = reference.basis.at(weights.subarray(first, first + width));
    for (let axis = 0; axis < mesh.dimension; axis++) {
      for (let a = 1; a < width; a++) {
        entries.push(...values.map((_, i) => (a * modes + i) * cells + c));
        factors.push(...values.map((value) => (value * mesh.gradients[3 * (c * width + a) + axis]) / density[c]));
      }
    }
  }
  return { width: mesh.dimension * modes, nodes: Int32Array.from(entries), weights: Float64Array.from(factors) };
}

export interface Recorder {
  /** How many numbers one source gives. */
  readonly size: number;
  /** Adds the share of the wave after the step n to the Fourier coefficients. */
  record(wave: Float64Array, n: number, coefficients: Float64Array): void;
  /** The transpose, which adds to the wave. */
  replay(wave: Float64Array, n: number, coefficients: Float64Array): void;
}

/**
 * The last weights of Gregory's rule, from the end backwards. The others are 1. A recording ends while the medium moves, so
 * the trapezium rule would be of the order 2, and this has the time stepper's 4. It starts at rest, which needs no care.
 */
const END_WEIGHTS = [3 / 8, 7 / 6, 23 / 24];

/** (1/T)∫v·exp(−2πikt/T)dt: the real part for k = 0, then both parts for each further k. */
export function recorderOf({ width, nodes, weights }: Interpolation, frequencies: number, steps: number): Recorder {
  const [channels, each] = [nodes.length / width, 2 * frequencies - 1];
  const table = Float64Array.from({ length: steps * each }, (_, p) => {
    const [n, j] = [Math.floor(p / each) + 1, p % each];
    const angle = (2 * Math.PI * Math.ceil(j / 2) * n) / steps;
    const weight = (END_WEIGHTS[steps - n] ?? 1) / steps;
    return weight * (j === 0 || j % 2 === 1 ? Math.cos(angle) : -Math.sin(angle));
  });
  return {
    size: channels * each,
    record(wave, n, coefficients) {
      for (let r = 0; r < channels; r++) {
        let velocity = 0;
        for (let p = r * width; p < (r + 1) * width; p++) velocity += weights[p] * wave[nodes[p]];
        for (let j = 0; j < each; j++) coefficients[r * each + j] += table[n * each + j] * velocity;
      }
    },
    replay(wave, n, coefficients) {
      for (let r = 0; r < channels; r++) {
        let velocity = 0;
        for (let j = 0; j < each; j++) velocity += table[n * each + j] * coefficients[r * each + j];
        for (let p = r * width; p < (r + 1) * width; p++) wave[nodes[p]] += weights[p] * velocity;
      }
    },
  };
}
