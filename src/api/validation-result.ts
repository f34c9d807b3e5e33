import type { Estimate } from "../inference/estimate.js";
import { foldsOf } from "../inference/folds.js";
import type { Summary } from "../inference/summary.js";
import { crossValidate, type Validating } from "../inference/validation.js";
import { counted } from "../words.js";
import { knotTime } from "./grid-sheet.js";
import type { Prepared } from "./prepare.js";
import type { ResidualTable, Validation } from "./results.js";

export interface ValidationOutcome {
  readonly validation: Validation;
  readonly residuals: ResidualTable;
  /** The column of the table that holds dates, in days since 1970. */
  readonly dated?: string;
}

export const plannedFolds = ({ job, observations, givenNameOf }: Prepared) =>
  job.folds && foldsOf(observations, job.folds.by, job.folds.count, givenNameOf);

export function validationOf(
  context: Validating,
  prepared: Prepared,
  whole: Estimate,
  fit: Summary,
): ValidationOutcome {
  const { job, design, observations } = prepared;
  const { by, count } = job.folds as NonNullable<typeof job.folds>;
  const { scores, rows, columns, ...others } = crossValidate(context, whole, plannedFolds(prepared) ?? []);
  const failed = others.byFold.filter(({ converged }) => !converged).length;
  const warnings = [
    ...fit.warnings,
    ...(failed > 0 ? [`The search did not converge in ${counted(failed, "fold")}. Raise --max-evaluations.`] : []),
    ...(scores.rows < observations.rows ? [`The scores are of a sample of ${counted(scores.rows, "row")}.`] : []),
  ];
  const { timeline, coordinates } = design;
  const placing = coordinates.map((name, axis): [string, Float64Array] => [
    name,
    Float64Array.from(rows.site, (site) => observations.sites.coordinates[axis][site]),
  ]);
  const time = timeline?.column.includes(",") ? "time" : timeline?.column;
  if (timeline && time) placing.push([time, rows.positions.map((position) => knotTime(timeline, position))]);
  return {
    validation: { ...scores, by, folds: count, ...others, fit, warnings },
    residuals: { ...Object.fromEntries(placing), ...columns },
    dated: timeline?.unit === "own" ? undefined : time,
  };
}
