import { InputError } from "../../errors.js";
import { boundaryColumns, maternColumns, pieceModes, productsWith } from "../../inverse/clouds/expansion.js";
import { physicalModes, SAME_EIGENVALUE, selfTunedModes, type Mode } from "../../inverse/clouds/spectrum.js";
import type { Prior } from "../../inverse/problem.js";
import { combination } from "../../numerics/arrays.js";
import { numbers, oneOf, positive, requireKnown, whole } from "../arguments.js";
import { partsOfCloud, type PointCloud } from "./point-cloud.js";

export interface PointCloudPriorOptions {
  readonly cloud: PointCloud;
  /** A mode with the eigenvalue λ has a variance in proportion to (tau + λ)^(−power). */
  readonly tau: number;
  /** The larger it is, the smoother the field. */
  readonly power: number;
  /** Scales the whole field. The modes' part has this deviation on average over the points. By default 1. */
  readonly sigma?: number;
  /** How many of the lowest eigenfunctions make the field, by default 20. */
  readonly modes?: number;
  /**
   * For each loop of the boundary. By default 11: a constant and five pairs of waves. An end of a curve has one. With 0,
   * the boundary keeps the values of the prior's mean.
   */
  readonly boundaryModes?: number;
  /** By default "graph", the self-tuned graph Laplacian, whose eigenvalues have no unit. "physical" is the cloud's operator. */
  readonly spectrum?: "graph" | "physical";
  /** Which neighbour's distance scales the graph Laplacian at a point. By default 2 on a curve and 4 on a surface. */
  readonly tuningNeighbours?: number;
}

/** Its root has a column for each mode, and then one for each harmonic function, piece by piece of the boundary. */
export interface PointCloudPrior extends Prior {
  /** The number of the root's columns. */
  readonly rank: number;
  /** Of the modes, rising. */
  readonly eigenvalues: Float64Array;
  readonly warnings: readonly string[];
  applyRoot(z: ArrayLike<number>): Float64Array;
  applyRootTransposed(x: ArrayLike<number>): Float64Array;
  variances(): Float64Array;
  /** @internal */
  readonly parts: { readonly cloud: PointCloud; readonly modes: readonly Mode[] };
}

/** A Matérn-like field of a few modes, plus harmonic functions with standard normal weights that free its boundary values. */
export function pointCloudPrior(options: PointCloudPriorOptions): PointCloudPrior {
  requireKnown(options, "cloud tau power sigma modes boundaryModes spectrum tuningNeighbours");
  const { operator, workspace, harmonic } = partsOfCloud(options?.cloud);
  const { cloud } = operator;
  const { size, graph, interior, boundaries } = cloud;
  const [tau, power] = [positive("tau", options.tau), positive("power", options.power)];
  const sigma = positive("sigma", options.sigma ?? 1);
  const count = whole("modes", options.modes ?? Math.min(20, interior.length), 1, interior.length);
  const perPiece = whole("boundaryModes", options.boundaryModes ?? 11, 0);
  const isPhysical = oneOf("spectrum", options.spectrum, ["graph", "physical"]) === "physical";
  if (isPhysical && options.tuningNeighbours !== undefined)
    throw new InputError('tuningNeighbours belongs to the spectrum "graph", not to "physical".');
  const most = graph.nearest[0].index.length - 1;
  const usual = Math.min(options.cloud.dimension < 1.4 ? 2 : 4, most);
  const tuning = whole("tuningNeighbours", options.tuningNeighbours ?? usual, 1, most);

  const warnings: string[] = [];
  /** One more is sought than is kept, to see whether the cut parts equal eigenvalues. */
  function lowest(name: string, kept: number, seek: (count: number) => Mode[]): Mode[] {
    const found = seek(kept + 1);
    if (found.length > kept && found[kept].value - found[kept - 1].value <= SAME_EIGENVALUE * found[kept].value)
      warnings.push(
        `${name} is ${kept}, which parts modes of one eigenvalue, so the prior lacks the cloud's symmetry. Try more or fewer.`,
      );
    return found.slice(0, kept);
  }
  const modes = lowest("modes", count, (sought) =>
    isPhysical
      ? physicalModes(operator, sought, workspace)
      : selfTunedModes(graph, { size, tuning, count: sought }, workspace),
  );
  // A connected graph's second eigenvalue is least on a curve, where it is about 5/size².
  if (!isPhysical && modes[1]?.value < 0.05 / size ** 2)
    warnings.push(
      `The graph Laplacian nearly falls into parts, so the prior's draws jump between them. Raise tuningNeighbours above ${tuning}, or use the spectrum "physical".`,
    );
  const onPieces = (perPiece > 0 ? boundaries : []).map((piece) =>
    lowest("boundaryModes", perPiece, (sought) => pieceModes(cloud, piece, sought, workspace)),
  );
  const harmonics = onPieces.length > 0 ? boundaryColumns(cloud, harmonic(), onPieces) : [];
  const columns = [...maternColumns(modes, tau, power), ...harmonics].map((column) => column.map((x) => sigma * x));
  return {
    size,
    fieldMesh: options.cloud,
    rank: columns.length,
    eigenvalues: Float64Array.from(modes, ({ value }) => value),
    warnings: [...new Set(warnings)],
    parts: { cloud: options.cloud, modes },
    applyRoot: (z) => combination(columns, numbers("z", z, columns.length)),
    applyRootTransposed: (x) => productsWith(columns, numbers("x", x, size)),
    variances: () => new Float64Array(size).map((_, i) => columns.reduce((sum, column) => sum + column[i] ** 2, 0)),
  };
}
