// Fits the ozone data without one site in five, and predicts there. `result` is the share that the 95% intervals cover.
import { readFileSync } from "node:fs";
import { fit } from "whittle-gmrf";

const lines = readFileSync(new URL("../../examples/data/midwest-ozone.csv", import.meta.url), "utf8")
  .trim()
  .split("\n");
const rows = lines.slice(1).map((line) => {
  const [station, lon, lat, date, ozone] = line.split(",");
  return { station, lon, lat, date, ozone: Number(ozone) };
});
const leftOut = new Set([...new Set(rows.map(({ station }) => station))].sort().filter((_, k) => k % 5 === 2));
const unseen = rows.filter(({ station }) => leftOut.has(station));

const fitted = await fit({ data: rows.filter(({ station }) => !leftOut.has(station)), value: "ozone" });
const { mean, lower, upper } = await fitted.predict(unseen);

const covered = unseen.filter(({ ozone }, i) => ozone >= lower[i] && ozone <= upper[i]).length;
const squares = unseen.reduce((sum, { ozone }, i) => sum + (ozone - mean[i]) ** 2, 0);
const { nodes } = fitted.summary.mesh;
console.log(JSON.stringify({ result: covered / unseen.length, rmse: Math.sqrt(squares / unseen.length), nodes }));
