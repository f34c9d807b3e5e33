import type { KernelName } from "../dense/kernels.js";
import type { MatrixInverse, MonteCarloFacts } from "../domains/exact/invert-matrix.js";
import { InputError } from "../errors.js";
import { appendLines, checkDistinct, checkWritable, writeAtomically } from "../io/files.js";
import { readMatrixMarket, writeMatrixMarket } from "../io/matrix-market.js";
import { checkLowerTriangle, diagonalOf, type SparseMatrix } from "../sparse/sparse-matrix.js";
import type { OnThreads, Progress, SelinvOptions } from "./options.js";
import type { SelinvJob } from "./selinv-program.js";
import { parseOptions } from "./schema-parts.js";
import { noteIdleOptions, selinvSchema } from "./schemas.js";
import { machineOf, runJob } from "./workers.js";

export interface SelinvSummary {
  n: number;
  logDeterminant: number;
  /** Structural, without the padding of supernodes. */
  factorNonzeros: number;
  method: string;
  kernels: KernelName;
  runtime: string;
  workers: number;
  partitions: number;
  /** Under rbmc. */
  monteCarlo?: MonteCarloFacts;
  warnings: string[];
  seconds: { analyse: number; factor: number; invert: number };
}

export interface SelinvResult {
  readonly summary: SelinvSummary;
  /** The inverse's diagonal. */
  readonly variances: Float64Array;
  /** Under rbmc, the Monte Carlo standard error of each. */
  readonly varianceErrors?: Float64Array;
  /** The inverse on the pattern of the matrix's lower triangle. */
  readonly inverse: SparseMatrix;
}

/** The selected inverse of a sparse symmetric positive definite matrix. */
export function selinv(options: SelinvOptions & OnThreads): Promise<SelinvResult>;
export function selinv(options: SelinvOptions): Promise<SelinvResult | undefined>;
export async function selinv(options: SelinvOptions): Promise<SelinvResult | undefined> {
  const settings = parseOptions(selinvSchema, options);
  const { matrix: source, out, signal, onProgress, method, overlap, samples, tolerance, seed } = settings;

  const machine = machineOf(settings);
  if (machine.leads) noteIdleOptions(settings);
  const fromFile = typeof source === "string";
  let read: SparseMatrix | undefined;

  async function prepare(): Promise<SelinvJob> {
    if (out !== undefined) {
      checkWritable(out, "file");
      checkDistinct(out, source);
    }
    onProgress?.({ kind: "step", message: "reading", fraction: 0 });
    const { size, columnStart, row, value } = (read = fromFile
      ? await readMatrixMarket(source, signal)
      : checkLowerTriangle(source));
    onProgress?.({ kind: "step", message: `inverting ${size} unknowns`, fraction: 0.2 });
    const matrix = { size, columnStart: columnStart.slice(), row: row.slice(), value: value.slice() };
    return { matrix, base: fromFile ? 1 : 0, parts: settings.partitions, method, overlap, samples, tolerance, seed };
  }
  const outcome = await runJob<SelinvJob, MatrixInverse, Progress>("selinvProgram", machine, prepare, {
    signal,
    onEvent: onProgress,
  }).catch((error: unknown) => {
    throw fromFile && read && error instanceof InputError ? new InputError(`${source}: ${error.message}`) : error;
  });
  if (!outcome) return undefined;

  const q = read as SparseMatrix;
  const { inverse: value, varianceErrors, ...facts } = outcome;
  const { kernels, workers, runtime } = machine;
  const inverse = { ...q, value };
  const variances = diagonalOf(inverse);
  if (out?.toLowerCase().endsWith(".mtx")) {
    await writeMatrixMarket(out, inverse, signal);
  } else if (out !== undefined) {
    await writeAtomically([
      out,
      (append) => {
        append(`index,variance${varianceErrors ? ",varianceError" : ""}\n`);
        return appendLines(
          append,
          q.size,
          (i) => `${i + 1},${variances[i]}${varianceErrors ? `,${varianceErrors[i]}` : ""}`,
          signal,
        );
      },
    ]);
  }
  onProgress?.({ kind: "step", message: "done", fraction: 1 });
  return { summary: { n: q.size, kernels, runtime, workers, ...facts }, variances, varianceErrors, inverse };
}
