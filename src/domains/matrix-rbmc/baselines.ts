// The other stochastic estimators of a diagonal that Zhumekenov, Krainski and Rue describe (§2.4, Algorithms 3.1 and
// 3.2), on one thread.
import { dissectionTree, type Dissection } from "../../../partitions/dissection-tree.js";
import { graphFromEdges, type Graph } from "../../../partitions/graph.js";
import { growPart } from "../../../partitions/overlap.js";
import { matrix, type Matrix } from "../../dense/matrix.js";
import { InputError } from "../../errors.js";
import { whiteNoise } from "../../fields/block-field.js";
import { conjugateGradients } from "../../krylov/conjugate-gradients.js";
import { incompleteCholesky } from "../../krylov/incomplete-cholesky.js";
import { lanczosDraws } from "../../krylov/lanczos.js";
import { preconditionOf, type KrylovOutcome } from "../../krylov/operator.js";
import { multiplyRows, operatorOf, rowsOf } from "../../krylov/sparse-operator.js";
import { analyse } from "../../sparse/analysis.js";
import { notPositiveDefinite } from "../../sparse/definiteness.js";
import { allocateFactor, factorise } from "../../sparse/factor.js";
import { selectedInverse } from "../../sparse/selected-inverse.js";
import { addToColumns, gatherColumns } from "../../sparse/solve.js";
import { diagonalOf, entryColumns, lowerTriangle, type SparseMatrix } from "../../sparse/sparse-matrix.js";
import type { Workspace } from "../../sparse/workspace.js";
import { concatenate } from "../domain.js";
import { CONVERGENCE } from "./sampler.js";

function requireConverged({ stop, iterations }: KrylovOutcome): void {
  if (stop === "converged") return;
  throw new InputError(`The matrix is too ill-conditioned: ${iterations} iterations did not converge. Use selinv.`);
}

export function solverOf(q: SparseMatrix): (b: Matrix) => Matrix {
  const [operator, precondition] = [operatorOf(rowsOf(q)), preconditionOf(incompleteCholesky(q))];
  return (b) => {
    const x = matrix(b.rows, b.columns, b.data.slice());
    requireConverged(conjugateGradients(operator, precondition, x, CONVERGENCE));
    return x;
  };
}

function drawsOf(q: SparseMatrix, samples: number, seed: number, { kernels }: Workspace): Matrix {
  const split = incompleteCholesky(q);
  const x = split.backward(whiteNoise(q.size, { seed, first: 0, count: samples }));
  const options = { ...CONVERGENCE, mostStored: 2 ** 25 / (samples * q.size) };
  requireConverged(lanczosDraws(operatorOf(rowsOf(q)), preconditionOf(split), x, kernels, options));
  return x;
}

/** The mean over the vectors of term(p), where p runs over one unknown's numbers in a block. */
function meanAt({ rows }: Matrix, unknown: number, term: (p: number) => number): number {
  let sum = 0;
  for (let p = unknown * rows; p < (unknown + 1) * rows; p++) sum += term(p);
  return sum / rows;
}

/** The mean of z ⊙ Q⁻¹z over vectors of random signs. */
export function hutchinson(q: SparseMatrix, samples: number, seed: number): Float64Array {
  const z = matrix(samples, q.size, whiteNoise(q.size, { seed, first: 0, count: samples }).data.map(Math.sign));
  const x = solverOf(q)(z);
  return Float64Array.from({ length: q.size }, (_, i) => meanAt(z, i, (p) => z.data[p] * x.data[p]));
}

/** One solve for each colour, where unknowns of one colour lie more than `distance` apart. It is biased, and not random. */
export function probing(q: SparseMatrix, distance: number): { variances: Float64Array; solves: number } {
  const graph = graphFromEdges(q.size, q.row, entryColumns(q));
  const colour = new Int32Array(q.size).fill(-1);
  const local = new Int32Array(q.size).fill(-1);
  for (let v = 0; v < q.size; v++) {
    const taken = new Set(growPart(graph, Int32Array.of(v), distance - 1, local).vertices.map((u) => colour[u]));
    while (taken.has(colour[v])) colour[v]++;
  }
  const solves = colour.reduce((most, c) => Math.max(most, c + 1), 0);
  const probes = matrix(solves, q.size);
  colour.forEach((c, v) => (probes.data[v * solves + c] = 1));
  const x = solverOf(q)(probes);
  return { variances: Float64Array.from(colour, (c, v) => x.data[v * solves + c]), solves };
}

/** 1/Q_ii, plus the mean square of E[x_i | the others] = x_i − (Qx)_i / Q_ii. */
export function basicRbmc(q: SparseMatrix, samples: number, seed: number, workspace: Workspace): Float64Array {
  const x = drawsOf(q, samples, seed, workspace);
  const image = multiplyRows(rowsOf(q), x);
  return diagonalOf(q).map((d, i) => 1 / d + meanAt(x, i, (p) => (x.data[p] - image.data[p] / d) ** 2));
}

function principalBlock(q: SparseMatrix, vertices: Int32Array): SparseMatrix {
  const local = new Int32Array(q.size).fill(-1);
  vertices.forEach((v, k) => (local[v] = k));
  const columns = entryColumns(q);
  const entries = columns.map((_, p) => p).filter((p) => local[q.row[p]] >= 0 && local[columns[p]] >= 0);
  const [row, column] = [q.row, columns].map((ends) => entries.map((p) => local[ends[p]]));
  return lowerTriangle(
    { size: vertices.length, row, column, value: Float64Array.from(entries, (p) => q.value[p]) },
    "triangle",
  );
}

function exactVariances(q: SparseMatrix, workspace: Workspace): Float64Array {
  const factor = allocateFactor(analyse({ size: q.size, row: q.row, column: entryColumns(q) }));
  if (factorise(factor, q.value, workspace).status !== "factored") throw notPositiveDefinite();
  const value = new Float64Array(q.value.length);
  selectedInverse(factor, value, workspace);
  return diagonalOf({ ...q, value });
}

const subtreeOf = ({ vertices, children }: Dissection): Int32Array => concatenate(...children.map(subtreeOf), vertices);

/**
 * RBMC with true separators, whose own variances are plain sample variances. A part's variance is its exact one given
 * the separators, plus that of its mean given them. With `recursive`, that mean is split into what each level of
 * separators adds. Those are independent, so their sampled cross terms, which are pure noise, can be left out.
 */
export function dissectedRbmc(
  q: SparseMatrix,
  parts: number,
  recursive: boolean,
  samples: number,
  seed: number,
  workspace: Workspace,
): Float64Array {
  const graph: Graph = graphFromEdges(q.size, q.row, entryColumns(q));
  const x = drawsOf(q, samples, seed, workspace);
  const rows = rowsOf(q);
  const variances = new Float64Array(q.size);
  /** Each unknown's mean given the separators so far. */
  const known = matrix(samples, q.size);

  function learn(vertices: Int32Array, mean: Matrix): void {
    vertices.forEach((v, k) => {
      variances[v] += meanAt(mean, k, (p) => (mean.data[p] - known.data[p + (v - k) * samples]) ** 2);
      known.data.set(mean.data.subarray(k * samples, (k + 1) * samples), v * samples);
    });
  }
  function at(block: Matrix, vertices: Int32Array): Matrix {
    const part = matrix(samples, vertices.length);
    gatherColumns(block, vertices, part);
    return part;
  }
  function descend(tree: Dissection): void {
    const isPart = tree.children.length === 0;
    if (tree.boundary.length > 0 && (isPart || recursive)) {
      const vertices = subtreeOf(tree);
      const onBoundary = matrix(samples, q.size);
      addToColumns(at(x, tree.boundary), tree.boundary, onBoundary);
      const mean = solverOf(principalBlock(q, vertices))(at(multiplyRows(rows, onBoundary), vertices));
      learn(
        vertices,
        matrix(
          samples,
          vertices.length,
          mean.data.map((value) => -value),
        ),
      );
    }
    if (isPart)
      exactVariances(principalBlock(q, tree.vertices), workspace).forEach(
        (value, k) => (variances[tree.vertices[k]] += value),
      );
    else learn(tree.vertices, at(x, tree.vertices));
    tree.children.forEach(descend);
  }
  descend(dissectionTree(graph, parts));
  return variances;
}
