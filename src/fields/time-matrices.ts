/** Knot k lies at k·step from the first. A model without time has one knot. */
export interface TimeAxis {
  readonly knots: number;
  readonly step: number;
  /** "inla" halves the boundary term of first-order models, as INLAspacetime does. */
  readonly ends: "stationary" | "inla";
}

/**
 * J_0 … J_(2·order), each a symmetric band with entry (t, t + lag) at t·(order + 1) + lag. With M the lumped mass,
 * D and E first and second differences, V the two end values and N the two outward slopes, they are
 *
 *     order 1:  M,  VᵀV,  h·DᵀD
 *     order 2:  M,  2VᵀV,  2h·DᵀD + VᵀN + NᵀV,  2NᵀN,  h·EᵀE
 */
export function timeMatrices(order: 0 | 1 | 2, { knots, step: h, ends }: TimeAxis): Float64Array[] {
  if (order === 0) return [Float64Array.of(1)];
  const width = order + 1;
  const bands = Array.from({ length: 2 * order + 1 }, () => new Float64Array(knots * width));
  /** J_k += scale·(a bᵀ + b aᵀ)/2, for vectors that start at knot `first`. */
  function add(k: number, scale: number, first: number, a: readonly number[], b = a): void {
    for (let i = 0; i < a.length; i++) {
      for (let j = i; j < a.length; j++)
        bands[k][(first + i) * width + j - i] += (scale * (a[i] * b[j] + a[j] * b[i])) / 2;
    }
  }

  const last = knots - 1;
  for (let t = 0; t <= last; t++) add(0, t === 0 || t === last ? h / 2 : h, t, [1]);
  for (const end of [0, last]) add(1, order === 1 && ends === "inla" ? 0.5 : order, end, [1]);
  for (let t = 0; t < last; t++) add(2, order / h, t, [-1, 1]);
  if (order === 2) {
    add(2, 2 / h, 0, [1, 0], [1, -1]);
    add(2, 2 / h, last - 1, [0, 1], [-1, 1]);
    for (const first of [0, last - 1]) add(3, 2 / h ** 2, first, [1, -1]);
    for (let t = 0; t + 1 < last; t++) add(4, 1 / h ** 3, t, [1, -2, 1]);
  }
  return bands;
}
