import { USUAL_TOLERANCE } from "../domains/rbmc/effort.js";
import type { Estimate } from "./coordinator.js";
import { CLEAR_MARGIN, edgeAtSites } from "./mesh-choice.js";
import { MODE_ERROR } from "./sampling.js";

export interface Units {
  readonly length: string;
  readonly time: string;
}

const short = (value: number) => String(Number(value.toPrecision(3)));

/** The warnings that put every number of a fit in doubt, and so go with each use of it. */
export const doubtsOf = (warnings: readonly string[]): string[] =>
  warnings.filter((warning) => /did not converge|ill-conditioned/.test(warning));

/** What looks wrong with a fit. Each warning gives the finding, the figure and the remedy. */
export function checkFit({ mode, logSd, mesh, sites, posterior, rounding, sampled }: Estimate, units: Units): string[] {
  const { rangeSpace, rangeTime } = mode.probe.theta;
  const { timeline } = posterior.design;
  const range = `The spatial range, ${short(rangeSpace)} ${units.length},`;
  const warnings: string[] = [];

  if (mode.stop !== "converged") {
    const [why, remedy] =
      mode.stop === "stalled"
        ? ["rounding left no step that improves the fit", "Hold a poorly determined one with --fix, or give --priors."]
        : ["it reached its limit of evaluations", "Raise --max-evaluations."];
    warnings.push(
      `The search for the hyperparameters did not converge: ${why}, about ` +
        `${short(Math.sqrt(mode.squaredDecrement))} standard deviations from the mode. ${remedy}`,
    );
  }
  if (!(rounding < 1e-3)) {
    const digits = Math.floor(-Math.log10(rounding));
    warnings.push(
      `The precision matrix is so ill-conditioned that rounding may leave ${digits > 0 ? `only ${digits}` : "none"} of the ` +
        `results' digits right. Hold noiseSd larger or a range shorter with --fix, or take a coarser mesh or time step.`,
    );
  }
  const largestError = mode.probe.evidence.errors?.largest ?? 0;
  if (sampled && largestError > (sampled.tolerance ?? USUAL_TOLERANCE)) {
    warnings.push(
      `The deviations are Monte Carlo estimates, and the least certain has a standard error of ${short(50 * largestError)}%. ` +
        `export lists each as sdError. Raise --overlap or --samples, or give --tolerance alone.`,
    );
  }
  if (sampled && sampled.modeError > 2 * MODE_ERROR) {
    warnings.push(
      `The random draws may have moved the hyperparameters by ${short(sampled.modeError)} of their posterior deviations, ` +
        `and the intervals are wider for it. Raise --overlap or --samples.`,
    );
  }
  const edge = edgeAtSites(mesh);
  if (rangeSpace < 2 * edge) {
    warnings.push(
      `${range} is short against the mesh's edge at the sites, ${short(edge)} ${units.length}, so it is not well ` +
        `resolved. Try --mesh-edge ${short(Math.max(rangeSpace, edge) / 4)}.`,
    );
  }
  if (mesh.margin !== undefined && mesh.margin < CLEAR_MARGIN * rangeSpace) {
    warnings.push(
      `${range} is long against the mesh's margin, ${short(mesh.margin)} ${units.length}, so it and sigma are ` +
        `uncertain. The field is probably standing in for a trend: try the coordinates as --covariates.`,
    );
  }
  const duration = timeline ? (timeline.knots - 1) * timeline.step : Infinity;
  if (mode.free.includes("rangeTime") && rangeTime > duration) {
    const remedy = sites.on
      ? "a season or a trend that --season or --covariates could take"
      : "lasting offsets of the sites: try --site-effects on";
    warnings.push(
      `The temporal range, ${short(rangeTime)} ${units.time}, is longer than the series, ${short(duration)} ${units.time}. ` +
        `The fit lies on a ridge, along which the ranges and sigma trade off. The field may be standing in for ${remedy}.`,
    );
  }
  const { season } = posterior.design;
  if (season && season.period > 2 * duration) {
    warnings.push(
      `The season's period, ${season.period} ${units.time}, is far longer than the series, ${short(duration)} ${units.time}, ` +
        `so its effects and the intercept can hardly be told apart. Give --season in ${units.time}, or leave it out.`,
    );
  }
  mode.free.forEach((name, i) => {
    if (logSd[i] < 1.5) return;
    warnings.push(
      `The data hardly determine ${name}: its 95% interval spans a factor of more than 300. ` +
        `Hold it with --fix, or state what you know in --priors.`,
    );
  });
  return warnings;
}
