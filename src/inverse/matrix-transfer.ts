// A fractional power of I − Δ by matrix transfer (Bui-Thanh and Girolami, "Solving large-scale PDE-constrained Bayesian
// inverse problems with Riemann manifold Hamiltonian Monte Carlo", §4).
import type { Kernels } from "../dense/kernels.js";
import { matrix, transposed, type Matrix } from "../dense/matrix.js";
import { InputError } from "../errors.js";
import { massOf, stiffnessOf, type Elements } from "../mesh/assembly.js";
import { entryColumns } from "../sparse/sparse-matrix.js";

/**
 * Rᵀ, where RRᵀ = VΣ^−power Vᵀ/α for (K + M)V = MVΣ and VᵀMV = I. With M = LLᵀ and the orthogonal Q = LᵀV, the root is
 * R = VΣ^(−power/2) Qᵀ/√α. Its last factor changes no law, but frees it from the signs that the eigenvectors came with.
 */
export function transferredRoot(elements: Elements, power: number, alpha: number, kernels: Kernels): Matrix {
  const { nodes, pattern } = elements;
  const [mass, stiffness] = [massOf(elements, "consistent"), stiffnessOf(elements)];
  const [factor, operator, root] = [matrix(nodes, nodes), matrix(nodes, nodes), matrix(nodes, nodes)];
  entryColumns(pattern).forEach((j, p) => {
    factor.data[pattern.row[p] + j * nodes] = mass[p];
    operator.data[pattern.row[p] + j * nodes] = stiffness[p];
  });
  if (kernels.potrf(factor) >= 0) throw new InputError("The mesh's mass matrix is singular to working precision.");
  kernels.trsm(factor, true, operator);
  const symmetric = transposed(operator);
  kernels.trsm(factor, true, symmetric);
  const { values, vectors } = kernels.eigen(symmetric);
  // Σ is 1 more than these, of which the least is exactly 0, since a constant has no gradient.
  const weights = values.map((value, k) => (k === 0 ? 1 : 1 + Math.max(value, 0)) ** (-power / 2) / Math.sqrt(alpha));
  const weighted = vectors.data.map((value, p) => value * weights[Math.floor(p / nodes)]);
  kernels.gemm(1, matrix(nodes, nodes, weighted), false, vectors, true, 0, root);
  kernels.trsm(factor, false, root);
  return root;
}
