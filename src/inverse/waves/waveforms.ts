// From the wave speed to recorded waveforms, with the derivatives of the discrete equations (Bui-Thanh, Ghattas, Martin and
// Stadler, "A computational framework for infinite-dimensional Bayesian inverse problems, part I", section 6).
import { historyOf, type History } from "./history.js";
import type { Recorder } from "./instruments.js";
import { emptyMedium, type Medium, type MediumAt } from "./medium.js";
import { emptyRecord, type Forcing, type TimeStepper } from "./time-stepper.js";
import type { WaveSpace } from "./wave-space.js";

export interface Survey {
  readonly space: WaveSpace;
  readonly stepper: TimeStepper;
  readonly steps: number;
  /** How many steps of a history are held at once. */
  readonly stretch: number;
  /** Each has a run of its own. */
  readonly forcings: readonly Forcing[];
  readonly recorder: Recorder;
}

export function waveformsAt(survey: Survey, { medium, push, pull }: MediumAt) {
  const { space, stepper, steps, stretch, forcings, recorder } = survey;
  const partOf = (data: Float64Array, source: number) =>
    data.subarray(source * recorder.size, (source + 1) * recorder.size);

  const value = new Float64Array(forcings.length * recorder.size);
  const histories = forcings.map((forcing, source) => {
    const own = partOf(value, source);
    return historyOf(
      space,
      steps,
      stretch,
      (wave, record, n) => stepper.forward(medium, wave, record, forcing, n),
      (wave, n) => recorder.record(wave, n, own),
    );
  });

  function jvp(direction: Float64Array): Float64Array {
    const [change, result, unused] = [push(direction), new Float64Array(value.length), emptyRecord(space)];
    histories.forEach((history, source) => {
      const [wave, own] = [new Float64Array(space.size), partOf(result, source)];
      for (let n = 0; n < steps; n++) {
        stepper.tangent(medium, change, wave, history(n), unused);
        recorder.record(wave, n, own);
      }
    });
    return result;
  }

  const changeOf = (history: History, change: Medium) =>
    historyOf(space, steps, stretch, (wave, record, n) => stepper.tangent(medium, change, wave, history(n), record));

  /** The gradient of weights·value, or with a direction that gradient's derivative along it. */
  function pulledBack(weights: Float64Array, direction?: Float64Array): Float64Array {
    const [gradient, second, change] = [emptyMedium(space), emptyMedium(space), direction && push(direction)];
    histories.forEach((history, source) => {
      const [wave, own] = [new Float64Array(space.size), partOf(weights, source)];
      const changes = change && changeOf(history, change);
      const varied = change && { change, wave: wave.slice(), record: emptyRecord(space), gradient: second };
      for (let n = steps - 1; n >= 0; n--) {
        recorder.replay(wave, n, own);
        if (varied && changes) varied.record = changes(n);
        stepper.backward(medium, wave, history(n), gradient, varied);
      }
    });
    const result = pull(gradient, direction);
    return direction ? pull(second).map((part, i) => part + result[i]) : result;
  }

  const hvp = (weights: Float64Array, direction: Float64Array) => pulledBack(weights, direction);
  return { value, jvp, vjp: (weights: Float64Array) => pulledBack(weights), hvp };
}
