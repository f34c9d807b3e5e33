// The records of a wave's steps, in any order. The wave is stored at the start of each stretch of steps, and only one
// stretch is held in full: another is computed again when it is asked for.
import { emptyRecord, STAGES, type StepRecord } from "./time-stepper.js";
import type { WaveSpace } from "./wave-space.js";

const recordSize = ({ cells, modes, faces, faceModes }: WaveSpace) =>
  STAGES * (cells * modes + 2 * faces.length * faceModes);

export const historyBytes = (space: WaveSpace, steps: number, stretch: number): number =>
  8 * (Math.ceil(steps / stretch) * space.size + stretch * recordSize(space));

/** The stretch that takes the least memory. */
export const leanStretch = (space: WaveSpace, steps: number): number =>
  Math.ceil(Math.sqrt((steps * space.size) / recordSize(space)));

export type History = (n: number) => StepRecord;

/** Runs a wave from rest. `advance` takes the step n in place and fills its record, and `visit` sees what it leads to. */
export function historyOf(
  space: WaveSpace,
  steps: number,
  stretch: number,
  advance: (wave: Float64Array, record: StepRecord, n: number) => void,
  visit?: (wave: Float64Array, n: number) => void,
): History {
  const [wave, starts] = [new Float64Array(space.size), new Array<Float64Array>()];
  const records = Array.from({ length: stretch }, () => emptyRecord(space));
  for (let n = 0; n < steps; n++) {
    if (n % stretch === 0) starts.push(wave.slice());
    advance(wave, records[n % stretch], n);
    visit?.(wave, n);
  }
  let held = starts.length - 1;
  return (n) => {
    if (Math.floor(n / stretch) !== held) {
      held = Math.floor(n / stretch);
      wave.set(starts[held]);
      for (let m = held * stretch; m < Math.min((held + 1) * stretch, steps); m++)
        advance(wave, records[m % stretch], m);
    }
    return records[n % stretch];
  };
}
