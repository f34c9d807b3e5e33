import { USUAL_TOLERANCE } from "../domains/rbmc/effort.js";
import { FLOW } from "../fields/field-shape.js";
import { cellCount, isVolume, smallestAngle, smallestDihedral } from "../mesh/mesh.js";
import { counted, short } from "../words.js";
import type { Estimate } from "./estimate.js";
import { CLEAR_MARGIN, edgeAtSites, FEW_SITES } from "./mesh-choice.js";
import type { Residuals, SiteFinding } from "./residuals.js";
import { MODE_ERROR } from "./sampling.js";
import { flow, rimCondition, roughness, smoothness, type Verdict } from "./shape-checks.js";
import { shapeSummary } from "./shape-summary.js";
import { knotLabel } from "./timeline.js";

export interface Units {
  readonly length: string;
  readonly time: string;
  readonly value: string;
}

/**
 * One question that is asked of a fit. If it did not pass, the message gives the finding, the figure and the remedy.
 */
export interface Check {
  name: string;
  passed: boolean;
  message: string;
}

/** A fit with all that its checks look at. */
export interface Examined extends Estimate {
  readonly units: Units;
  /** The deviation of the value about its regression. */
  readonly spread: number;
  readonly residuals?: Residuals;
  nameOf(site: number): string;
}

const spatialRange = ({ mode, units }: Examined, range = mode.probe.theta.rangeSpace) =>
  `The spatial range, ${short(range)} ${units.length},`;
const temporalRange = ({ mode, units }: Examined) =>
  `The temporal range, ${short(mode.probe.theta.rangeTime)} ${units.time},`;

function convergence({ mode, posterior }: Examined): Verdict {
  if (mode.stop === "converged")
    return mode.free.length > 0 ? [true, "The search for the hyperparameters converged."] : undefined;
  // On whole numbers the Tweedie density grows without bound as the power nears 1.
  const isCounts = posterior.design.likelihood?.name === "tweedie" && mode.probe.theta.power < 1.02;
  const [why, remedy] = isCounts
    ? ["the power ran towards 1, as it does for counts", "Try --likelihood poisson or negative-binomial."]
    : mode.stop === "stalled"
      ? ["rounding left no step that improves the fit", "Hold a poorly determined one with --fix, or give --priors."]
      : ["it reached its limit of evaluations", "Raise --max-evaluations."];
  const distance = `${short(Math.sqrt(mode.squaredDecrement))} standard deviations from the mode`;
  return [false, `The search for the hyperparameters did not converge: ${why}, about ${distance}. ${remedy}`];
}

function rounding({ rounding: error, mode, posterior }: Examined): Verdict {
  if (error < 1e-3) return [true, "Rounding does not affect the digits that are shown."];
  const digits = Math.floor(-Math.log10(error));
  return [
    false,
    `The precision matrix is so ill-conditioned that rounding may leave ${digits > 0 ? `only ${digits}` : "none"} of the ` +
      `results' digits right. Hold ${mode.names.includes("noiseSd") ? "noiseSd larger or " : ""}a range shorter with --fix, or take a coarser mesh or ${posterior.system.model.shape?.smoothness ? "a lower --smoothness" : "time step"}.`,
  ];
}

function monteCarloDeviations({ sampled, mode }: Examined): Verdict {
  if (!sampled) return undefined;
  const largest = mode.probe.evidence.errors?.largest ?? 0;
  const finding = `The deviations are Monte Carlo estimates, and the least certain has a standard error of ${short(50 * largest)}%.`;
  if (!(largest > (sampled.tolerance ?? USUAL_TOLERANCE))) return [true, finding];
  return [false, `${finding} export lists each as sdError. Raise --overlap or --samples, or give --tolerance alone.`];
}

function monteCarloMode({ sampled, mode }: Examined): Verdict {
  if (!sampled || mode.free.length === 0) return undefined;
  const finding = `The random draws may have moved the hyperparameters by ${short(sampled.modeError)} of their posterior deviations`;
  if (!(sampled.modeError > 2 * MODE_ERROR)) return [true, `${finding}.`];
  return [false, `${finding}, and the intervals are wider for it. Raise --overlap or --samples.`];
}

function meshEdge(fit: Examined): Verdict {
  const { whereLeast = Infinity, whereGreatest = Infinity } = shapeSummary(fit).rangeCovariate ?? {};
  const [range, edge] = [Math.min(fit.posterior.rangeSpace, whereLeast, whereGreatest), edgeAtSites(fit.mesh)];
  const edgeText = `the mesh's edge at the sites, ${short(edge)} ${fit.units.length}`;
  if (range >= 2 * edge) return [true, `${spatialRange(fit, range)} is ${short(range / edge, 2)} times ${edgeText}.`];
  const finer = short(Math.max(range, edge) / 4);
  const remedy = isVolume(fit.posterior.mesh) ? `a --mesh with edges of ${finer}` : `--mesh-edge ${finer}`;
  return [
    false,
    `${spatialRange(fit, range)} is short against ${edgeText}, so it is not well resolved. Try ${remedy}.`,
  ];
}

function meshMargin(fit: Examined): Verdict {
  const { margin, reach } = fit.mesh;
  const range = fit.mode.probe.theta.rangeSpace;
  if (margin !== undefined) {
    const marginText = `the mesh's margin, ${short(margin)} ${fit.units.length}`;
    if (margin >= CLEAR_MARGIN * range) return [true, `${spatialRange(fit)} suits ${marginText}.`];
    return [
      false,
      `${spatialRange(fit)} is long against ${marginText}, so it and sigma are uncertain. The field is probably ` +
        `standing in for a trend: try the coordinates as --covariates.`,
    ];
  }
  const inside = reach();
  if (inside === undefined) return undefined;
  const asUsual = isVolume(fit.posterior.mesh) ? "" : ", as the default one does";
  const atRim = rimCondition(fit);
  if (atRim) return atRim;
  const finding = `Half of the sites lie within ${short(inside)} ${fit.units.length} of the mesh's rim`;
  if (inside >= 0.25 * range) return [true, `${finding}, which suits the spatial range.`];
  return [
    false,
    `${spatialRange(fit)} is long against the mesh's margin. ${finding}, where the field's variance is twice sigma², ` +
      `and more in corners. Try --boundary-condition normalised. Or unless the rim is a real barrier, let the mesh reach ${short(CLEAR_MARGIN * range, 2)} past the sites${asUsual}.`,
  ];
}

/** The number of cells with an angle below half a degree, and the worst of them. */
function slivers(cells: number, angleOf: (cell: number) => number): { count: number; worst: number; least: number } {
  let [count, worst, least] = [0, 0, Infinity];
  for (let c = 0; c < cells; c++) {
    const angle = angleOf(c);
    if (angle < 0.5) count++;
    if (angle < least) [worst, least] = [c, angle];
  }
  return { count, worst, least };
}

function triangles({ posterior: { mesh } }: Examined): Verdict {
  if (isVolume(mesh)) return undefined;
  const { count, worst, least } = slivers(cellCount(mesh), (t) => smallestAngle(mesh, t));
  if (count === 0) return undefined;
  return [
    false,
    `The mesh has ${counted(count, "nearly degenerate triangle")}, which cost accuracy. Triangle ${worst}, counted from 0, ` +
      `has an angle of ${short(least, 2)}°. Mesh it again with a bound on the angles, or leave out --mesh.`,
  ];
}

function tetrahedra({ posterior: { mesh } }: Examined): Verdict {
  if (!isVolume(mesh)) return undefined;
  const { count, worst, least } = slivers(cellCount(mesh), (c) => smallestDihedral(mesh, c));
  if (count === 0) return undefined;
  return [
    false,
    `The mesh has ${counted(count, "nearly flat cell")}, which cost accuracy. Tetrahedron ${worst}, counted from 0, has an ` +
      `angle of ${short(least, 2)}° between two faces. Mesh it again, and let the mesher optimise the cells' shapes.`,
  ];
}

function timeStep(fit: Examined): Verdict {
  const { timeline } = fit.posterior.design;
  if (!timeline) return undefined;
  const range = fit.mode.probe.theta.rangeTime;
  const stepText = `the time step, ${short(timeline.step)} ${timeline.step === 1 ? fit.units.time.slice(0, -1) : fit.units.time}`;
  if (range >= 1.5 * timeline.step)
    return [true, `${temporalRange(fit)} is ${short(range / timeline.step, 2)} times ${stepText}.`];
  return [
    false,
    `${temporalRange(fit)} is short against ${stepText}, so it is not well resolved, and one time says little about the ` +
      `next. If the data have finer times, try a shorter --time-step. If not, trust no prediction between them.`,
  ];
}

const durationOf = ({
  posterior: {
    design: { timeline },
  },
}: Examined) => (timeline ? (timeline.knots - 1) * timeline.step : Infinity);

function seriesLength(fit: Examined): Verdict {
  if (!fit.mode.free.includes("rangeTime")) return undefined;
  const series = `the series, ${short(durationOf(fit))} ${fit.units.time}`;
  if (fit.mode.probe.theta.rangeTime <= durationOf(fit))
    return [true, `${temporalRange(fit)} is shorter than ${series}.`];
  const remedy = fit.sites.on
    ? "a season or a trend that --season or --covariates could take"
    : "lasting offsets of the sites: try --site-effects on";
  return [
    false,
    `${temporalRange(fit)} is longer than ${series}. The fit lies on a ridge, along which the ranges and sigma trade off. ` +
      `The field may be standing in for ${remedy}.`,
  ];
}

function season(fit: Examined): Verdict {
  const period = fit.posterior.design.season?.period ?? 0;
  const { time } = fit.units;
  if (period <= 2 * durationOf(fit)) return undefined;
  return [
    false,
    `The season's period, ${period} ${time}, is far longer than the series, ${short(durationOf(fit))} ${time}, so its ` +
      `effects and the intercept can hardly be told apart. Give --season in ${time}, or leave it out.`,
  ];
}

function amountOfData({ posterior, mode }: Examined): Verdict {
  const [sites, knots] = [posterior.sites[0].length, posterior.design.timeline?.knots ?? 1];
  const lacking =
    sites < FEW_SITES && mode.free.includes("rangeSpace")
      ? `${counted(sites, "site")} are too few to estimate rangeSpace`
      : knots < 5 && mode.free.includes("rangeTime") && `${counted(knots, "time")} are too few to estimate rangeTime`;
  return lacking
    ? [false, `${lacking} well. Add data, hold it with --fix, or state what you know in --priors.`]
    : undefined;
}

/** The default priors alone leave a logarithm a deviation of about 1. At this one they know as much as the data. */
const VAGUE = 0.7;

function determined({ mode, logSd }: Examined): Verdict {
  if (mode.free.length === 0) return undefined;
  // A flow and the smoothness are on other scales, and their intervals speak for themselves.
  const isVague = (_: unknown, i: number) => !(logSd[i] < VAGUE) && ![...FLOW, "smoothness"].includes(mode.free[i]);
  const vague = mode.free.filter(isVague);
  if (vague.length === 0) return [true, "The data determine every hyperparameter."];
  const factor = Math.exp(Math.min(20, 3.92 * Math.max(...logSd.filter(isVague))));
  const [their, them] = vague.length > 1 ? ["the widest", "them"] : ["its", "it"];
  return [
    false,
    `The data hardly determine ${vague.join(" and ")}: ${their} 95% interval spans a factor of ${factor < 1e4 ? short(factor, 2) : "over 10,000"}. ` +
      `Hold ${them} with --fix, or state what you know in --priors.`,
  ];
}

function noise({ mode, logSd, spread }: Examined): Verdict {
  const at = mode.free.indexOf("noiseSd");
  if (at < 0) return undefined;
  const { noiseSd } = mode.probe.theta;
  const finding = `The noise, ${short(noiseSd)}, is ${short((100 * noiseSd) / spread, 2)}% of the readings' spread`;
  if (noiseSd > (logSd[at] < VAGUE ? 0.01 : 0.1) * spread) return [true, `${finding}.`];
  return [
    false,
    `${finding}, so near zero that the field passes through the readings and the error bars at the sites may be too ` +
      `narrow. Check for repeated or interpolated rows, or hold noiseSd at the instruments' error with --fix.`,
  ];
}

/** Beyond this, the smooth density that stands in for the posterior of the hyperparameters misses its own points. */
const MISFIT = 0.5;

function integration({ integrated }: Examined): Verdict {
  if (!integrated) return undefined;
  const { points, failures, misfit, higher } = integrated;
  if (higher) {
    const start = Object.entries(higher.at).map(([name, value]) => `${name}=${Number(value.toPrecision(3))}`);
    return [
      false,
      `The search missed the highest mode: the integration met a point whose log posterior is higher by ${short(higher.by)}. ` +
        `The estimates and the maps belong to the lower one. Fit again with --start ${start.join(",")}.`,
    ];
  }
  const effective = 1 / points.reduce((sum, { weight }) => sum + weight ** 2, 0);
  const finding = `The posterior is mixed over ${counted(points.length, "point")}, which weigh as ${short(effective, 2)} equal ones would`;
  if (failures === 0 && misfit <= MISFIT && effective >= Math.min(1.5, points.length / 3)) return [true, `${finding}.`];
  return [
    false,
    `${finding}${failures > 0 ? `, and ${failures} more could not be evaluated` : ""}. The hyperparameters are far from ` +
      `normal, so their marginals and the mixture are rough. Hold a poorly determined one with --fix, or give --priors.`,
  ];
}

/** Scores that scatter this much more than they should. */
const OVERDISPERSED = 1.2;

function dispersion({ residuals, posterior }: Examined): Verdict {
  const name = posterior.design.likelihood?.name;
  if (!residuals || !name || residuals.score.length < 100 || residuals.score.some(Number.isNaN)) return undefined;
  const spread = Math.sqrt(residuals.score.reduce((sum, score) => sum + score * score, 0) / residuals.score.length);
  const finding = `The readings scatter ${short(spread)} times as much as the ${name} likelihood expects`;
  if (spread < OVERDISPERSED) return [true, `${finding}.`];
  const remedy = name === "poisson" ? "--likelihood negative-binomial" : "--site-effects on, or more --covariates";
  const offset = posterior.design.offset === undefined ? "" : " Check also that the offset is on the link's scale.";
  return [false, `${finding}, so the intervals are too narrow. Try ${remedy}.${offset}`];
}

function describeSite({ site, kind, size, position = 0 }: SiteFinding, { nameOf, posterior }: Examined): string {
  const { timeline } = posterior.design;
  const off = `${short(Math.abs(size))} ${size > 0 ? "high" : "low"}`;
  if (kind === "reading")
    return `${nameOf(site)} reads ${off}${timeline ? ` at ${knotLabel(timeline, position)}` : ""}`;
  return `${nameOf(site)} ${kind === "offset" ? `reads ${off} throughout` : `is typically off by ${short(size)}`}`;
}

function stations(fit: Examined): Verdict {
  if (!fit.residuals) return undefined;
  const { outliers, sampled } = fit.residuals;
  const among = sampled ? ", in a sample of the rows" : "";
  if (outliers.length === 0) return [true, `No station stands out from its neighbours${among}.`];
  const listed = outliers.slice(0, 3).map((finding) => describeSite(finding, fit));
  const lasting = !fit.sites.on && outliers.some(({ kind }) => kind === "offset");
  return [
    false,
    `${counted(outliers.length, "outlying station")}${among}: ${listed.join("; ")}${outliers.length > 3 ? "; and more" : ""}. ` +
      `Check ${outliers.length > 1 ? "their" : "its"} readings, units and coordinates, and correct or remove what is wrong.` +
      (lasting ? " --site-effects on allows for lasting offsets." : ""),
  ];
}

// prettier-ignore
const CHECKS = {
  convergence, rounding, monteCarloDeviations, monteCarloMode, meshEdge, meshMargin, triangles, tetrahedra, timeStep,
  seriesLength, smoothness, roughness, flow, season, amountOfData, determined, noise, integration, dispersion, stations,
};

export function checkFit(fit: Examined): Check[] {
  return Object.entries(CHECKS).flatMap(([name, ask]) => {
    const verdict = ask(fit);
    return verdict ? { name, passed: verdict[0], message: verdict[1] } : [];
  });
}

/** The warnings that put every number of a fit in doubt, and so go with each use of it. */
export const doubtsOf = (warnings: readonly string[]): string[] =>
  warnings.filter((warning) =>
    /^The (search .* did not converge|precision matrix is so ill-conditioned)/.test(warning),
  );
