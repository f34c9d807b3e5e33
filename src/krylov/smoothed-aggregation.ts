// Vaněk, Mandel and Brezina, "Algebraic multigrid by smoothed aggregation for second and fourth order elliptic
// problems": a coarse unknown is a group of strongly coupled fine ones, and its basis function is the group's indicator
// after one damped Jacobi step.
import type { SparseRows } from "./sparse-operator.js";
import { productOfRows } from "./sparse-products.js";

/** A coupling −a_ij is strong from this share of the largest in its row on. */
const STRONG = 0.25;

/** D⁻¹A on the strong couplings alone. The weak ones go to the diagonal, which is each row's first entry. */
function strongPart({ start, column, value }: SparseRows): SparseRows {
  const size = start.length - 1;
  const kept = { start: new Int32Array(size + 1), column: column.slice(), value: value.slice() };
  for (let i = 0, count = 0; i < size; i++) {
    let largest = 0;
    let sum = 0;
    for (let p = start[i]; p < start[i + 1]; p++) {
      sum += value[p];
      if (column[p] !== i && -value[p] > largest) largest = -value[p];
    }
    const first = count++;
    let coupled = 0;
    for (let p = start[i]; p < start[i + 1]; p++) {
      if (column[p] === i || !(-value[p] > STRONG * largest)) continue;
      kept.column[count] = column[p];
      coupled -= kept.value[count++] = value[p];
    }
    const diagonal = coupled + Math.max(sum, 0);
    for (let p = first + 1; p < count; p++) kept.value[p] /= diagonal;
    kept.column[first] = i;
    kept.value[first] = 1;
    kept.start[i + 1] = count;
  }
  return kept;
}

/** Each unknown's group, or −1 for one that is coupled to none, which smoothing alone serves. No group is a single. */
function aggregate({ start, column, value }: SparseRows): { group: Int32Array; groups: number } {
  const size = start.length - 1;
  const seeded = new Int32Array(size).fill(-1);
  let groups = 0;
  for (let i = 0; i < size; i++) {
    let isFree = start[i + 1] - start[i] > 1;
    for (let p = start[i]; isFree && p < start[i + 1]; p++) isFree = seeded[column[p]] < 0;
    if (!isFree) continue;
    for (let p = start[i]; p < start[i + 1]; p++) seeded[column[p]] = groups;
    groups++;
  }
  // What is left had a neighbour in some group, or it would have started its own. It joins the strongest.
  const group = seeded.slice();
  for (let i = 0; i < size; i++) {
    if (seeded[i] >= 0) continue;
    for (let p = start[i] + 1, strongest = 0; p < start[i + 1]; p++) {
      if (seeded[column[p]] < 0 || value[p] >= strongest) continue;
      strongest = value[p];
      group[i] = seeded[column[p]];
    }
  }
  return { group, groups };
}

/** The usual ω is 4/(3ρ), where ρ, the spectral radius of D⁻¹A, is about 2 on the finest level and 1.5 on the others. */
const DAMPING = 0.8;

/** P = (I − ωD⁻¹A)·T, where T holds the groups' indicators. It has at most half as many columns as rows. */
export function smoothedProlongation(a: SparseRows): { prolongation: SparseRows; coarseSize: number } {
  const step = strongPart(a);
  const { group, groups } = aggregate(step);
  const start = new Int32Array(group.length + 1);
  for (let i = 0; i < group.length; i++) {
    start[i + 1] = start[i] + (group[i] < 0 ? 0 : 1);
    for (let p = step.start[i]; p < step.start[i + 1]; p++) step.value[p] *= -DAMPING;
    step.value[step.start[i]] += 1;
  }
  const column = group.filter((own) => own >= 0);
  const indicators = { start, column, value: new Float64Array(column.length).fill(1) };
  return { prolongation: productOfRows(step, indicators, groups), coarseSize: groups };
}
