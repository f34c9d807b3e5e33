import type { Entry } from "../../runtime/entry.js";
import type { KernelChoice } from "../dense/kernels.js";
import type { PreconditionerName } from "../domains/krylov/preconditioner.js";
import type { BoundaryCondition } from "../fields/field-shape.js";
import type { ModelName, PLAIN_NAMES } from "../fields/models.js";
import type { FoldKind } from "../inference/folds.js";
import type { TailStatement } from "../inference/hyperparameters.js";
import type { LikelihoodName } from "../inference/likelihoods/choice.js";
import type { NamedColumns, TableSource } from "../io/tables/given.js";
import type { Mesh, VolumeMesh } from "../mesh/mesh.js";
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
  /**
   * Under MPI, every rank makes the same call. Rank 0 reads the input and gets the result, and the others undefined.
   */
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
  /**
   * `auto` is exact unless that cannot fit or would be far slower, and then overlapping Rao-Blackwellised Monte Carlo.
   */
  readonly method?: "auto" | "exact" | "rbmc";
  /** For rbmc: the number of draws. */
  readonly samples?: number;
  /**
   * For rbmc: the largest relative standard error of a variance. It chooses the overlap and the samples, unless given.
   */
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
  /** Hyperparameters to hold, by their names in the summary. */
  readonly fix?: Partial<Record<string, number>> | string;
  /** ν of model matern. By default 1, or ½ in a volume. Only a fit can estimate it. */
  readonly smoothness?: number | "estimate" | (string & {});
  /** What holds at the mesh's rim. The default, "neumann", doubles the variance there. */
  readonly boundaryCondition?: BoundaryCondition;
  /** A coordinate or a column with which the range varies, by a factor of `rangeRatio` for each of its deviations. */
  readonly rangeCovariate?: string;
  /** A table of places with that column. By default it is interpolated from the data's sites. */
  readonly rangeMap?: TableSource;
  /** Of model advection: its speeds to the east and the north, in lengths for each unit of time. By default estimated. */
  readonly flow?: readonly [east: number, north: number] | "estimate" | (string & {});
  readonly timeStep?: number;
  readonly timeEnds?: "stationary" | "inla";
}

/** What settles how a file is read, where the file itself does not. */
export interface ReadOptions {
  /** Of text that is not UTF-8 or UTF-16. */
  readonly encoding?: string;
  /** Of a workbook. */
  readonly sheet?: string;
  /** For a column whose cells are all like 1,234. */
  readonly decimal?: "point" | "comma";
  /** The order in dates such as 03/04/2021, or what plain numbers in the time column are. */
  readonly dateFormat?: "dmy" | "mdy" | "ymd" | "excel" | "unix" | "number";
  /** Numbers or words that stand for no value. With "none", a number such as −9999 is taken as it is. */
  readonly missing?: number | string | readonly (number | string)[];
}

export interface LoadOptions {
  /**
   * By default "gaussian". For one's own: the path of a module, or an entry, whose function returns a `Likelihood`. A saved
   * fit keeps no code, so that one must be given again to load it.
   */
  readonly likelihood?: LikelihoodName | (string & {}) | Entry;
}

export interface FitOptions extends NamedColumns, ReadOptions, LoadOptions, ModelOptions, SolverOptions {
  readonly data: TableSource;
  readonly value: string;
  /** A table of the stations' coordinates and covariates. With it, `data` may have a column for each station. */
  readonly stations?: TableSource;
  /** The column that identifies the stations, or "A=B" if their table calls it otherwise. */
  readonly id?: string;
  /** What x and y are in, as "EPSG:32632" or "EPSG:32632:km". */
  readonly crs?: string | number;
  /** For rows that are the same in place, time and value. By default they are kept, with a warning. */
  readonly repeatedRows?: "keep" | "drop";
  /** A column, several that make one time as in "year,month", or "none". */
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
  /** A column that is added to the predictor, on the link's scale. */
  readonly offset?: string;
  /** The column of which the value counts the successes. */
  readonly trials?: string;
  /** Columns whose levels each have an independent effect. */
  readonly random?: readonly string[] | string;
  /** Adds a Matérn field that is constant in time; without time, a second range. */
  readonly spatialField?: boolean;
  /** Lets the range depend on the direction. */
  readonly anisotropic?: boolean;
  /** Mixes the posterior over the hyperparameters, and gives their marginals. */
  readonly integrate?: boolean;
  readonly siteEffects?: "auto" | "on" | "off";
  /** A Gmsh, OBJ, PLY or OFF file, or a mesh. In one of tetrahedra the sites need `z`. */
  readonly mesh?: string | Mesh | VolumeMesh;
  /** A GeoJSON file of the polygons that the mesh is to fill. */
  readonly boundary?: string;
  readonly meshEdge?: number;
  readonly meshNodes?: number;
  /** "none", or the statements that replace the defaults. */
  readonly priors?: Partial<Record<string, TailStatement>> | string;
  readonly betaPrecision?: number;
  /** The most evaluations of the whole problem in the search for the mode. */
  readonly maxEvaluations?: number;
  /** Where that search starts. By default it climbs from cheaper problems, and needs no start. */
  readonly start?: Partial<Record<string, number>> | string;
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

export interface ValidateOptions extends Omit<FitOptions, "dryRun" | "resume" | "out"> {
  /** What a fold leaves out: single sites, which is the default, compact blocks of them, or a stretch of time. */
  readonly by?: FoldKind;
  /** By default 5. */
  readonly folds?: number;
  /** A folder for the scores and the residuals. */
  readonly out?: string;
}

/** Forecasts, draws and averages factor the posterior's precision again, on threads. */
export interface JointOptions extends ReadOptions, Omit<MachineOptions, "runtime" | "onProgress"> {
  readonly seed?: number;
}

export interface PredictOptions extends JointOptions {
  /** A threshold on the data's scale, for the probabilities of lying above it. */
  readonly exceed?: number;
  /** The number of joint posterior draws. */
  readonly draws?: number;
}

export interface AverageOptions extends JointOptions {
  /** A GeoJSON file. The average is over the area of all its polygons. */
  readonly polygon?: string;
  /** In its place: points, which count alike. Those that have several times keep them. */
  readonly at?: TableSource;
  /** The period, whose knots count alike. For a polygon it is by default the fitted one. */
  readonly from?: Time;
  readonly to?: Time;
  /** One average for each knot of the period, or for each of the points. */
  readonly each?: "time" | "row";
  /** With a transform or a link, for the data's scale. By default 1000. */
  readonly draws?: number;
}

export interface FieldFileOptions {
  /** The spacing of a grid over the sites, in the coordinates' units or as "25km". */
  readonly grid?: number | string;
  /** By default every knot. */
  readonly times?: readonly Time[] | string;
  readonly signal?: AbortSignal;
}

export interface PredictionFileOptions extends FieldFileOptions, PredictOptions {
  /** In place of a `grid`: a file of points, whose rows are copied. */
  readonly at?: string;
}

export interface SimulateOptions extends ModelOptions, MachineOptions {
  readonly mesh: string | Mesh | VolumeMesh;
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
