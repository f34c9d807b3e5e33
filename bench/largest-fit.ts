import { readFileSync } from "node:fs";
import { join } from "node:path";
import { selectKernels } from "../src/dense/select.js";
import { MODELS } from "../src/fields/models.js";
import { priorSampler } from "../src/inference/prior-draws.js";
import { writeAtomically } from "../src/io/files.js";
import { writeMesh } from "../src/io/meshes/write-mesh.js";
import { EARTH_RADIUS, embed } from "../src/mesh/geography.js";
import { locator } from "../src/mesh/locate.js";
import { nodeCount, type Mesh } from "../src/mesh/mesh.js";
import { mesher } from "../src/mesh/mesher.js";
import { normals, PURPOSE, uniforms } from "../src/numerics/random.js";
import { Workspace } from "../src/sparse/workspace.js";
import { COST_HEADER, fitBesideDryRun } from "./command.js";
import { figure, printTable } from "./timing.js";

const [NODES, KNOTS, STATIONS] = [926, 4383, 4730];
const TRUTH = { rangeSpace: 1500, rangeTime: 20, sigma: 5, noiseSd: 1.5 };

type Ring = [number, number][];

function ringsOf(value: unknown): Ring[] {
  if (typeof value !== "object" || value === null) return [];
  if (Array.isArray(value) && Array.isArray(value[0]) && typeof value[0][0] === "number") return [value as Ring];
  return Object.values(value).flatMap(ringsOf);
}

/** Longitudes and latitudes spread evenly over an outline, to four decimals. */
function stationsInside(outline: string): Float64Array[] {
  const edges = ringsOf(JSON.parse(readFileSync(outline, "utf8"))).flatMap((ring) =>
    ring.slice(1).map((end, k) => [ring[k], end]),
  );
  const isInside = (x: number, y: number) =>
    edges.filter(([[x0, y0], [x1, y1]]) => y0 > y !== y1 > y && x < x0 + ((y - y0) * (x1 - x0)) / (y1 - y0)).length %
      2 ===
    1;
  const stations: number[][] = [];
  for (let draw = 0; stations.length < STATIONS; draw++) {
    const [u, v] = uniforms({ seed: 1, purpose: PURPOSE.sitePlaces, draw }, 2);
    const place = [-125 + 59 * u, 24 + 26 * v].map((angle) => Number(angle.toFixed(4)));
    if (isInside(place[0], place[1])) stations.push(place);
  }
  return [0, 1].map((axis) => Float64Array.from(stations, (place) => place[axis]));
}

/** The mesher's mesh that comes nearest to the paper's number of nodes. */
function meshAround(points: Float64Array): Mesh {
  const { build } = mesher(points, EARTH_RADIUS);
  const meshes = Array.from({ length: 40 }, (_, k) => build({ nodes: NODES - 80 + 4 * k }).mesh);
  return meshes.reduce((a, b) => (Math.abs(nodeCount(b) - NODES) < Math.abs(nodeCount(a) - NODES) ? b : a));
}

/** A cold-start fit of the size of the US temperatures in Zhumekenov, Krainski and Rue, on simulated readings. */
export async function benchLargestFit(folder: string, outline: string): Promise<void> {
  const [meshFile, data, out] = ["mesh.obj", "data.csv", "fit"].map((name) => join(folder, name));
  const [lon, lat] = stationsInside(outline);
  const points = embed([lon, lat], EARTH_RADIUS);
  const mesh = meshAround(points);
  const nodes = nodeCount(mesh);
  const { triangle, weights } = locator(mesh)(points);
  const model = {
    mesh,
    orders: MODELS[121],
    axis: { knots: KNOTS, step: 1, ends: "stationary" },
    parameters: TRUTH,
  } as const;
  const field = priorSampler(model, new Workspace(selectKernels()))(1, 0);
  const elevation = uniforms({ seed: 1, purpose: PURPOSE.siteEffects, draw: 0 }, STATIONS).map((lot) =>
    Math.round(2000 * lot),
  );

  function day(t: number): string {
    const noise = normals({ seed: 1, purpose: PURPOSE.noise, draw: t }, STATIONS);
    const phase = (2 * Math.PI * t) / 365.25;
    let text = "";
    for (let s = 0; s < STATIONS; s++) {
      let value =
        45 -
        0.7 * lat[s] -
        0.006 * elevation[s] -
        3 * Math.sin(phase) -
        11 * Math.cos(phase) +
        TRUTH.noiseSd * noise[s];
      for (let k = 0; k < 3; k++) value += weights[3 * s + k] * field[t * nodes + mesh.triangles[3 * triangle[s] + k]];
      text += `${lon[s]},${lat[s]},${t},${elevation[s]},${value.toFixed(3)}\n`;
    }
    return text;
  }
  await writeMesh(meshFile, mesh);
  await writeAtomically([
    data,
    (append) => {
      append("lon,lat,time,elevation,value\n");
      for (let t = 0; t < KNOTS; t++) append(day(t));
    },
  ]);

  const { summary, cells } = await fitBesideDryRun([
    data,
    "--mesh",
    meshFile,
    "--out",
    out,
    ..."--covariates lat,elevation --season 365.25 --memory 11G".split(" "),
  ]);
  printTable(`${nodes} nodes × ${KNOTS}, ${STATIONS} stations, ${summary.method}, under --memory 11G`, COST_HEADER, [
    cells,
  ]);
  const found = Object.entries(summary.hyperparameters).map(([name, { estimate, lower, upper }]) => [
    name,
    figure(TRUTH[name as keyof typeof TRUTH]),
    ...[estimate, lower, upper].map((value) => value.toPrecision(5)),
  ]);
  printTable("Its hyperparameters", ["", "truth", "estimate", "lower", "upper"], found);
}
