import { writeFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { fileURLToPath } from "node:url";
import * as Plot from "@observablehq/plot";
import { parseHTML } from "linkedom";
import { fit } from "../src/api/fit.js";
import { scatterSites } from "../src/inference/prior-draws.js";
import { nodeCount, type Mesh } from "../src/mesh/mesh.js";
import { normals } from "../src/numerics/random.js";
import { icosphere, jitteredPlate } from "./meshes.js";
import { figure, printTable, race } from "./timing.js";

interface Point {
  readonly size: number;
  readonly workers: string;
  readonly seconds: number;
}

const SITES = 200;
const PLATE_KNOTS = 128;

/** The seconds of a fit's third evaluation. They do not depend on the number of rows, or on their values. */
async function evaluationSeconds(mesh: Mesh, knots: number, workers: number, rangeSpace: number): Promise<number> {
  const points = scatterSites(mesh, SITES, 1);
  const value = normals({ seed: 1, purpose: 0, draw: 0 }, SITES * knots);
  const [x, y, z] = [0, 1, 2].map((axis) => value.map((_, row) => points[3 * (row % SITES) + axis]));
  const data = { x, y, z, value, time: value.map((_, row) => Math.floor(row / SITES)) };
  const fix = { rangeSpace, rangeTime: 10, sigma: 1 };
  const options = { data, mesh, value: "value", x: "x", y: "y", z: "z", fix, start: { noiseSd: 0.1 }, workers };
  return (await fit({ ...options, siteEffects: "off", method: "exact", maxEvaluations: 3 })).summary.seconds
    .lastEvaluation;
}

async function measure(title: string, sizes: Map<number, (workers: number) => Promise<number>>): Promise<Point[]> {
  const counts = [1];
  while (counts[counts.length - 1] * 2 <= availableParallelism()) counts.push(2 * counts[counts.length - 1]);
  const names = counts.map((count) => (count === 1 ? "1 worker" : `${count} workers`));
  const [points, rows]: [Point[], string[][]] = [[], []];
  for (const [size, time] of sizes) {
    const contenders = Object.fromEntries(counts.map((count, k) => [names[k], () => time(count)]));
    const times = await race(1, contenders, 0);
    points.push(...names.map((workers) => ({ size, workers, seconds: times[workers] })));
    rows.push([String(size), ...names.map((workers) => figure(times[workers]))]);
  }
  printTable(`Seconds of one value and gradient, by ${title}`, ["size", ...names], rows);
  return points;
}

function draw(name: string, label: string, points: readonly Point[]): void {
  const channels = { x: "size", y: "seconds" };
  const plot = Plot.plot({
    document: parseHTML("<!doctype html><html><body></body></html>").document,
    width: 440,
    height: 300,
    marginRight: 70,
    marginBottom: 40,
    marginTop: 30,
    style: { background: "white", color: "black", fontSize: "12px" },
    x: { type: "log", label, ticks: [...new Set(points.map(({ size }) => size))], tickFormat: ",d" },
    y: { type: "log", label: "seconds of one value and gradient", grid: true, nice: true, tickFormat: "~g" },
    marks: [
      Plot.line(points, { ...channels, stroke: "workers", marker: true }),
      Plot.text(points, Plot.selectLast({ ...channels, z: "workers", text: "workers", textAnchor: "start", dx: 8 })),
    ],
  });
  plot.setAttribute("xmlns", "http://www.w3.org/2000/svg");
  const path = fileURLToPath(new URL(`../../docs/${name}.svg`, import.meta.url));
  writeFileSync(path, `${plot.outerHTML}\n`);
  console.log(`\nDrew ${path}`);
}

/** How an evaluation grows with the series and with the mesh, on 1, 2, 4, … workers. */
export async function benchScaling(): Promise<void> {
  const byKnots = [125, 250, 500, 1000, 2000, 4000].map(
    (knots) => [knots, (workers: number) => evaluationSeconds(icosphere(2), knots, workers, 1)] as const,
  );
  draw("scaling-in-time", "knots, on 162 nodes", await measure("knots on 162 nodes", new Map(byKnots)));
  const byNodes = [10, 14, 20, 28].map((side) => {
    const mesh = jitteredPlate(side, side);
    return [nodeCount(mesh), (workers: number) => evaluationSeconds(mesh, PLATE_KNOTS, workers, 5)] as const;
  });
  const label = `nodes, at ${PLATE_KNOTS} knots`;
  draw("scaling-in-space", label, await measure(label, new Map(byNodes)));
}
