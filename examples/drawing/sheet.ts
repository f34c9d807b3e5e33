// Values at the nodes of meshes as coloured triangles, and sheets of such panels as pictures. It needs Chromium.
import { execFileSync } from "node:child_process";
import * as Plot from "@observablehq/plot";
import { chromium } from "playwright-core";
import type { Mesh } from "whittle-gmrf/mesh";

export interface Colours {
  of(value: number): string;
  readonly legend: string;
}

/** Values beyond the first and the last tick take the colour at that end. */
export function colours(
  label: string,
  scheme: Plot.ColorScheme,
  ticks: readonly number[],
  type: "linear" | "log" = "linear",
): Colours {
  const domain = [ticks[0], ticks[ticks.length - 1]];
  const { apply } = Plot.scale({ color: { type, scheme, domain, clamp: true } });
  const valueAt = Plot.scale({ x: { type, domain, range: [0, 20] } }).invert as (place: number) => number;
  const stops = Array.from({ length: 21 }, (_, k) => apply(valueAt(k)));
  return {
    of: apply,
    legend: `<div style="width:220px">${label}<div style="height:10px;background:linear-gradient(to right,${stops})"></div>
      <div style="display:flex;justify-content:space-between">${ticks.map((tick) => `<span>${tick}</span>`).join("")}</div></div>`,
  };
}

const mix = (corners: readonly number[], weights: readonly number[]) =>
  weights.reduce((sum, weight, k) => sum + weight * corners[k], 0);

/** The barycentric corners of the n² equal parts of a triangle. */
function partsOfTriangle(n: number): number[][][] {
  const at = (i: number, j: number) => [i / n, j / n, 1 - (i + j) / n];
  const parts = [];
  for (let i = 0; i < n; i++) {
    for (let j = 0; i + j < n; j++) {
      parts.push([at(i, j), at(i + 1, j), at(i, j + 1)]);
      if (i + j + 1 < n) parts.push([at(i + 1, j), at(i + 1, j + 1), at(i, j + 1)]);
    }
  }
  return parts;
}

export interface PanelOptions {
  /** In pixels. The panel shows the unit square, from above. */
  readonly size: number;
  /** Each edge is cut into so many parts, which shows the values within large triangles. */
  readonly cuts?: number;
  /** Whether triangles darken as they turn away. */
  readonly shaded?: boolean;
  readonly background?: string;
  /** SVG in the mesh's coordinates, drawn on top. */
  readonly overlay?: string;
}

export function panel(mesh: Mesh, values: ArrayLike<number>, { of }: Colours, options: PanelOptions): string {
  const { size, cuts = 1, shaded, background = "none", overlay = "" } = options;
  const faces = Array.from({ length: mesh.triangles.length / 3 }, (_, t) => {
    const nodes = Array.from(mesh.triangles.slice(3 * t, 3 * t + 3));
    const [x, y, z] = [0, 1, 2].map((axis) => nodes.map((node) => mesh.vertices[3 * node + axis]));
    return { x, y, z, own: nodes.map((node) => values[node]), height: mix(z, [1, 1, 1]) };
  });
  const area = (u: number[], v: number[]) => (u[1] - u[0]) * (v[2] - v[0]) - (u[2] - u[0]) * (v[1] - v[0]);
  const parts = partsOfTriangle(cuts);
  const shapes = faces
    .sort((a, b) => a.height - b.height)
    .flatMap(({ x, y, z, own }) => {
      const polygon = (corners: number[][], fill: string) =>
        `<polygon points="${corners.map((at) => [x, y].map((axis) => mix(axis, at).toFixed(4))).join(" ")}" fill="${fill}"/>`;
      const facing = Math.abs(area(x, y)) / Math.hypot(area(x, y), area(y, z), area(z, x));
      const lit = (fill: string) =>
        shaded ? `color-mix(in srgb,${fill},black ${(40 * (1 - facing)).toFixed(1)}%)` : fill;
      return parts.map((part) => polygon(part, lit(of(part.reduce((sum, at) => sum + mix(own, at) / 3, 0)))));
    });
  return `<svg width="${size}" height="${size}" viewBox="0 -1 1 1" style="background:${background}"><g transform="scale(1 -1)">
    <g shape-rendering="crispEdges">${shapes.join("")}</g>${overlay}</g></svg>`;
}

/** Writes a table of panels and words as a JPEG or PNG file, by its name. */
export async function writeSheet(path: string, rows: readonly (readonly string[])[]): Promise<void> {
  const executablePath = execFileSync("which", ["chromium"], { encoding: "utf8" }).trim();
  const browser = await chromium.launch({ executablePath });
  try {
    const page = await browser.newPage();
    page.setDefaultTimeout(300_000);
    const cells = rows.map((row) => `<tr>${row.map((cell) => `<td align="center">${cell}</td>`).join("")}</tr>`);
    await page.setContent(`<table style="font:14px sans-serif;padding:6px">${cells.join("")}</table>`);
    await page.locator("table").screenshot({ path, quality: path.endsWith(".jpg") ? 85 : undefined });
  } finally {
    await browser.close();
  }
}
