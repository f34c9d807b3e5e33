import type { KernelName } from "../dense/kernels.js";
import { selectKernels } from "../dense/select.js";
import type { MatrixInverse } from "../domains/invert-matrix.js";
import { InputError } from "../errors.js";
import { appendLines, checkDistinct, checkWritable, writeAtomically } from "../io/files.js";
import { readMatrixMarket, writeMatrixMarket } from "../io/matrix-market.js";
import { checkLowerTriangle, diagonalOf, type SparseMatrix } from "../sparse/sparse-matrix.js";
import type { SelinvOptions } from "./options.js";
import type { SelinvJob } from "./programs.js";
import { parseOptions, selinvSchema } from "./schemas.js";
import { runJob } from "./workers.js";

export interface SelinvSummary {
  n: number;
  logDeterminant: number;
  /** Structural, without the padding of supernodes. */
  factorNonzeros: number;
  method: string;
  kernels: KernelName;
  workers: number;
  partitions: number;
  warnings: string[];
  seconds: { analyse: number; factor: number; invert: number };
}

export interface SelinvResult {
  readonly summary: SelinvSummary;
  /** The inverse's diagonal. */
  readonly variances: Float64Array;
  /** The inverse on the pattern of the matrix's lower triangle. */
  readonly inverse: SparseMatrix;
}

/** The selected inverse of a sparse symmetric positive definite matrix, exactly and on worker threads. */
export async function selinv(options: SelinvOptions): Promise<SelinvResult> {
  const settings = parseOptions(selinvSchema, options);
  const { matrix: source, out, workers, signal, onProgress } = settings;
  const kernels = selectKernels(settings.kernels).name;
  if (out !== undefined) {
    checkWritable(out, "file");
    checkDistinct(out, source);
  }
  const fromFile = typeof source === "string";
  onProgress?.({ kind: "step", message: "reading", fraction: 0 });
  const q = fromFile ? await readMatrixMarket(source, signal) : checkLowerTriangle(source);
  onProgress?.({ kind: "step", message: `inverting ${q.size} unknowns`, fraction: 0.2 });

  const prepare = async (): Promise<SelinvJob> => ({
    matrix: { size: q.size, columnStart: q.columnStart.slice(), row: q.row.slice(), value: q.value.slice() },
    base: fromFile ? 1 : 0,
    parts: settings.partitions,
    memory: settings.memory,
  });
  const { inverse: value, ...facts } = await runJob<SelinvJob, MatrixInverse>(
    "selinvProgram",
    { ...settings, kernels },
    prepare,
  ).catch((error: unknown) => {
    throw fromFile && error instanceof InputError ? new InputError(`${source}: ${error.message}`) : error;
  });

  const inverse = { ...q, value };
  const variances = diagonalOf(inverse);
  if (out?.toLowerCase().endsWith(".mtx")) {
    await writeMatrixMarket(out, inverse, signal);
  } else if (out !== undefined) {
    await writeAtomically([
      out,
      (append) => {
        append("index,variance\n");
        return appendLines(append, q.size, (i) => `${i + 1},${variances[i]}`, signal);
      },
    ]);
  }
  onProgress?.({ kind: "step", message: "done", fraction: 1 });
  return { summary: { n: q.size, method: "exact", kernels, workers, ...facts }, variances, inverse };
}
