import { invertPanel } from "../dense/inverse.js";
import { matrix, type Matrix } from "../dense/matrix.js";
import { countInPanel, exchangeClique, exchangeUpdate } from "./extend-add.js";
import { frontWidth, panelOf, relativeRows, updateOf, type Factor } from "./factor.js";
import type { Workspace } from "./workspace.js";

function pick(from: Float64Array, source: Int32Array, to: Float64Array, target: Int32Array, p: number, end: number) {
  for (; p < end; p++) to[target[p]] = from[source[p]];
}

/**
 * Writes the inverse's entries on the pattern into `inverse`, and returns the inverse on each clique. It is
 * factorisation in reverse: a front inherits the covariance of its lower rows from its parent, and completes its own
 * columns by Takahashi's recurrence. With a boundary, it starts from that boundary's covariance (the lower triangle
 * of a column-major square). The factor is left as it was.
 */
export function selectedInverse(
  factor: Factor,
  inverse: Float64Array,
  workspace: Workspace,
  boundaryCovariance: Float64Array = new Float64Array(0),
): Float64Array[] {
  const { analysis } = factor;
  const { root, children, entries, entryTarget } = analysis;
  const stack = workspace.take("stack", analysis.stackLength);
  const panelSpace = workspace.take("panel", analysis.largestPanel);
  const solved = workspace.take("solved", analysis.largestPanel);
  const cliques = analysis.cliques.map(({ relative }) => new Float64Array(relative.length ** 2));

  function distribute(s: number, sigma: Matrix, below: Matrix): void {
    const width = sigma.columns;
    pick(sigma.data, entryTarget, inverse, entries.item, entries.start[s], entries.start[s + 1]);
    for (let p = children.start[s]; p < children.start[s + 1]; p++) {
      const relative = relativeRows(analysis, children.item[p]);
      const split = countInPanel(relative, width);
      const child = updateOf(analysis, children.item[p], stack);
      exchangeUpdate("extract", child, relative, 0, split, sigma, 0);
      exchangeUpdate("extract", child, relative, split, relative.length, below, width);
    }
    for (let c = 0; c < cliques.length; c++) {
      const { front, relative } = analysis.cliques[c];
      if (front !== s) continue;
      exchangeClique("out", cliques[c], relative, sigma, 0);
      if (below.rows > 0) exchangeClique("out", cliques[c], relative, below, width);
    }
  }

  const boundary = frontWidth(analysis, root);
  distribute(root, matrix(boundary, boundary, boundaryCovariance), matrix(0, 0));
  for (let s = root - 1; s >= 0; s--) {
    const panel = panelOf(factor, s);
    const sigma = matrix(panel.rows, panel.columns, panelSpace);
    const below = updateOf(analysis, s, stack);
    invertPanel(workspace.kernels, panel, below, sigma, solved);
    distribute(s, sigma, below);
  }
  return cliques;
}
