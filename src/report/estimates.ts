// The report's tables.
import { modelUnitOf, type Design } from "../inference/design.js";
import { randomSdOf } from "../inference/hyperparameters.js";
import type { LeaveOneOutScores } from "../inference/leave-one-out.js";
import { Z_95 } from "../inference/response.js";
import { shapeSentences } from "../inference/shape-summary.js";
import type { Summary } from "../inference/summary.js";
import { counted } from "../words.js";
import { markup, type Markup } from "./markup.js";

const figure = (value: number) =>
  (Math.abs(value) >= 1e7 || (Math.abs(value) < 1e-4 && value !== 0)
    ? value.toExponential(2)
    : value.toLocaleString("en-US", { maximumSignificantDigits: 3 })
  ).replace(/^-/, "−");

type Meaning = [title: string, meaning: string];

const MEANINGS: Partial<Record<string, Meaning>> = {
  rangeSpace: ["Spatial range", "Places farther apart than this have little in common."],
  rangeTime: ["Temporal range", "After this long, the field has largely forgotten its state."],
  sigma: ["Field deviation", "How much the smooth field varies about the trend."],
  noiseSd: ["Noise", "How far a single reading strays from the field: instrument error and very local change."],
  siteSd: ["Station offsets", "How much stations differ from their surroundings in a lasting way."],
  spatialFieldRange: ["Second range", "The spatial range of the second field, which does not change in time."],
  spatialFieldSigma: ["Second field's deviation", "How much that field varies."],
  stretchEast: ["Stretch", "Above 1, the range is longer from west to east than from south to north."],
  stretchNortheast: ["Diagonal stretch", "Above 1, the range is longer to the northeast than to the northwest."],
  smoothness: ["Smoothness", "At 0.5 the field is rough at every scale, and above 1 it has slopes."],
  rangeRatio: ["Change of range", "The factor on the range for each standard deviation of its covariate."],
  flowEast: ["Flow to the east", "How fast the field's features drift. Below 0 they go west."],
  flowNorth: ["Flow to the north", "Below 0 they go south."],
};

const OF_FAMILIES: Partial<Record<string, Meaning>> = {
  "negative-binomial size": [
    "Size",
    "A count with the mean μ has the variance μ + μ²/size. A large size is Poisson's law.",
  ],
  "gamma shape": ["Shape", "A reading's deviation is its mean over the square root of this."],
  "tweedie dispersion": ["Dispersion", "A reading with the mean μ has the variance dispersion × μ^power."],
  "tweedie power": ["Power", "Near 1 the readings behave like counts, and near 2 like amounts with no zeros."],
};

function meaningOf(name: string, { groups, likelihood }: Design): Meaning {
  const group = groups.find((own) => randomSdOf(own.name) === name);
  if (group)
    return ["Random effects", `How much the ${counted(group.levels.length, "level")} of ${group.name} differ.`];
  return MEANINGS[name] ?? OF_FAMILIES[`${likelihood?.name} ${name}`] ?? ["", "A parameter of the likelihood."];
}

function effectMeaning(name: string, { covariates }: Design): string {
  if (name === "intercept")
    return covariates.length > 0 ? "The level where all covariates are zero." : "The overall level.";
  if (covariates.some((covariate) => covariate.name === name)) return `The change for each unit of ${name}.`;
  const category = covariates.find((covariate) => covariate.levels && name.startsWith(`${covariate.name}=`));
  return category ? `The difference from ${category.levels?.[0]}.` : "The height of one wave of the season.";
}

const MOST_EFFECTS = 2000;

const row = (title: Markup | string, meaning: string, ...cells: string[]) =>
  markup`<tr><th scope="row">${title}${meaning && markup`<small>${meaning}</small>`}</th>${cells.map((cell) => markup`<td>${cell}</td>`)}</tr>`;

const head = (title: string) =>
  markup`<tr class="head"><th scope="col">${title}</th><th scope="col">Estimate</th><th scope="col">95% interval</th></tr>`;

const effectRows = (effects: Summary["fixedEffects"], explain: (name: string) => string) =>
  Object.entries(effects)
    .slice(0, MOST_EFFECTS)
    .map(([name, { mean, sd }]) => {
      const interval = `${figure(mean - Z_95 * sd)} to ${figure(mean + Z_95 * sd)}`;
      return row(name.slice(0, 200), explain(name).slice(0, 300), figure(mean), interval);
    });

export function estimates(summary: Summary, design: Design): Markup {
  const { hyperparameters, fixedEffects, integration } = summary;
  const own = Object.entries(hyperparameters).map(([name, { estimate, lower, upper, unit, fixed }]) => {
    const [title, meaning] = meaningOf(name, design);
    const shown = !unit || (unit === design.value && !design.valueUnit) ? "" : ` ${unit}`;
    const interval = fixed ? "held" : `${figure(lower)} to ${figure(upper)}`;
    return row(markup`${title} <code>${name}</code>`, meaning, figure(estimate) + shown, interval);
  });
  const effects = effectRows(fixedEffects, (name) => effectMeaning(name, design));
  const unit = design.valueUnit ? modelUnitOf(design) : `the units of ${modelUnitOf(design)}`;
  const allowance = integration
    ? `are mixed over ${counted(integration.points, "setting")} of the hyperparameters, and so allow for their uncertainty`
    : "take the hyperparameters' estimates as known. --integrate allows for their uncertainty";
  return markup`<table>${head("Hyperparameters")}${own}${head("Fixed effects")}${effects}</table>
    <p class="aside">${shapeSentences(summary).join(" ")} Deviations and effects are in ${unit}. The intervals of the effects, and the maps, ${allowance}.</p>`;
}

export const randomEffects = ({ randomEffects: groups = {} }: Summary): Markup[] =>
  Object.entries(groups).map(([name, levels]) => {
    const count = Object.keys(levels).length;
    const rest = count > MOST_EFFECTS && markup`<p class="aside">summary.json has the rest.</p>`;
    return markup`<details><summary>The effects of the ${counted(count, "level")} of ${name}</summary>
      <table>${head(name)}${effectRows(levels, () => "")}</table>${rest}</details>`;
  });

export function scoreTable({
  rmse,
  mae,
  crps,
  coverage,
  logScore,
  waic,
  effectiveParameters,
}: LeaveOneOutScores): Markup {
  const rows = [
    row("Root mean square error", "", figure(rmse)),
    row("Mean absolute error", "", figure(mae)),
    coverage !== undefined && row("Readings in their 95% intervals", "", `${(100 * coverage).toFixed(1)}%`),
    crps !== undefined && row("CRPS", "Judges the error and the error bar together. Lower is better.", figure(crps)),
    logScore !== undefined &&
      row("Log score", "Minus the mean log density of a reading. Lower is better.", logScore.toFixed(4)),
    row(
      "WAIC",
      `With ${figure(effectiveParameters)} effective parameters. Lower is better, among fits of the same rows.`,
      waic.toFixed(1),
    ),
  ];
  return markup`<table>${rows}</table>`;
}
