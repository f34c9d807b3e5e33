import type { Communicator } from "../../runtime/communicator.js";
import type { Design } from "../inference/design.js";
import type { Family } from "../inference/likelihoods/family.js";
import { observationsOf, type Observations } from "../inference/observations.js";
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
  const { repeatedRows = "keep", time, value } = job?.options ?? {};
  const identity = model && survey && identityOf(survey.digest, model.design, model.settings, repeatedRows === "drop");
  if (job?.resumeFrom && identity) requireSameFit(job.resumeFrom, identity);
  // Whole numbers, and zeros, are alike by chance.
  const mayRepeat = family !== undefined && family.name !== "gamma" && repeatedRows === "keep";
  const { design, repeated } = communicator.broadcast(
    model && {
      design: model.design,
      repeated: time === "none" || value === undefined || mayRepeat ? undefined : repeatedRows,
    },
  ) as { design: Design; repeated?: "keep" | "drop" };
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
  return { rows, prepared: { ...model, job, observations, identity, givenNameOf, nameOf } };
}
