// How a multilevel estimate converges, as an SVG file that needs no script.
import type { Findings } from "../multilevel/findings.js";
import { sizeOf } from "../multilevel/rates.js";
import { short } from "../words.js";
import { markup, type Markup } from "./markup.js";

const [WIDTH, HEIGHT] = [340, 230];
const MARGIN = { left: 52, right: 16, top: 46, bottom: 36 };
const COLOURS = ["#1f5fa8", "#b3541e"];

interface Panel {
  readonly title: string;
  /** A value for each level. Those that a logarithmic axis cannot show are left out. */
  readonly series: readonly { readonly name: string; readonly values: readonly number[] }[];
}

function panelOf({ title, series }: Panel, place: number): Markup {
  const levels = series[0].values.length;
  const points = series.map(({ values }) =>
    values.map((value, l) => [l, Math.log10(value)]).filter(([, y]) => Number.isFinite(y)),
  );
  const powers = points.flat().map(([, y]) => y);
  const low = powers.length > 0 ? Math.floor(Math.min(...powers)) : 0;
  const high = Math.max(Math.ceil(Math.max(...powers)), low + 1);
  const [right, bottom] = [WIDTH - MARGIN.right, HEIGHT - MARGIN.bottom];
  const x = (level: number) => (MARGIN.left + ((level + 0.5) / levels) * (right - MARGIN.left)).toFixed(1);
  const y = (power: number) => (bottom - ((power - low) / (high - low)) * (bottom - MARGIN.top)).toFixed(1);
  const ticks = (from: number, to: number, most: number) => {
    const step = Math.ceil((to - from + 1) / most);
    return Array.from({ length: Math.floor((to - from) / step) + 1 }, (_, k) => from + k * step);
  };
  const rules = ticks(low, high, 7).map(
    (power) => markup`<path d="M${MARGIN.left} ${y(power)}H${right}" stroke="#ddd"/>
<text x="${MARGIN.left - 6}" y="${y(power)}" dy="4" text-anchor="end">${Math.abs(power) < 4 ? short(10 ** power) : `1e${power}`}</text>`,
  );
  const labels = ticks(0, levels - 1, 12).map(
    (level) => markup`<text x="${x(level)}" y="${bottom + 15}" text-anchor="middle">${level}</text>`,
  );
  const lines = points.map(
    (own, k) => markup`<g fill="${COLOURS[k]}"><text x="${MARGIN.left + 130 * k}" y="36">${series[k].name}</text>
<polyline fill="none" stroke="${COLOURS[k]}" stroke-width="1.5" stroke-dasharray="${k > 0 ? "4 3" : "none"}" points="${own.map(([l, power]) => `${x(l)},${y(power)}`).join(" ")}"/>
${own.map(([l, power]) => markup`<circle cx="${x(l)}" cy="${y(power)}" r="3"/>`)}</g>`,
  );
  return markup`<g transform="translate(${WIDTH * (place % 2)} ${HEIGHT * (place >> 1)})">
<text x="${MARGIN.left}" y="19" font-size="13" font-weight="bold">${title}</text>${rules}${labels}
<text x="${x((levels - 1) / 2)}" y="${bottom + 29}" text-anchor="middle">level</text>${lines}</g>`;
}

export function convergencePlot({ levels, rates }: Pick<Findings, "levels" | "rates">): string {
  const series = (name: string, of: (level: Findings["levels"][number]) => number) => ({
    name,
    values: levels.map(of),
  });
  const rated = (title: string, name: string, rate: number) =>
    Number.isFinite(rate) ? `${title}, ${name} = ${rate.toFixed(2)}` : title;
  const panels: Panel[] = [
    {
      title: rated("Corrections", "α", rates.alpha),
      series: [
        series("size", ({ correction }) => sizeOf(correction)),
        series("standard error", ({ variance, samples }) => Math.sqrt(variance / samples)),
      ],
    },
    {
      title: rated("Variances", "β", rates.beta),
      series: [
        series("of the correction", ({ variance }) => variance),
        series("of the level alone", ({ plainVariance }) => plainVariance),
      ],
    },
    { title: "Samples", series: [series("", ({ samples }) => samples)] },
    {
      title: rated("Costs", "γ", rates.gamma),
      series: [
        series("of one sample", ({ cost }) => cost),
        series("of all samples", ({ cost, samples }) => cost * samples),
      ],
    },
  ];
  return markup`<svg xmlns="http://www.w3.org/2000/svg" width="${2 * WIDTH}" height="${2 * HEIGHT}" viewBox="0 0 ${2 * WIDTH} ${2 * HEIGHT}" font-family="sans-serif" font-size="11" fill="#222" role="img">
<title>Convergence by level</title><rect width="100%" height="100%" fill="#fff"/>
${panels.map(panelOf)}
</svg>
`.text;
}
