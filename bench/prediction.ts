import { join } from "node:path";
import { fitOf, openFit } from "../src/api/fit-result.js";
import type { PredictedBatch, Predictor } from "../src/inference/predict.js";
import type { Summary } from "../src/inference/summary.js";
import { appendLines, writeAtomically, type Append } from "../src/io/files.js";
import { readFit } from "../src/io/saved-fit.js";
import { uniforms } from "../src/numerics/random.js";
import { whittle } from "./command.js";
import { writeExample } from "./paper-example.js";
import { withUdsv } from "./reading.js";
import { figure, median, printTable, race, waiting } from "./timing.js";

const POINTS = 1e6;

/** A million points, scattered in space and time, from a file to a file. */
export async function benchPrediction(folder: string): Promise<void> {
  const [saved, at, out] = ["fit", "points.csv", "predicted.csv"].map((name) => join(folder, name));
  const { fit } = await writeExample(folder, 100);
  const evaluations = [];
  for (let round = 0; round < 3; round++)
    evaluations.push((await whittle<Summary>([...fit, "--out", saved, "--workers", "2"])).seconds.lastEvaluation);
  const [lon, lat, time] = [0, 1, 2].map((draw) => uniforms({ seed: 3, purpose: 0, draw }, POINTS));
  const line = (i: number) =>
    `${(360 * lon[i] - 180).toFixed(5)},${((Math.asin(2 * lat[i] - 1) * 180) / Math.PI).toFixed(5)},${1 + Math.floor(100 * time[i])}`;
  await writeAtomically([at, (append) => (append("lon,lat,t\n"), appendLines(append, POINTS, line))]);

  // Reading and writing alone: the same rows go out, from answers that are ready.
  const stored = await openFit(await readFit(saved));
  const { mean, sd, sdObserved, lower, upper } = await fitOf(stored).predict(at);
  const answers = { mean, sd, sdObserved, lower, upper };
  const ready: Predictor = {
    ...stored.predictor(),
    predicting:
      () =>
      ({ rowNumber }) => {
        const rows = Object.entries(answers).map(([name, all]) => [
          name,
          all.subarray(rowNumber[0] - 2, rowNumber[0] - 2 + rowNumber.length),
        ]);
        return {
          columns: Object.fromEntries(rows) as typeof answers,
          empty: 0,
          unresolved: 0,
          strangers: 0,
        } as PredictedBatch;
      },
  };
  async function copyAsText(append: Append): Promise<void> {
    const columns = Object.values(answers);
    let [text, row] = ["", 0];
    await withUdsv(at, "typedArrs", (cells) => {
      text += `${cells.join()},${columns.map((values) => values[row]).join()}\n`;
      if (++row % 1000 > 0) return;
      append(text);
      text = "";
    });
  }
  const times = await race(5, {
    predict: () => waiting(() => fitOf(stored).writePredictions(out, { at })),
    ours: () => waiting(() => fitOf({ ...stored, predictor: () => ready }).writePredictions(out, { at })),
    theirs: () => waiting(() => writeAtomically([out, copyAsText])),
  });
  const evaluation = median(evaluations);
  const row = (name: string, time: number) => [name, figure(time), figure(times.predict / (time + evaluation))];
  printTable(
    `Predicting a million points takes ${figure(times.predict)} s, and one evaluation of the fit ${figure(evaluation)} s`,
    ["reading and writing alone", "seconds", "predicting, over that and an evaluation"],
    [row("by uDSV and String", times.theirs), row("by our own reader and writer", times.ours)],
  );
}
