// Draws the pictures of docs/fields.md. Its argument is the path of Keenan Crane's spot.obj.
import { fileURLToPath } from "node:url";
import { advectionField, maternField, normalised, type MaternOptions, type Point } from "whittle-gmrf/fields";
import { boxMesh, readMesh, type Mesh } from "whittle-gmrf/mesh";
import { colours, panel, writeSheet } from "./drawing/sheet.js";

const inDocs = (name: string) => fileURLToPath(new URL(`../../docs/${name}`, import.meta.url));
const signed = colours("value", "BuRd", [-3, 0, 3]);
const ratios = colours("variance", "PuOr", [0.5, 1, 2], "log");

function drawSmoothness(): Promise<void> {
  const [mesh, smoothnesses] = [boxMesh([120, 120]), [0.5, 1, 2.5]];
  /** Twice the range along circles about the lower left corner, and half of it across them. */
  function alongCircles([x, y]: Point): number[] {
    const [c, s] = [-y, x].map((own) => own / Math.hypot(x, y));
    return [0.25 + 3.75 * c * c, 3.75 * c * s, 0, 3.75 * c * s, 0.25 + 3.75 * s * s, 0, 0, 0, 1];
  }
  const kinds: Record<string, Omit<MaternOptions, "mesh">> = {
    "range 0.2": { range: 0.2 },
    "range from<br>0.05 to 0.5": { range: ([x]) => 0.05 * 10 ** x },
    "anisotropy<br>along circles": { range: 0.2, anisotropy: alongCircles },
  };
  const rows = Object.entries(kinds).map(([name, kind]) => [
    name,
    ...smoothnesses.map((smoothness) =>
      panel(mesh, maternField({ mesh, smoothness, ...kind }).sample(), signed, { size: 220 }),
    ),
  ]);
  return writeSheet(inDocs("fields-smoothness.jpg"), [
    ["", ...smoothnesses.map((own) => `smoothness ${own}`)],
    ...rows,
    ["", "", signed.legend],
  ]);
}

/** The triangles of a fine square that lie within a wavy coast. */
function island(): Mesh {
  const { vertices, triangles } = boxMesh([160, 160]);
  function isLand(node: number): boolean {
    const [x, y] = [vertices[3 * node] - 0.5, vertices[3 * node + 1] - 0.5];
    const angle = Math.atan2(y, x);
    return (
      Math.hypot(x, y) < 0.35 + 0.07 * Math.sin(3 * angle) + 0.05 * Math.cos(7 * angle) + 0.025 * Math.sin(13 * angle)
    );
  }
  const kept = triangles.filter((_, p) => triangles.slice(p - (p % 3), p - (p % 3) + 3).every(isLand));
  const place = new Map([...new Set(kept)].map((node, k) => [node, k]));
  return {
    vertices: Float64Array.from([...place.keys()].flatMap((node) => [...vertices.slice(3 * node, 3 * node + 3)])),
    triangles: kept.map((node) => place.get(node) as number),
  };
}

function summaryOf(values: Float64Array): string {
  const sorted = values.toSorted();
  return `from ${sorted[0].toFixed(2)} to ${sorted[sorted.length - 1].toFixed(2)}`;
}

function drawBoundaries(): Promise<void> {
  const mesh = island();
  const [neumann, robin] = (["neumann", "robin"] as const).map((boundary) =>
    maternField({ mesh, range: 0.15, boundary }),
  );
  const variances = [neumann, robin, normalised(robin)].map((field) => field.variances());
  const overlay = `<path d="M.02 .02h.15" stroke="black" stroke-width=".006"/>`;
  return writeSheet(inDocs("fields-boundaries.png"), [
    ["neumann", "robin", "normalised"].map((name, k) => `${name}: ${summaryOf(variances[k])}`),
    variances.map((own) => panel(mesh, own, ratios, { size: 260, overlay, background: "#cfe3ee" })),
    ["", ratios.legend],
  ]);
}

function drawFlow(): Promise<void> {
  const [mesh, shown] = [boxMesh([90, 90]), [0, 20, 40, 60]];
  const nodes = mesh.vertices.length / 3;
  const field = advectionField({
    mesh,
    times: Array.from({ length: 61 }, (_, k) => k / 40),
    diffusion: [0.3, 0.0003],
    noise: (lambda) => (1 + lambda / 500) ** -2,
    tau: 0.25,
    flow: { stream: ([x, y]) => -0.12 * Math.sin(Math.PI * x) * Math.sin(Math.PI * y) },
  });
  const draw = field.sample({ seed: 3 });
  const arrow = `<path d="M.8 .5A.3 .3 0 1 1 .5 .2m-.04 .03l.04 -.03l-.04 -.03" fill="none" stroke="black" stroke-width=".006"/>`;
  const frames = (all: Float64Array) =>
    shown.map((k) =>
      panel(mesh, all.subarray(k * nodes, (k + 1) * nodes), signed, { size: 180, overlay: k ? "" : arrow }),
    );
  return writeSheet(inDocs("fields-flow.jpg"), [
    ["", ...shown.map((k) => `time ${k / 40}`)],
    ["a draw", ...frames(draw)],
    ["its start,<br>transported", ...frames(field.transport(draw.subarray(0, nodes)))],
  ]);
}

/** Spot turned about its upright axis, tipped towards the viewer, and shrunk into the unit square. */
function seenFrom({ vertices, triangles }: Mesh, turn: number): Mesh {
  const [cos, sin, tip] = [Math.cos(turn), Math.sin(turn), 0.25];
  const moved = new Float64Array(vertices.length);
  for (let p = 0; p < vertices.length; p += 3) {
    const [x, y, z] = [vertices[p], vertices[p + 1] - 0.08, vertices[p + 2] - 0.19];
    const near = cos * z - sin * x;
    const seen = [
      cos * x + sin * z,
      Math.cos(tip) * y - Math.sin(tip) * near,
      Math.sin(tip) * y + Math.cos(tip) * near,
    ];
    moved.set(
      seen.map((own) => 0.5 + own / 2),
      p,
    );
  }
  return { vertices: moved, triangles };
}

async function drawSurface(mesh: Mesh): Promise<void> {
  const field = maternField({ mesh, range: 0.4 });
  const [draw, variances] = [field.sample(), field.variances()];
  const [front, back] = [2.2, -0.9].map((turn) => seenFrom(mesh, turn));
  const look = { size: 300, cuts: 3, shaded: true };
  await writeSheet(inDocs("fields-surface.jpg"), [
    ["a draw", "the same, from behind", `variance: ${summaryOf(variances)}`],
    [panel(front, draw, signed, look), panel(back, draw, signed, look), panel(front, variances, ratios, look)],
    [signed.legend, "", ratios.legend],
  ]);
}

const path = process.argv.at(2);
if (path === undefined) {
  console.error("Usage: npm run example -- field-pictures PATH/spot.obj");
  process.exit(2);
}
await drawSurface(await readMesh(path));
await drawBoundaries();
await drawFlow();
await drawSmoothness();
