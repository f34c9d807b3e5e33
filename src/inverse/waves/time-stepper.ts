// The classical Runge-Kutta method for q′ = ABq + s(t)·b, its derivative by the medium, and their exact transposes.
// The equation is linear, so Horner's rule gives the same step in four like stages: y ← q + a_k(ABy + σ_k·b), from y = q.
import type { Medium } from "./medium.js";
import { addSensitivity, addStress, emptyImprint, weigh, type Imprint, type WaveOperator } from "./wave-operator.js";
import type { WaveSpace } from "./wave-space.js";

export const STAGES = 4;

/** The method is stable for eigenvalues in the left half of the disc of this radius, divided by the step. */
export const STABLE_RADIUS = 2.6;

/** σ_k of every step, one step after the other. */
export function stageValues(signal: (time: number) => number, step: number, steps: number): Float64Array {
  const values = new Float64Array(STAGES * steps);
  for (let n = 0; n < steps; n++) {
    const [start, middle, end] = [0, 0.5, 1].map((share) => signal((n + share) * step));
    values.set([start, (start + middle) / 2, (start + 2 * middle) / 3, (start + 4 * middle + end) / 6], STAGES * n);
  }
  return values;
}

export interface Forcing {
  /** b */
  readonly load: Float64Array;
  /** From `stageValues`. */
  readonly signal: Float64Array;
}

/** The imprints of one step's stages. */
export type StepRecord = readonly Imprint[];

export const emptyRecord = (space: WaveSpace): StepRecord => Array.from({ length: STAGES }, () => emptyImprint(space));

/** The derivative of a backward step along a change of the medium. */
export interface Variation {
  readonly change: Medium;
  /** The change of the adjoint wave, of the forward step's record, and of the gradient. */
  readonly wave: Float64Array;
  readonly record: StepRecord;
  readonly gradient: Medium;
}

function setSum(out: Float64Array, x: Float64Array, factor: number, y: Float64Array): void {
  for (let i = 0; i < out.length; i++) out[i] = x[i] + factor * y[i];
}

function setScaled(out: Float64Array, factor: number, x: Float64Array): void {
  for (let i = 0; i < out.length; i++) out[i] = factor * x[i];
}

export type TimeStepper = ReturnType<typeof timeStepper>;

/** Each method takes one step in place, and allocates nothing. */
export function timeStepper(space: WaveSpace, { input, apply }: WaveOperator, step: number) {
  const lengths = Float64Array.from({ length: STAGES }, (_, k) => step / (STAGES - k));
  const [stage, other, rate, otherRate] = Array.from({ length: 4 }, () => new Float64Array(space.size));
  const [back, otherBack] = [rate, otherRate].map((wave) => ({
    strain: wave.subarray(0, space.modes * space.cells),
    jumps: emptyImprint(space).jumps,
  }));
  const strain = stage.subarray(0, space.modes * space.cells);

  function forward(medium: Medium, wave: Float64Array, record: StepRecord, forcing?: Forcing, n = 0): void {
    stage.set(wave);
    for (let k = 0; k < STAGES; k++) {
      record[k].strain.set(strain);
      weigh(space, medium, stage, input);
      apply(medium, rate, record[k].jumps);
      if (forcing?.signal[STAGES * n + k]) setSum(rate, rate, forcing.signal[STAGES * n + k], forcing.load);
      setSum(k < STAGES - 1 ? stage : wave, wave, lengths[k], rate);
    }
  }

  /** For the change of the wave whose step is `known`. */
  function tangent(medium: Medium, change: Medium, wave: Float64Array, known: StepRecord, record: StepRecord): void {
    stage.set(wave);
    for (let k = 0; k < STAGES; k++) {
      record[k].strain.set(strain);
      weigh(space, medium, stage, input);
      addStress(space, change, known[k].strain, input);
      apply(medium, rate, record[k].jumps, change, known[k].jumps);
      setSum(k < STAGES - 1 ? stage : wave, wave, lengths[k], rate);
    }
  }

  /** The wave is Sμ, where μ is a function's gradient by the forward wave. Its gradient by the medium is added up. */
  function backward(medium: Medium, wave: Float64Array, known: StepRecord, gradient: Medium, varied?: Variation): void {
    stage.set(wave);
    if (varied) other.set(varied.wave);
    for (let k = STAGES - 1; k >= 0; k--) {
      setScaled(input, lengths[k], stage);
      apply(medium, rate, back.jumps);
      addSensitivity(space, known[k], back, gradient);
      weigh(space, medium, rate, stage);
      setSum(wave, wave, 1, stage);
      if (!varied) continue;
      setScaled(input, lengths[k], other);
      apply(medium, otherRate, otherBack.jumps, varied.change, back.jumps);
      addSensitivity(space, known[k], otherBack, varied.gradient);
      addSensitivity(space, varied.record[k], back, varied.gradient);
      weigh(space, medium, otherRate, other);
      addStress(space, varied.change, rate, other);
      setSum(varied.wave, varied.wave, 1, other);
    }
  }

  return { forward, tangent, backward };
}
