import type { Graph } from "./graph.js";

function countBits(word: number): number {
  word -= (word >>> 1) & 0x55555555;
  word = (word & 0x33333333) + ((word >>> 2) & 0x33333333);
  return Math.imul((word + (word >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
}

/**
 * Orders a small set of vertices by exact minimum degree, with each vertex's neighbours as a row of bits. Neighbours
 * outside the set are eliminated later, and count towards the degrees (the halo of Pellegrini, Roman and Amestoy).
 * `local` is work space of the graph's size; it holds −1 throughout, before and after.
 */
export function minimumDegree({ start, neighbour }: Graph, vertices: Int32Array, local: Int32Array): Int32Array {
  const size = vertices.length;
  const known = Array.from(vertices);
  for (let i = 0; i < size; i++) local[vertices[i]] = i;
  for (const v of vertices) {
    for (let p = start[v]; p < start[v + 1]; p++) {
      if (local[neighbour[p]] < 0) local[neighbour[p]] = known.push(neighbour[p]) - 1;
    }
  }
  const words = (known.length + 31) >> 5;
  const bits = new Int32Array(size * words);
  const degree = new Int32Array(size);
  for (let i = 0; i < size; i++) {
    const v = vertices[i];
    degree[i] = start[v + 1] - start[v];
    for (let p = start[v]; p < start[v + 1]; p++) {
      const j = local[neighbour[p]];
      bits[i * words + (j >> 5)] |= 1 << j;
    }
  }
  for (const v of known) local[v] = -1;

  const ELIMINATED = 0x7fffffff;
  const order = new Int32Array(size);
  for (let step = 0; step < size; step++) {
    let pivot = 0;
    for (let i = 1; i < size; i++) if (degree[i] < degree[pivot]) pivot = i;
    order[step] = vertices[pivot];
    degree[pivot] = ELIMINATED;
    const pivotRow = pivot * words;
    for (let word = 0; word << 5 < size; word++) {
      for (let rest = bits[pivotRow + word]; rest !== 0; rest &= rest - 1) {
        const i = (word << 5) + 31 - Math.clz32(rest & -rest);
        if (i >= size) break;
        const row = i * words;
        let added = 0;
        for (let w = 0; w < words; w++) {
          const fresh = bits[pivotRow + w] & ~bits[row + w];
          if (fresh === 0) continue;
          bits[row + w] |= fresh;
          added += countBits(fresh);
        }
        // The union brought in i itself, and the pivot is gone.
        bits[row + (i >> 5)] &= ~(1 << i);
        bits[row + (pivot >> 5)] &= ~(1 << pivot);
        degree[i] += added - 2;
      }
    }
  }
  return order;
}
