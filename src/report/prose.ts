// The parts of the report that are words and tables.
import { PLAIN_NAMES } from "../fields/models.js";
import { modelUnitOf, type Design } from "../inference/design.js";
import { Z_95 } from "../inference/response.js";
import { describeDropped } from "../inference/remarks.js";
import type { Summary } from "../inference/summary.js";
import { counted } from "../words.js";
import { markup, type Markup } from "./markup.js";

const figure = (value: number) =>
  (Math.abs(value) >= 1e7 || (Math.abs(value) < 1e-4 && value !== 0)
    ? value.toExponential(2)
    : value.toLocaleString("en-US", { maximumSignificantDigits: 3 })
  ).replace(/^-/, "−");

const MEANINGS: Record<string, [title: string, meaning: string]> = {
  rangeSpace: ["Spatial range", "Places farther apart than this have little in common."],
  rangeTime: ["Temporal range", "After this long, the field has largely forgotten its state."],
  sigma: ["Field deviation", "How much the smooth field varies about the trend."],
  noiseSd: ["Noise", "How far a single reading strays from the field: instrument error and very local change."],
  siteSd: ["Station offsets", "How much stations differ from their surroundings in a lasting way."],
};

export function overview({ observations, time, model, mesh, converged }: Summary): Markup {
  const period = time.first !== undefined && `, from ${time.first} to ${time.last}`;
  const plain = Object.entries(PLAIN_NAMES).find(([, name]) => name === model)?.[0];
  const dropped = observations.dropped > 0 && ` Left out: ${describeDropped(observations.droppedByReason)}.`;
  return markup`<p class="lead">${counted(observations.used, "reading")} at ${counted(observations.sites, "site")}${period}.${dropped}
    Model ${model}${plain && ` (${plain})`} on ${counted(mesh.nodes, "node")}${time.knots > 1 && ` × ${counted(time.knots, "time")}`}.</p>
    ${!converged && markup`<p class="alarm">This fit did not converge. Do not rely on its numbers.</p>`}`;
}

export function verdict({ checks, warnings }: Summary): Markup {
  const text =
    warnings.length > 0
      ? `${warnings.length} of ${counted(checks.length, "check")} to look at`
      : `All ${counted(checks.length, "check")} passed`;
  return markup`<a class="verdict ${warnings.length > 0 ? "failed" : "passed"}" href="#checks">${text}</a>`;
}

function effectMeaning(name: string, { covariates }: Design): string {
  if (name === "intercept")
    return covariates.length > 0 ? "The level where all covariates are zero." : "The overall level.";
  if (covariates.some((covariate) => covariate.name === name)) return `The change for each unit of ${name}.`;
  const category = covariates.find((covariate) => covariate.levels && name.startsWith(`${covariate.name}=`));
  return category ? `The difference from ${category.levels?.[0]}.` : "The height of one wave of the season.";
}

const MOST_EFFECTS = 2000;

export function estimates({ hyperparameters, fixedEffects }: Summary, design: Design): Markup {
  const row = (title: Markup, meaning: string, estimate: string, interval: string) =>
    markup`<tr><th scope="row">${title}<small>${meaning}</small></th><td>${estimate}</td><td>${interval}</td></tr>`;
  const own = Object.entries(hyperparameters).map(([name, { estimate, lower, upper, unit, fixed }]) => {
    const [title, meaning] = MEANINGS[name] ?? [name, ""];
    const shown = unit === design.value && !design.valueUnit ? "" : ` ${unit}`;
    return row(
      markup`${title} <code>${name}</code>`,
      meaning,
      figure(estimate) + shown,
      fixed ? "held" : `${figure(lower)} to ${figure(upper)}`,
    );
  });
  const effects = Object.entries(fixedEffects)
    .slice(0, MOST_EFFECTS)
    .map(([name, { mean, sd }]) =>
      row(
        markup`${name.slice(0, 200)}`,
        effectMeaning(name, design).slice(0, 300),
        figure(mean),
        `${figure(mean - Z_95 * sd)} to ${figure(mean + Z_95 * sd)}`,
      ),
    );
  const head = (title: string) =>
    markup`<tr class="head"><th scope="col">${title}</th><th scope="col">Estimate</th><th scope="col">95% interval</th></tr>`;
  const unit = design.valueUnit ? modelUnitOf(design) : `the units of ${modelUnitOf(design)}`;
  return markup`<table>${head("The field")}${own}${head("Fixed effects")}${effects}</table>
    <p class="aside">Deviations and effects are in ${unit}. The intervals of the effects, and the maps, take the field's
    estimates as known.</p>`;
}

export function checkList({ checks, notes }: Summary): Markup {
  const items = checks
    .toSorted((a, b) => Number(a.passed) - Number(b.passed))
    .map(
      ({ passed, message }) =>
        markup`<li class="${passed ? "passed" : "failed"}"><b>${passed ? "Passed" : "Warning"}</b><span>${message}</span></li>`,
    );
  const read =
    notes.length > 0 &&
    markup`<h3>How the data were read</h3><ul>${notes.map((note) => markup`<li>${note}</li>`)}</ul>`;
  return markup`<ul class="checks">${items}</ul>${read}`;
}

export function provenance(summary: Summary, command: string, version: string): Markup {
  const { method, workers, kernels, seconds, siteEffects, logMarginalLikelihood: evidence, time } = summary;
  const shown = command.length > 100_000 ? `${command.slice(0, 100_000)} ...` : command;
  return markup`<pre><code id="command">${shown}</code></pre>
    <p class="aside">Whittle ${version}, ${method} method, ${seconds.total.toFixed(1)} s on ${counted(workers, "worker")} with the ${kernels} kernels.
    ${time.knots > 1 && `Site effects ${siteEffects.on ? "on" : "off"}: ${siteEffects.reason}.`}
    ${evidence !== null && `Log evidence ${evidence.toFixed(2)}.`} Coastlines are Natural Earth's.</p>`;
}
