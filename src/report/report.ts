import { readFileSync } from "node:fs";
import { isDerived, type Design } from "../inference/design.js";
import type { PosteriorReader } from "../inference/posterior-reader.js";
import type { Family } from "../inference/likelihoods/family.js";

import type { Residuals } from "../inference/residuals.js";
import type { Summary } from "../inference/summary.js";
import { isVolume, nodeCount, pointAt, type Mesh } from "../mesh/mesh.js";
import { VERSION } from "../version.js";
import { counted, short } from "../words.js";
import { marginalCharts, residualCharts, searchSteps } from "./charts.js";
import { dotLayer, earthLayer, edgesInSight, LAYER_STYLE, meshLayer, MOST_SITES, scaleBar } from "./layers.js";
import { mappedSurface, mapsOf } from "./maps.js";
import { estimates, randomEffects, scoreTable } from "./estimates.js";
import { Markup, markup } from "./markup.js";
import { checkList, overview, provenance, verdict } from "./prose.js";
import type { ReportData } from "./report-data.js";
import { seriesOf } from "./series.js";
import { viewOf, type View } from "./view.js";

export interface Reported {
  readonly summary: Summary;
  readonly reader: PosteriorReader;
  readonly residuals: Residuals;
  readonly family?: Family;
  /** The sites as points in space. */
  readonly points: Float64Array;
  readonly nameOf: (site: number) => string;
  readonly command: string;
}

/** A finer mesh would be a grey blur. */
const FINEST_DRAWN = 15_000;

const asset = (name: string) => new Markup(readFileSync(new URL(`page/${name}`, import.meta.url), "utf8"));

const scaleOf = ({ likelihood, transform }: Design): ReportData["scale"] =>
  likelihood?.link === "own" ? undefined : (likelihood?.link ?? transform);

/** What the first map shows. Undoing a transform or a link turns a mean into a median. */
function levelCaption({ value, valueUnit, likelihood, transform }: Design): string {
  if (likelihood?.link === "own") return `Mean of the linear predictor of ${value}`;
  if (likelihood?.link === "logit") return `Median of the probability of ${value}`;
  return `${likelihood ? "Median of the expected" : transform ? "Median of" : "Mean of"} ${value}${valueUnit ? `, ${valueUnit}` : ""}`;
}

function mapSection(
  { reader, summary, points, residuals }: Reported,
  view: View,
  surface: Mesh,
  { map, scale }: ReportData,
): Markup {
  const { design, mesh } = reader.estimate.posterior;
  const isDrawn = nodeCount(surface) <= FINEST_DRAWN;
  const odd = Float64Array.from(residuals.outliers.slice(0, 200).flatMap(({ site }) => pointAt(points, site)));
  const layers = [
    isDrawn ? meshLayer(edgesInSight(view, surface)) : "",
    earthLayer(view),
    dotLayer("outliers", view, odd),
    dotLayer("sites", view, points),
    scaleBar(view, summary.mesh.unit),
  ].join("");
  const figure = (
    id: string,
    caption: string,
    drawn: Markup,
  ) => markup`<figure id="${id}"><figcaption>${caption}</figcaption>
    <div class="map" style="aspect-ratio:${view.width}/${view.height};max-width:${Math.round((72 * view.width) / view.height)}vh"><canvas role="img" aria-label="${caption}"></canvas>
    <svg viewBox="0 0 ${view.width} ${view.height}" aria-hidden="true">${drawn}<circle r="14" visibility="hidden"/></svg></div><div class="legend"></div></figure>`;
  const toggle = (id: string, label: string, isOn: boolean) =>
    markup`<label><input type="checkbox" id="${id}" ${isOn && "checked"}> ${label}</label>`;
  const isTimed = map.times.length > 1;
  const held = design.covariates.filter(({ name }) => !isDerived(design, name)).map(({ name }) => name);
  const remarks = [
    isVolume(mesh) &&
      `The maps are the section of the volume at ${design.coordinates[2]} = ${short(surface.vertices[2], 6)}, with the sites of all heights. whittle export gives the whole field.`,
    held.length > 0 && `These covariates are held at their means: ${held.join(", ")}.`,
    design.offset && `The offset, ${design.offset}, is held at 0.`,
    design.groups.length > 0 && `The effects of ${design.groups.map(({ name }) => name).join(", ")} are left out.`,
    map.times.length < summary.time.knots &&
      `${map.times.length} of the ${counted(summary.time.knots, "time")} are shown.`,
    points.length / 3 > MOST_SITES && "A sample of the sites is shown.",
    !isDrawn && "The mesh is too fine to draw.",
    odd.length > 0 && "Outlying stations are marked in magenta.",
    view.kind === "surface" && "The surface is seen from one side.",
    "whittle predict gives exact values anywhere.",
  ];
  return markup`<section id="maps"><h2>Maps</h2>
    ${isTimed && markup`<div class="slider"><input type="range" id="time" min="0" max="${map.times.length - 1}" value="${map.times.length >> 1}" aria-label="Time"><output for="time"></output></div>`}
    <div class="pair">${figure("mean", levelCaption(design), markup`<g>${new Markup(layers)}</g>`)}
    ${figure("sd", `Its standard deviation${scale ? `, on the ${scale} scale` : ""}`, markup``)}</div>
    <div class="toggles">${toggle("show-sites", "Sites", points.length / 3 <= 3000)}${isDrawn && toggle("show-mesh", "Mesh", false)}${isTimed && toggle("one-scale", "Same colours at all times", false)}</div>
    <p class="aside">${remarks.filter(Boolean).join(" ")}</p></section>`;
}

function seriesSection({ series, linked, scale }: ReportData, { observations }: Summary): Markup | false {
  const options = series.map(({ name }, k) => markup`<option value="${k}">${name}</option>`);
  const some =
    series.length < observations.sites &&
    ` ${series.length} of the ${counted(observations.sites, "station")} are included, and a long series is thinned.`;
  return (
    series.length > 0 &&
    markup`<section id="station"><h2>A station's series</h2><label>Station <select>${options}</select></label><div class="chart" id="series"></div>
    <p class="aside">Dots are readings${scale === "logit" ? " as shares of their trials" : linked && !scale && " on the link's scale"}, and the line is the fit.
    The ${!linked && "dark "}band holds the true level with 95% probability${!linked && ", and the light band a new reading"}. A click on a map picks the nearest station.${some}</p></section>`
  );
}

function residualSection({ score, scores, sampled }: Residuals, { residuals, linked, scale }: ReportData): Markup {
  const chart = (id: string, title: string, hint: string) =>
    markup`<figure><figcaption>${title}<small>${hint}</small></figcaption><div class="chart" id="${id}"></div></figure>`;
  const remedy = linked ? "another --likelihood" : "--transform";
  const errors =
    linked && scores.coverage !== undefined
      ? "as normal scores, placed at random within the probability of a count or a zero"
      : "in standard deviations";
  const plots = markup`<p>The plots show the errors ${errors}.</p>
    <div class="pair">${chart("histogram", "Distribution", "It should follow the curve.")}
    ${chart("quantiles", "Against the normal law", `Ends that bend away are heavy tails. If one end does, try ${remedy}.`)}
    ${chart("scatter", "Against the prediction", `A funnel means that the noise grows with the level: try ${remedy}.`)}
    ${residuals.overTime.length > 0 && chart("over-time", "Over time", "The mean and one deviation each way. The band should stay near ±1.")}</div>`;
  return markup`<section id="residuals"><h2>Residuals</h2>
    <p>Each reading${sampled && ` in a sample of ${score.length.toLocaleString("en-US")}`} is set against what all the others predict for it.
    The scores are on the data's scale${scale && !linked && `, and the plots on the ${scale} scale`}. To leave out whole stations or periods, run <code>whittle validate</code>.</p>
    ${scoreTable(scores)}${!score.some(Number.isNaN) && plots}</section>`;
}

const marginalSection = ({ marginals }: ReportData): Markup | false =>
  marginals.length > 0 &&
  markup`<h3>Marginal posteriors</h3><div class="several">${marginals.map((_, k) => markup`<div class="chart" id="marginal-${k}"></div>`)}</div>
    <p class="aside">The shade is the 95% interval, and the red line the estimate, which is the joint mode of the logarithms.</p>`;

function searchSection({ search }: ReportData): Markup {
  const body =
    search.length > 0
      ? markup`<p>The search starts on cheap versions of the problem and ends on the whole. Each line should settle.</p>
        <div class="chart" id="path"></div><div class="chart" id="shortfall"></div>`
      : markup`<p>All hyperparameters were held, so there was no search.</p>`;
  return markup`<section id="search"><h2>The optimiser's path</h2>${body}</section>`;
}

/** One page that needs nothing else. All the user's own text in it is escaped. */
export function renderReport(reported: Reported): string {
  const { summary, reader, residuals, points, nameOf, command, family } = reported;
  const { design, mesh, noiseSd } = reader.estimate.posterior;
  const surface = mappedSurface(mesh, points);
  const view = viewOf(design, surface, design.bounds || isVolume(mesh) ? mesh.vertices : points);
  const data: ReportData = {
    value: design.valueUnit ? `${design.value}, ${design.valueUnit}` : design.value,
    scale: scaleOf(design),
    linked: design.likelihood !== undefined,
    dated: design.timeline !== undefined && design.timeline.unit !== "own",
    noiseSd,
    map: mapsOf(reader, view, surface),
    series: seriesOf(reader, residuals, { view, points, nameOf, family, allRows: summary.observations.used }),
    residuals: residualCharts(residuals, design.timeline),
    marginals: marginalCharts(summary),
    search: searchSteps(reader.estimate),
  };
  return markup`<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data:">
<title>${design.value}: a Whittle fit</title><link rel="icon" href="data:,">
<style>${asset("style.css")}${new Markup(LAYER_STYLE.replace(/(^|\})(?=.)/g, "$1.map "))}</style></head>
<body><main><header><h1>${design.value}</h1>${verdict(summary)}</header>${overview(summary)}
<noscript><p class="alarm">The maps and plots need JavaScript. The numbers and checks do not.</p></noscript>
${mapSection(reported, view, surface, data)}
<section id="estimates"><h2>Estimates</h2>${estimates(summary, design)}${marginalSection(data)}${randomEffects(summary)}</section>
<section id="checks"><h2>Checks</h2>${checkList(summary)}</section>
${seriesSection(data, summary)}${residualSection(residuals, data)}${searchSection(data)}
<section id="reproduce"><h2>To reproduce this fit</h2>${provenance(summary, command, VERSION)}</section></main>
<script type="application/json" id="data">${new Markup(JSON.stringify(data).replaceAll("<", "\\u003c"))}</script>
<script>${asset("main.js")}</script></body></html>
`.text;
}
