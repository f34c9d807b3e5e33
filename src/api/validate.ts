import { join } from "node:path";
import { formatDate } from "../inference/calendar.js";
import { writeAtomically, type Append } from "../io/files.js";
import { withSpool } from "../io/input-file.js";
import { CsvWriter } from "../io/sheets/csv-writer.js";
import type { FitJob } from "./fit-job.js";
import type { FitEvent, FitOutcome } from "./fit-program.js";
import { checkCombinations, readJob } from "./fit.js";
import type { OnThreads, ValidateOptions } from "./options.js";
import type { ValidationResult } from "./results.js";
import { parseOptions } from "./schema-parts.js";
import { noteIdleOptions, validateSchema } from "./schemas.js";
import type { ValidationOutcome } from "./validation-result.js";
import { machineOf, runJob } from "./workers.js";

function writeResiduals(append: Append, { residuals, dated }: ValidationOutcome): void {
  const writer = new CsvWriter(append);
  const columns = Object.entries(residuals);
  writer.header(columns.map(([name]) => name));
  writer.batch(0, residuals.fold.length, (row) => {
    for (const [name, values] of columns) {
      if (name === dated) writer.text(formatDate(values[row]));
      else writer.number(values, row);
    }
  });
}

/**
 * Cross-validates a model. It is fitted to all the rows, which settles the mesh and the site effects, and then estimated
 * again without each fold. With `out`, that folder gets validation.json and residuals.csv.
 */
export function validate(options: ValidateOptions & OnThreads): Promise<ValidationResult>;
export function validate(options: ValidateOptions): Promise<ValidationResult | undefined>;
export async function validate(options: ValidateOptions): Promise<ValidationResult | undefined> {
  const { by, folds: count, ...given } = parseOptions(validateSchema, options);
  const settings = { ...given, dryRun: false, resume: false };
  const { signal, onProgress, out } = settings;
  checkCombinations(settings);
  const machine = machineOf(settings);
  if (machine.leads) noteIdleOptions(settings);
  const onEvent = (event: FitEvent) => event.kind !== "checkpoint" && onProgress?.(event);
  const outcome = await withSpool((spool) => {
    const prepare = async () => ({
      ...(await readJob(settings, spool, { destination: "nowhere" })),
      folds: { by, count },
    });
    return runJob<FitJob, FitOutcome, FitEvent>("fitProgram", machine, prepare, { signal, onEvent });
  }, signal);
  if (!outcome || !("validation" in outcome)) return undefined;
  if (out !== undefined) {
    await writeAtomically(
      [join(out, "validation.json"), (append) => append(`${JSON.stringify(outcome.validation, null, 2)}\n`)],
      [join(out, "residuals.csv"), (append) => writeResiduals(append, outcome)],
    );
  }
  onProgress?.({ kind: "step", message: "done", fraction: 1 });
  return { ...outcome.validation, residuals: outcome.residuals };
}
