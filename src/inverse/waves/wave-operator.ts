// Upwind discontinuous Galerkin for ρv_t = ∇(ρc²e), e_t = ∇·v, with e = 0 on the boundary, as q′ = ABq.
// The symmetric B takes a wave to its stress p = ρc²e and its flows w_a = |cell| ∇λ_a·v, and ½qᵀBq is the energy. In those
// terms all cells have the same derivatives and traces. A = A₀ − JᵀζJ, where A₀ is skew and J takes jumps across faces.
// So Aᵀ = SAS, where S changes the sign of the stress, and one routine serves the equation and its transpose.
import { dotProduct } from "../../numerics/small-matrix.js";
import { cellProduct } from "./cell-product.js";
import type { Medium } from "./medium.js";
import type { WaveSpace } from "./wave-space.js";

/** What the derivatives by the medium need of one product with A and B. */
export interface Imprint {
  /** The first rows of what B was applied to. */
  readonly strain: Float64Array;
  /** Of the stress and of the outflow, for each mode of each face. */
  readonly jumps: Float64Array;
}

export const emptyImprint = ({ cells, modes, faces, faceModes }: WaveSpace): Imprint => ({
  strain: new Float64Array(cells * modes),
  jumps: new Float64Array(2 * faces.length * faceModes),
});

/** The first rows of `sum` gain W·strain. */
export function addStress({ cells, modes }: WaveSpace, { stiffness }: Medium, strain: Float64Array, sum: Float64Array) {
  const end = modes * cells;
  for (let c = 0, p = 0; c < cells; c++) {
    for (let i = c; i < end; i += cells) {
      let stress = 0;
      for (let j = c; j < end; j += cells) stress += stiffness[p++] * strain[j];
      sum[i] += stress;
    }
  }
}

/** out = B·wave */
export function weigh(space: WaveSpace, medium: Medium, wave: Float64Array, out: Float64Array): void {
  const { cells, modes, metric, size } = space;
  const { dimension } = space.mesh;
  const block = modes * cells;
  addStress(space, medium, wave, out.fill(0, 0, size));
  for (let a = 0; a < dimension; a++) {
    for (let b = 0; b < dimension; b++) {
      const row = (a * dimension + b) * cells;
      for (let i = 0, to = (a + 1) * block, from = (b + 1) * block; i < modes; i++, to += cells, from += cells)
        for (let c = 0; c < cells; c++) out[to + c] += metric[row + c] * wave[from + c];
    }
  }
}

/** Adds the derivative of μᵀABq by the medium. `forward` is the imprint of ABq, and `back` that of BA(Sμ). */
export function addSensitivity(space: WaveSpace, forward: Imprint, back: Imprint, sum: Medium): void {
  const { cells, modes, faceModes } = space;
  const { stiffness, penalty } = sum;
  const { strain, jumps } = forward;
  const { strain: backStrain, jumps: backJumps } = back;
  for (let c = 0, p = 0, end = modes * cells; c < cells; c++) {
    for (let i = c; i < end; i += cells) {
      const weight = backStrain[i];
      for (let j = c; j < end; j += cells) stiffness[p++] -= weight * strain[j];
    }
  }
  for (let f = 0, p = 0; f < penalty.length; f += 2) {
    for (let k = 0; k < faceModes; k++, p += 2) {
      penalty[f] += jumps[p] * backJumps[p];
      penalty[f + 1] -= jumps[p + 1] * backJumps[p + 1];
    }
  }
}

/** From the stress and the flows to the traces of the stress and of the outflow −d·w_f on each side f, with w_0 = −Σw_a. */
function traceRows({ mesh: { dimension }, reference }: WaveSpace): number[][] {
  const blocks = (row: readonly number[], factor: (block: number) => number) =>
    reference.traces.flatMap((_, block) => row.map((value) => value * factor(block)));
  return reference.traces.flatMap((trace, f) => [
    ...trace.map((row) => blocks(row, (a) => Number(a === 0))),
    ...trace.map((row) => blocks(row, (a) => (a === 0 ? 0 : dimension * (Number(f === 0) - Number(f === a))))),
  ]);
}

/** The divergence of the flows, and the gradient of the stress. */
function volumeRows({ reference: { derivatives } }: WaveSpace): number[][] {
  const none = derivatives[0][0].map(() => 0);
  return [
    ...none.map((_, i) => [...none, ...derivatives.flatMap((rows) => rows[i])]),
    ...derivatives.flatMap((rows) => rows.map((row) => [...row, ...derivatives.flatMap(() => none)])),
  ];
}

export interface WaveOperator {
  /** What `apply` acts on. It is left as it is. */
  readonly input: Float64Array;
  /** out = A·input, and `jumps` = J·input. If ζ has a `change`, the change of A times what `known` came from is added. */
  apply(medium: Medium, out: Float64Array, jumps: Float64Array, change?: Medium, known?: Float64Array): void;
}

export function waveOperator(space: WaveSpace): WaveOperator {
  const { cells, size, faces, faceModes } = space;
  const [corners, traces, outflow] = [space.mesh.dimension + 1, traceRows(space), faceModes * cells];
  const takeTraces = cellProduct(traces, cells, size);
  const assemble = cellProduct(
    volumeRows(space).map((row, i) => [...row, ...traces.map((trace) => trace[i])]),
    cells,
  );
  // The traces follow the input, and give way to the amounts by which the upwind values exceed them.
  const work = new Float64Array(size + traces.length * cells);
  const placeOf = (side: number) => size + 2 * (side % corners) * outflow + Math.floor(side / corners);
  const near = Int32Array.from(faces, ({ side }) => placeOf(side));
  const far = Int32Array.from(faces, ({ twin }) => (twin < 0 ? -1 : placeOf(twin)));

  function apply({ penalty }: Medium, out: Float64Array, jumps: Float64Array, change?: Medium, known?: Float64Array) {
    takeTraces(work, work);
    const moved = change?.penalty;
    for (let f = 0, p = 0; f < near.length; f++) {
      const isInner = far[f] >= 0;
      for (let k = 0, i = near[f], j = far[f]; k < faceModes; k++, p += 2, i += cells, j += cells) {
        const stress = (jumps[p] = isInner ? work[i] - work[j] : work[i]);
        const flow = (jumps[p + 1] = isInner ? work[i + outflow] + work[j + outflow] : 0);
        let onStress = penalty[2 * f] * stress;
        let onFlow = penalty[2 * f + 1] * flow;
        if (moved !== undefined && known !== undefined) {
          onStress += moved[2 * f] * known[p];
          onFlow += moved[2 * f + 1] * known[p + 1];
        }
        work[i] = -0.5 * flow - onStress;
        work[i + outflow] = isInner ? -0.5 * stress - onFlow : -stress;
        if (!isInner) continue;
        work[j] = -0.5 * flow + onStress;
        work[j + outflow] = 0.5 * stress - onFlow;
      }
    }
    assemble(work, out);
  }
  return { input: work.subarray(0, size), apply };
}

const POWER_STEPS = 24;

/** The norm of AB in the energy, from a little below, by the power method on (SAB)². It bounds every eigenvalue. */
export function fastestRate(space: WaveSpace, { input, apply }: WaveOperator, medium: Medium): number {
  const [wave, { strain, jumps }] = [input.map((_, i) => Math.sin(i * i + 1)), emptyImprint(space)];
  for (let step = 0; ; step++) {
    weigh(space, medium, wave, input);
    const length = Math.sqrt(dotProduct(wave, input));
    if (step === 2 * POWER_STEPS) return length;
    apply(medium, wave, jumps);
    for (let i = 0; i < wave.length; i++) wave[i] /= i < strain.length ? -length : length;
  }
}
