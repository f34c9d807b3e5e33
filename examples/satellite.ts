// The satellite case of Heaton et al., "A case study competition among methods for analyzing large spatial data".
// `result` is the RMSE in the gaps. With the argument `choose`, it compares models on the training file alone instead.
import { readFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import { fit, type FitOptions } from "whittle-gmrf";

type Cell = Record<"lon" | "lat" | "temp", number>;
type Model = Partial<FitOptions>;

const CANDIDATES: Record<string, Model> = {
  "two ranges, anisotropic": { spatialField: true, anisotropic: true },
  "two ranges": { spatialField: true },
  "one range, anisotropic": { anisotropic: true },
  "one range": {},
  "two ranges, anisotropic, smoothness 2": { spatialField: true, anisotropic: true, smoothness: 2 },
  "one range, anisotropic, smoothness 0.5": { anisotropic: true, smoothness: 0.5 },
};

/** It has the best of all four scores under `choose`. */
const CHOSEN = "two ranges, anisotropic, smoothness 2";

function read(part: string): Cell[] {
  const text = gunzipSync(readFileSync(new URL(`../../examples/data/satellite-${part}.csv.gz`, import.meta.url)));
  const lines = text.toString().trim().split("\n").slice(1);
  return lines.map((line) => line.split(",").map(Number)).map(([lon, lat, temp]) => ({ lon, lat, temp }));
}

const density = (z: number) => Math.exp((-z * z) / 2) / Math.sqrt(2 * Math.PI);

/** 2Φ(z) − 1, by its series, which is 1 to rounding beyond 8. */
function within(z: number): number {
  let sum = 0;
  for (let k = 1, term = Math.min(z, 8); term > 1e-17 * sum; term *= Math.min(z, 8) ** 2 / (k += 2)) sum += term;
  return 2 * density(Math.min(z, 8)) * sum;
}

/** The competition's scores, for normal predictions and 95% intervals. */
async function score(model: Model, training: Cell[], unseen: Cell[]) {
  const start = performance.now();
  const fitted = await fit({
    ...model,
    data: training,
    value: "temp",
    x: "lon",
    y: "lat",
    covariates: ["lon", "lat"],
    runtime: "threads",
  });
  const { mean, sdObserved: sd, lower, upper } = await fitted.predict(unseen);
  const over = (of: (error: number, i: number) => number) =>
    unseen.reduce((sum, { temp }, i) => sum + of(Math.abs(temp - mean[i]), i), 0) / unseen.length;
  const missed = (error: number, i: number) => Math.max(0, error - (upper[i] - lower[i]) / 2);
  const scores = {
    result: Math.sqrt(over((error) => error ** 2)),
    mae: over((error) => error),
    crps: over((error, i) => error * within(error / sd[i]) + sd[i] * (2 * density(error / sd[i]) - Math.PI ** -0.5)),
    intervalScore: over((error, i) => upper[i] - lower[i] + 40 * missed(error, i)),
    coverage: over((error, i) => Number(missed(error, i) === 0)),
    logEvidence: fitted.summary.logMarginalLikelihood,
    converged: fitted.summary.converged,
    seconds: Math.round((performance.now() - start) / 1000),
  };
  return { scores, mesh: fitted.mesh };
}

/** Hides the cells whose images in the grid's centre are gaps, and so makes new gaps of the real ones' shapes. */
async function choose(cells: Cell[]): Promise<void> {
  const [columns, rows] = (["lon", "lat"] as const).map(
    (axis) =>
      new Map([...new Set(cells.map((cell) => cell[axis]))].sort((a, b) => a - b).map((value, k) => [value, k])),
  );
  const placeOf = ({ lon, lat }: Cell) => Number(rows.get(lat)) * columns.size + Number(columns.get(lon));
  const seen = new Set(cells.map(placeOf));
  const isKept = (cell: Cell) => seen.has(rows.size * columns.size - 1 - placeOf(cell));
  const [kept, hidden] = [cells.filter(isKept), cells.filter((cell) => !isKept(cell))];
  // All take the mesh that the first one built.
  let mesh: Model["mesh"];
  for (const [name, model] of Object.entries(CANDIDATES)) {
    const found = await score({ ...model, mesh }, kept, hidden);
    mesh = found.mesh;
    console.log(JSON.stringify({ name, ...found.scores }));
  }
}

if (process.argv.includes("choose")) await choose(read("train"));
else console.log(JSON.stringify((await score(CANDIDATES[CHOSEN], read("train"), read("test"))).scores));
