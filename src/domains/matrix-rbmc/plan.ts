import { graphFromEdges } from "../../../partitions/graph.js";
import { kWayParts } from "../../../partitions/k-way.js";
import { growPart } from "../../../partitions/overlap.js";
import { rowsOf, type SparseRows } from "../../krylov/sparse-operator.js";
import { entryColumns, type SparseMatrix } from "../../sparse/sparse-matrix.js";
import { concatenate, membersOfParts, rankOfPart } from "../domain.js";
import { planHalos, type Halo } from "./halo.js";

/** A principal submatrix: its entries with an end before `interior`, and for each its index in the whole matrix. */
export interface Submatrix {
  readonly size: number;
  readonly interior: number;
  readonly row: Int32Array;
  readonly column: Int32Array;
  readonly value: Float64Array;
  readonly source: Int32Array;
}

/** What one rank needs to draw samples: its rows, whose columns are places in its extended vector, and its parts. */
export interface SamplerShare {
  readonly rows: SparseRows;
  readonly halo: Halo;
  readonly parts: readonly { readonly index: number; readonly block: Submatrix }[];
}

/** A part, grown by the overlap. Its own unknowns come first, and the rim, which is sampled, is its boundary. */
export interface Patch extends Submatrix {
  readonly core: number;
  /** The rim's places in the rank's extended vector. */
  readonly rim: Int32Array;
}

export interface PatchShare {
  readonly halo: Halo;
  readonly patches: readonly Patch[];
}

export interface RbmcPlan {
  readonly parts: number;
  samplerShares(): SamplerShare[];
  patchShares(overlap: number): PatchShare[];
}

/** The parts depend on the matrix and their number alone. Ranks get them in contiguous runs. */
export function planRbmc(q: SparseMatrix, wanted: number, ranks: number): RbmcPlan {
  const graph = graphFromEdges(q.size, q.row, entryColumns(q));
  const parts = membersOfParts(kWayParts(graph, wanted), wanted);
  const indices = Array.from({ length: ranks }, (_, rank) =>
    Array.from(parts.keys()).filter((p) => rankOfPart(p, parts.length, ranks) === rank),
  );
  const owned = indices.map((own) => concatenate(...own.map((p) => parts[p])));
  const ownership = {
    rankOf: new Int32Array(q.size),
    placeOf: new Int32Array(q.size),
    counts: owned.map((own) => own.length),
  };
  owned.forEach((own, rank) =>
    own.forEach((v, place) => ([ownership.rankOf[v], ownership.placeOf[v]] = [rank, place])),
  );
  const local = new Int32Array(q.size).fill(-1);

  function submatrix(vertices: Int32Array, interior: number): Submatrix {
    vertices.forEach((v, k) => (local[v] = k));
    const [row, column, source]: number[][] = [[], [], []];
    vertices.forEach((v, k) => {
      for (let p = q.columnStart[v]; p < q.columnStart[v + 1]; p++) {
        const i = local[q.row[p]];
        if (i < 0 || Math.min(i, k) >= interior) continue;
        row.push(i);
        column.push(k);
        source.push(p);
      }
    });
    for (const v of vertices) local[v] = -1;
    const value = Float64Array.from(source, (p) => q.value[p]);
    return {
      size: vertices.length,
      interior,
      row: Int32Array.from(row),
      column: Int32Array.from(column),
      value,
      source: Int32Array.from(source),
    };
  }

  function samplerShares(): SamplerShare[] {
    const all = rowsOf(q);
    const rows = owned.map((own): SparseRows => {
      const start = new Int32Array(own.length + 1);
      own.forEach((v, k) => (start[k + 1] = start[k] + all.start[v + 1] - all.start[v]));
      const [column, value] = [new Int32Array(start[own.length]), new Float64Array(start[own.length])];
      own.forEach((v, k) => {
        column.set(all.column.subarray(all.start[v], all.start[v + 1]), start[k]);
        value.set(all.value.subarray(all.start[v], all.start[v + 1]), start[k]);
      });
      return { start, column, value };
    });
    return planHalos(
      ownership,
      rows.map(({ column }) => [column]),
    ).map((halo, rank) => ({
      rows: rows[rank],
      halo,
      parts: indices[rank].map((index) => ({ index, block: submatrix(parts[index], parts[index].length) })),
    }));
  }

  function patchShares(overlap: number): PatchShare[] {
    const patches = indices.map((own) =>
      own.map((p): Patch => {
        const { vertices, inner } = growPart(graph, parts[p], overlap, local);
        return { ...submatrix(vertices, inner), core: parts[p].length, rim: vertices.slice(inner) };
      }),
    );
    const halos = planHalos(
      ownership,
      patches.map((own) => own.map(({ rim }) => rim)),
    );
    return halos.map((halo, rank) => ({ halo, patches: patches[rank] }));
  }

  return { parts: parts.length, samplerShares, patchShares };
}
