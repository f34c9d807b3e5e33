import * as Plot from "@observablehq/plot";
import { DATA, find, onDataScale, unpack } from "./shared.js";

const [BLUE, RED, GREY] = ["#2463a6", "#c2362b", "#667"];
const timeScale = { type: DATA.dated ? "utc" : "linear", label: null } as const;

function draw(id: string, options: Plot.PlotOptions, ratio = 0.62): void {
  const holder = find(`#${id}`);
  const width = holder?.clientWidth ?? 0;
  const height = Math.max(220, Math.min(340, Math.round(ratio * width)));
  holder?.replaceChildren(
    Plot.plot({
      width,
      height,
      marginLeft: 46,
      marginBottom: 38,
      marginTop: 26,
      style: { fontSize: "12px" },
      ...options,
    }),
  );
}

export function drawSeries(index: number): void {
  const station = DATA.series[index];
  const [reading, mean, sd] = [station.reading, station.mean, station.sd].map(unpack);
  const x = station.time;
  const band = (extra: number, fillOpacity: number) => {
    const [y1, y2] = [-1.96, 1.96].map((z) =>
      mean.map((value, i) => onDataScale(value + z * Math.hypot(sd[i], extra))),
    );
    return Plot.areaY(x, { x, y1, y2, fill: BLUE, fillOpacity });
  };
  const marks = [
    DATA.linked ? null : band(DATA.noiseSd, 0.14),
    band(0, 0.28),
    Plot.lineY(x, { x, y: mean.map(onDataScale), stroke: BLUE, strokeWidth: 1.3 }),
    Plot.dot(x, { x, y: DATA.linked ? reading : reading.map(onDataScale), r: x.length > 400 ? 1.1 : 2, fill: "#111" }),
  ];
  draw("series", { x: timeScale, y: { grid: true, label: DATA.value }, marks }, 0.34);
  for (const ring of document.querySelectorAll(".map circle"))
    Object.entries({ cx: station.at[0], cy: station.at[1], visibility: "visible" }).forEach(([name, value]) =>
      ring.setAttribute(name, String(value)),
    );
}

export function drawResiduals(): void {
  const { histogram, quantiles, scatter, overTime } = DATA.residuals;
  const normal = Array.from({ length: 101 }, (_, k) => k / 10 - 5).map((z) => [
    z,
    Math.exp((-z * z) / 2) / Math.sqrt(2 * Math.PI),
  ]);
  const error = { label: "error", grid: true };
  draw("histogram", {
    x: { label: "error" },
    y: { label: "density" },
    marks: [
      Plot.rectY(histogram, { x1: "from", x2: "to", y: "density", fill: BLUE, fillOpacity: 0.5 }),
      Plot.line(normal, { stroke: RED }),
    ],
  });
  draw("quantiles", {
    x: { label: "normal quantile" },
    y: error,
    marks: [
      Plot.line(quantiles, { x: "normal", y: "normal", stroke: RED }),
      Plot.dot(quantiles, { x: "normal", y: "found", r: 2, fill: BLUE }),
    ],
  });
  draw("scatter", {
    x: {
      label: DATA.scale && !DATA.linked ? `predicted, on the ${DATA.scale} scale` : "predicted",
      ...(DATA.linked && DATA.scale === "log" && { type: "log", tickFormat: "~g", ticks: 5 }),
    },
    y: error,
    marks: [
      Plot.dot(scatter, { x: "predicted", y: "score", r: 1.5, fill: BLUE, fillOpacity: 0.45 }),
      Plot.ruleY([0], { stroke: RED }),
    ],
  });
  const [y1, y2] = [-1, 1].map((side) => overTime.map(({ mean, sd }) => mean + side * sd));
  const band = Plot.areaY(overTime, { x: "time", y1, y2, fill: BLUE, fillOpacity: 0.25 });
  draw("over-time", {
    x: timeScale,
    y: error,
    marks: [band, Plot.ruleY([-1, 1], { stroke: RED }), Plot.lineY(overTime, { x: "time", y: "mean", stroke: BLUE })],
  });
}

export function drawMarginals(): void {
  DATA.marginals.forEach(({ label, marks: [mode, lower, upper], value: x, density: y }, k) => {
    const within = x.map((value, i) => (value >= lower && value <= upper ? y[i] : NaN));
    const marks = [
      Plot.areaY(x, { x, y: within, fill: BLUE, fillOpacity: 0.25 }),
      Plot.lineY(x, { x, y, stroke: BLUE }),
      Plot.ruleX([mode], { stroke: RED }),
      Plot.ruleY([0]),
    ];
    draw(`marginal-${k}`, { x: { label, ticks: 5 }, y: { axis: null }, height: 150, marginLeft: 16, marks });
  });
}

export function drawSearch(): void {
  const { search } = DATA;
  const final = search.at(-1)?.theta ?? {};
  const steps = search.flatMap(({ step, theta }) =>
    Object.entries(theta).map(([name, value]) => ({ step, name, ratio: value / final[name] })),
  );
  const starts = Plot.ruleX(
    search.filter(({ level }, k) => k > 0 && level !== search[k - 1].level),
    { x: ({ step }) => step - 0.5, stroke: GREY, strokeDasharray: "3 3" },
  );
  const x = {
    label: "evaluation",
    domain: [0.5, search.length + 0.5],
    tickFormat: (step: number) => (Number.isInteger(step) ? String(step) : ""),
  };
  const path = Plot.line(steps, { x: "step", y: "ratio", stroke: "name", marker: "dot" });
  draw(
    "path",
    {
      x,
      y: { type: "log", grid: true, label: "times the final estimate", tickFormat: "~g", ticks: 5 },
      color: { legend: true },
      marks: [starts, path],
    },
    0.28,
  );
  const gap = Plot.line(search, { x: "step", y: "shortfall", stroke: "level", marker: "dot" });
  const top = Math.max(1, ...search.map(({ shortfall }) => shortfall));
  const ticks = [0, ...Array.from({ length: Math.floor(Math.log10(top)) + 1 }, (_, k) => 10 ** k)];
  draw(
    "shortfall",
    {
      x,
      y: {
        type: "symlog",
        grid: true,
        label: "log posterior below its level's best",
        ticks,
        tickFormat: "~s",
        domain: [0, top],
      },
      color: { legend: true, scheme: "Dark2", domain: new Set(search.map(({ level }) => level)) },
      marks: [starts, gap],
    },
    0.22,
  );
}
