import type { Design } from "../inference/design.js";
import { isVolume, type CellMesh, type Vector } from "../mesh/mesh.js";
import { skinOf } from "../mesh/rim.js";
import { dotLayer, earthLayer, edgesInSight, LAYER_STYLE, meshLayer, scaleBar } from "./layers.js";
import { viewOf } from "./view.js";

export interface MeshDrawing {
  readonly svg: string;
  /** The same in Braille characters, for a terminal with so many columns and rows. */
  inText(columns: number, rows: number): string;
}

/** The bit of each dot of a Braille character, by its row and then its column. */
const DOTS = [1, 8, 2, 16, 4, 32, 64, 128];

function braille(
  edges: readonly (readonly Vector[])[],
  width: number,
  height: number,
  columns: number,
  rows: number,
): string {
  const zoom = Math.min((2 * columns) / width, (4 * rows) / height);
  const lines = Array.from(
    { length: Math.ceil((zoom * height) / 4) },
    () => new Uint8Array(Math.ceil((zoom * width) / 2)),
  );
  for (const [a, b] of edges) {
    const steps = Math.ceil(zoom * Math.hypot(b[0] - a[0], b[1] - a[1])) || 1;
    for (let k = 0; k <= steps; k++) {
      const [x, y] = [0, 1].map((axis) => Math.floor(zoom * (a[axis] + ((b[axis] - a[axis]) * k) / steps)));
      if (lines[y >> 2]) lines[y >> 2][x >> 1] |= DOTS[2 * (y & 3) + (x & 1)];
    }
  }
  const text = lines.map((line) =>
    Array.from(line, (dots) => (dots ? String.fromCharCode(0x2800 + dots) : " "))
      .join("")
      .trimEnd(),
  );
  return text.filter(Boolean).join("\n");
}

/** The whole mesh with its sites, which are points in space. Of a volume the skin is drawn. */
export function drawMesh(whole: CellMesh, sites: Float64Array, design: Design, unit: string): MeshDrawing {
  const mesh = isVolume(whole) ? skinOf(whole) : whole;
  const view = viewOf(design, mesh, mesh.vertices);
  const { width, height } = view;
  const edges = edgesInSight(view, mesh);
  const svg =
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${height}" width="${width}" height="${height}">\n` +
    `<style>${LAYER_STYLE}.mesh{stroke:#4a78a8;stroke-width:.6}.sites{stroke:#d1342a;stroke-width:4}text{font-size:20px}</style>\n` +
    `<rect width="100%" height="100%" fill="#fff"/>\n` +
    `${[meshLayer(edges), earthLayer(view), dotLayer("sites", view, sites), scaleBar(view, unit)].join("\n")}\n</svg>\n`;
  return { svg, inText: (columns, rows) => braille(edges, width, height, columns, rows) };
}
