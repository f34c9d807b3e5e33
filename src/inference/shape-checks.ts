// The checks of a fit that only a field with a shape needs.
import { NEARLY_WHOLE, smoothnessBounds } from "../fields/field-shape.js";
import { short } from "../words.js";
import type { Estimate } from "./estimate.js";
import { edgeAtSites } from "./mesh-choice.js";
import { extentOf } from "./observations.js";
import { flowDoubt, flowShare, roughnessDoubt } from "./shape-doubts.js";
import { shapeSummary } from "./shape-summary.js";

/** Whether it passed and what to say; or nothing, if the question does not arise. */
export type Verdict = [passed: boolean, message: string] | undefined;

export function rimCondition({ posterior, mode }: Estimate): Verdict {
  const condition = posterior.system.model.shape?.boundaryCondition;
  if (!condition) return undefined;
  if (condition === "normalised" || mode.probe.theta.rangeSpace < extentOf(posterior.mesh.vertices))
    return [true, `The boundary condition ${condition} keeps the variance at the mesh's rim near sigma².`];
  return [
    false,
    `The spatial range is longer than the whole mesh, and then a Robin boundary leaves the variance well below sigma². ` +
      `Try --boundary-condition normalised, or the coordinates as --covariates.`,
  ];
}

export function smoothness({ mode, mesh }: Estimate): Verdict {
  if (!mode.free.includes("smoothness")) return undefined;
  const [{ smoothness: nu }, { dimension }] = [mode.probe.theta, mesh.space];
  const { lower, upper } = smoothnessBounds(dimension);
  const finding = `The smoothness, ${short(nu)},`;
  if (nu < lower + 0.1 || nu > upper - 0.1) {
    const remedy =
      nu < 1
        ? "Try a finer mesh, or --spatial-field for a second range."
        : `Compare the evidence of --smoothness ${upper} and ${upper + 1}.`;
    return [false, `${finding} is at an end of the search, which runs from ${lower} to ${upper}. ${remedy}`];
  }
  if (Math.abs(nu + dimension / 2 - 2) > 10 * NEARLY_WHOLE) return [true, `${finding} lies well within the search.`];
  return [
    false,
    `${finding} is the default one, at which the approximation has a kink. So the search may stall, and its interval be too ` +
      `narrow. Leave out --smoothness.`,
  ];
}

export function roughness(fit: Estimate): Verdict {
  const { smoothness: nu, boundaryCondition } = shapeSummary(fit);
  const doubt =
    boundaryCondition !== "normalised" && roughnessDoubt(nu, fit.mode.probe.theta.rangeSpace, edgeAtSites(fit.mesh));
  return doubt ? [false, doubt] : undefined;
}

export function flow({ posterior: { design, system }, mode, mesh }: Estimate): Verdict {
  if (!system.model.shape?.drifts || !design.timeline) return undefined;
  const [{ theta }, { step }] = [mode.probe, design.timeline];
  const doubt = flowDoubt(theta, step, mesh.margin === undefined && (mesh.reach() ?? Infinity) < 2 * theta.rangeSpace);
  return [
    !doubt,
    doubt ?? `In one time step the flow moves the field by ${short(flowShare(theta, step), 2)} of its spatial range.`,
  ];
}
