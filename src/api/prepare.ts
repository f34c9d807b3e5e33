import type { Communicator } from "../../runtime/communicator.js";
import type { Design } from "../inference/design.js";
import type { Family } from "../inference/likelihoods/family.js";
import { observationsOf, type Observations } from "../inference/observations.js";
import { axisOf, placeMeans, rangeCovariateOf } from "../inference/range-covariate.js";
import { remark } from "../inference/remarks.js";
import type { Rows } from "../inference/rows.js";
import { SiteNames } from "../inference/site-names.js";
import { short } from "../words.js";
import { remarkOnRows } from "./data-warnings.js";
import type { DealtData } from "./fit-data.js";
import { specify, type FitJob } from "./fit-job.js";
import { identityOf, requireSameFit } from "./resume.js";
import { surveyRows } from "./survey.js";
import type { RankInput } from "./workers.js";

/** What rank 0 knows when the search can start. */
export interface Prepared extends ReturnType<typeof specify> {
  readonly job: Omit<FitJob, "data">;
  readonly observations: Observations;
  readonly identity: ReturnType<typeof identityOf>;
  /** The name that the data give a site; and that, or else its coordinates. */
  readonly givenNameOf: (site: number) => string | undefined;
  readonly nameOf: (site: number) => string;
}

/** Every rank calls this, and turns its tables into the model's rows. */
export function prepare(
  communicator: Communicator,
  data: DealtData,
  { machine, job }: RankInput<Omit<FitJob, "data">>,
  family?: Family,
): { rows: Rows; prepared?: Prepared } {
  const survey = surveyRows(communicator, data, job);
  const model = job && survey && specify(job, survey, machine.memory, family);
  const { repeatedRows = "keep", time, value, rangeColumn } = job?.options ?? {};
  const identity = job && model && survey && identityOf(survey.digest, model, job);
  if (job?.resumeFrom && identity) requireSameFit(job.resumeFrom, identity);
  // Whole numbers, and zeros, are alike by chance.
  const mayRepeat = family !== undefined && family.name !== "gamma" && repeatedRows === "keep";
  const { design, repeated, byColumn } = communicator.broadcast(
    model && {
      design: model.design,
      byColumn: rangeColumn !== undefined && axisOf(model.design.coordinates, rangeColumn) < 0,
      repeated: time === "none" || value === undefined || mayRepeat ? undefined : repeatedRows,
    },
  ) as { design: Design; repeated?: "keep" | "drop"; byColumn: boolean };
  const atSites = byColumn ? placeMeans(design.coordinates.length, data.tables, communicator) : undefined;
  const { rows, observations } = observationsOf(communicator, data.tables, data.head, design, family, repeated);
  if (!job || !model || !identity || !observations) return { rows };

  const names = SiteNames.of(data.siteNames);
  const { coordinates } = observations.sites;
  const givenNameOf = (site: number) => names.nameOf(coordinates, site);
  const nameOf = (site: number) =>
    givenNameOf(site) ?? `(${coordinates.map((axis) => short(axis[site], 7)).join(", ")})`;
  const { remarks, lengthUnit } = model.facts;
  for (const note of job.notes ?? []) remark(remarks.notes, note);
  remarkOnRows(remarks, observations, { design, options: job.options, lengthUnit, nameOf });
  const name = job.options.rangeCovariate;
  const ground = { names: design.coordinates, coordinates, radius: design.radius, points: observations.points };
  const rangeCovariate = name === undefined ? undefined : rangeCovariateOf(name, job.rangeMap ?? atSites, ground);
  const settings = { ...model.settings, rangeCovariate };
  return { rows, prepared: { ...model, settings, job, observations, identity, givenNameOf, nameOf } };
}
