import type { KernelChoice } from "../dense/kernels.js";
import type { PreconditionerName } from "../domains/krylov/preconditioner.js";
import type { ModelName, PLAIN_NAMES } from "../fields/models.js";
import type { HyperparameterName, TailStatement } from "../inference/hyperparameters.js";
import type { NamedColumns } from "../io/column-roles.js";
import type { TableSource } from "../io/read-table.js";
import type { Mesh } from "../mesh/mesh.js";
import type { SparseMatrix } from "../sparse/sparse-matrix.js";

// Options have the names of the command line's flags in camelCase, and each also takes that flag's text.

/** A `note` tells of a choice that was made. `fraction` is a rough guess at how much of the work is done. */
export type Progress =
  | { readonly kind: "step"; readonly message: string; readonly fraction: number }
  | { readonly kind: "note"; readonly message: string };

export interface MachineOptions {
  /** By default one for each core. */
  readonly workers?: number;
  readonly kernels?: KernelChoice;
  /** Under MPI, every rank makes the same call. Rank 0 reads the input and gets the result, and the others undefined. */
  readonly runtime?: "threads" | "mpi";
  /** In bytes, or as "8G". Factors that do not fit are computed again. By default what is free. */
  readonly memory?: number | string;
  readonly signal?: AbortSignal;
  readonly onProgress?: (progress: Progress) => void;
}

/** What tells a call that has its result in this process, whatever its other options. */
export interface OnThreads {
  readonly runtime?: "threads";
}

export interface SolverOptions extends MachineOptions {
  /** `auto` is exact unless that cannot fit or would be far slower, and then overlapping Rao-Blackwellised Monte Carlo. */
  readonly method?: "auto" | "exact" | "rbmc";
  /** For rbmc: the number of draws. */
  readonly samples?: number;
  /** For rbmc: the largest relative standard error of a variance. It chooses the overlap and the samples, unless given. */
  readonly tolerance?: number;
  /** The exact method draws nothing at random. */
  readonly seed?: number;
}

/** One number, or one for each direction. */
export type ByDirection = number | { readonly time: number; readonly space: number } | string;

export type Time = string | number | Date;

export interface ModelOptions {
  /** By default "121" with time, and "matern" without. */
  readonly model?: ModelName | keyof typeof PLAIN_NAMES;
  /** Hyperparameters to hold. */
  readonly fix?: Partial<Record<HyperparameterName, number>> | string;
  readonly timeStep?: number;
  readonly timeEnds?: "stationary" | "inla";
}

export interface FitOptions extends NamedColumns, ModelOptions, SolverOptions {
  readonly data: TableSource;
  readonly value: string;
  /** A column, or "none". */
  readonly time?: string;
  readonly from?: Time;
  readonly to?: Time;
  /** Keeps the rows that have this value, or one of these values, in each column. */
  readonly where?:
    Readonly<Record<string, string | number | readonly (string | number)[]>> | string | readonly string[];
  readonly covariates?: readonly string[] | string;
  /** A period in the unit of time, with one pair of harmonics unless more are asked for. */
  readonly season?: number | { readonly period: number; readonly harmonics?: number } | string;
  readonly transform?: "log" | "sqrt";
  readonly siteEffects?: "auto" | "on" | "off";
  /** An OBJ file, or a mesh. */
  readonly mesh?: string | Mesh;
  readonly meshEdge?: number;
  readonly meshNodes?: number;
  /** "none", or the statements that replace the defaults. */
  readonly priors?: Partial<Record<HyperparameterName, TailStatement>> | string;
  readonly betaPrecision?: number;
  /** The most evaluations of the whole problem in the search for the mode. */
  readonly maxEvaluations?: number;
  /** Where that search starts. By default it climbs from cheaper problems, and needs no start. */
  readonly start?: Partial<Record<HyperparameterName, number>> | string;
  /** The number of parts, which may exceed that of the workers. Only rbmc heeds the directions. */
  readonly partitions?: ByDirection;
  /** For rbmc: the layers of neighbours by which each part grows. */
  readonly overlap?: ByDirection;
  /** For rbmc. By default it is chosen by trial. */
  readonly preconditioner?: "auto" | PreconditionerName;
  /** A folder to save the fit in, and until then a checkpoint after each iteration. */
  readonly out?: string;
  /** Goes on from the checkpoint in `out`, if there is one. */
  readonly resume?: boolean;
  readonly dryRun?: false;
}

export interface DryRunOptions extends Omit<FitOptions, "dryRun"> {
  readonly dryRun: true;
}

export interface PredictionFileOptions {
  /** A CSV file of points, whose rows are copied. */
  readonly at?: string;
  /** In place of `at`: the spacing of a grid over the sites, in the coordinates' units or as "25km". */
  readonly grid?: number | string;
  /** The times of the grid. By default every knot. */
  readonly times?: readonly Time[] | string;
  readonly signal?: AbortSignal;
}

export interface SimulateOptions extends ModelOptions, MachineOptions {
  readonly mesh: string | Mesh;
  /** The number of time knots; 10 by default for a model with time. */
  readonly steps?: number;
  readonly draws?: number;
  readonly seed?: number;
  /** Makes a table of noisy readings at this many random sites, in place of the field at the nodes. */
  readonly sites?: number;
}

export interface SelinvOptions extends SolverOptions {
  /** The number of parts, which may exceed that of the workers. */
  readonly partitions?: number;
  /** For rbmc: the layers of neighbours by which each part grows. */
  readonly overlap?: number;
  /** A Matrix Market file, or a lower triangle. */
  readonly matrix: string | SparseMatrix;
  /** A .csv file for the diagonal, or a .mtx file for the entries on the matrix's pattern. */
  readonly out?: string;
}
