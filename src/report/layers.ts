// What is drawn over a map, as SVG.
import { outlinesOfEarth } from "../io/earth/coastlines.js";
import { meshEdges, type Mesh, type Vector } from "../mesh/mesh.js";
import { escapeMarkup, roundBelow } from "../words.js";
import { isInSight, projectAll, type View } from "./view.js";

const at = ([x, y]: Vector) => `${Math.round(10 * x) / 10} ${Math.round(10 * y) / 10}`;
const path = (name: string, steps: string) => `<path class="${name}" d="${steps}"/>`;

/** Coasts and borders, where it is known what part of the Earth the view shows. */
export function earthLayer(view: View): string {
  if (!view.earth) return "";
  const { middle, reach, place } = view.earth;
  const lonReach =
    Math.abs(middle[1]) + reach < 85 ? (reach + 2) / Math.cos(((Math.abs(middle[1]) + reach) * Math.PI) / 180) : 180;
  const isNear = (lon: number, lat: number) =>
    Math.abs(lat - middle[1]) <= reach + 2 && Math.abs(((lon - middle[0] + 540) % 360) - 180) <= lonReach;
  function trace(line: readonly number[]): string {
    let [steps, before, isDrawing] = ["", undefined as Vector | undefined, false];
    for (let p = 0; p < line.length; p += 2) {
      const point = isNear(line[p] / 100, line[p + 1] / 100) ? place(line[p] / 100, line[p + 1] / 100) : undefined;
      const isShown = before !== undefined && point !== undefined && isInSight(view, [before, point]);
      if (isShown) steps += `${isDrawing ? "" : `M${at(before as Vector)}`}L${at(point)}`;
      [before, isDrawing] = [point, isShown];
    }
    return steps;
  }
  const { coasts, borders } = outlinesOfEarth(reach < 90);
  return path("borders", borders.map(trace).join("")) + path("coasts", coasts.map(trace).join(""));
}

/** The ends of the mesh's edges that are in sight. */
export function edgesInSight(view: View, mesh: Mesh): [Vector, Vector][] {
  const [nodes, { low, high }] = [projectAll(view, mesh.vertices), meshEdges(mesh)];
  return Array.from(low, (a, e): [Vector, Vector] => [nodes[a], nodes[high[e]]]).filter((ends) =>
    isInSight(view, ends),
  );
}

export const meshLayer = (edges: readonly (readonly Vector[])[]): string =>
  path("mesh", edges.map(([a, b]) => `M${at(a)}L${at(b)}`).join(""));

export const MOST_SITES = 10_000;

/** Dots, for an even sample of the points if they are very many. */
export function dotLayer(name: string, view: View, points: Float64Array): string {
  const count = Math.min(MOST_SITES, points.length / 3);
  const dot = (_: unknown, k: number) => {
    const p = 3 * Math.floor((k * points.length) / 3 / count);
    return `M${at(view.project([points[p], points[p + 1], points[p + 2]]))}h0`;
  };
  return path(name, Array.from({ length: count }, dot).join(""));
}

export function scaleBar({ zoom, height }: View, unit: string): string {
  if (!(zoom > 0)) return "";
  const length = roundBelow(250 / zoom);
  const label = escapeMarkup(`${length.toLocaleString("en-US", { maximumSignificantDigits: 1 })} ${unit}`);
  return `${path("bar", `M24 ${height - 24}h${Math.round(length * zoom)}`)}<text x="24" y="${height - 38}">${label}</text>`;
}

/** For all the layers, in a picture of their own or over the report's maps. */
export const LAYER_STYLE =
  "path{fill:none;stroke-linecap:round;stroke-linejoin:round;vector-effect:non-scaling-stroke}" +
  ".coasts{stroke:#111;stroke-width:1.1}.borders{stroke:#111;stroke-width:.7;stroke-dasharray:3 3}.bar{stroke:#111;stroke-width:3;stroke-linecap:butt}" +
  "text{font:30px system-ui,sans-serif;fill:#111;stroke:#fff;stroke-width:5;paint-order:stroke}";
