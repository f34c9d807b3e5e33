/** An undirected graph without loops: the neighbours of v are `neighbour[start[v]]` to `neighbour[start[v + 1] − 1]`. */
export interface Graph {
  readonly size: number;
  readonly start: Int32Array;
  readonly neighbour: Int32Array;
}

export interface WeightedGraph extends Graph {
  readonly vertexWeight: Int32Array;
  readonly edgeWeight: Int32Array;
  readonly totalWeight: number;
}

/** The graph whose edges are (from[e], to[e]). Loops and repeats are dropped, as are ends outside 0…size−1. */
export function graphFromEdges(size: number, from: ArrayLike<number>, to: ArrayLike<number>): Graph {
  const start = new Int32Array(size + 1);
  for (let e = 0; e < from.length; e++) {
    if (from[e] === to[e] || from[e] >= size || to[e] >= size) continue;
    start[from[e] + 1]++;
    start[to[e] + 1]++;
  }
  for (let v = 0; v < size; v++) start[v + 1] += start[v];
  const next = start.slice(0, size);
  const neighbour = new Int32Array(start[size]);
  for (let e = 0; e < from.length; e++) {
    if (from[e] === to[e] || from[e] >= size || to[e] >= size) continue;
    neighbour[next[from[e]]++] = to[e];
    neighbour[next[to[e]]++] = from[e];
  }
  const seenBy = new Int32Array(size).fill(-1);
  let kept = 0;
  for (let v = 0, p = 0; v < size; v++) {
    for (; p < next[v]; p++) {
      const u = neighbour[p];
      if (seenBy[u] !== v) neighbour[kept++] = u;
      seenBy[u] = v;
    }
    start[v + 1] = kept;
  }
  return { size, start, neighbour: neighbour.subarray(0, kept) };
}

/** The vertices outside `vertices` that touch it, in ascending order. */
export function neighbourhood({ size, start, neighbour }: Graph, vertices: Int32Array): Int32Array {
  const touched = new Uint8Array(size);
  for (let i = 0; i < vertices.length; i++) {
    for (let p = start[vertices[i]], end = start[vertices[i] + 1]; p < end; p++) touched[neighbour[p]] = 1;
  }
  for (const v of vertices) touched[v] = 0;
  return marked(touched);
}

/** The indices of the marks that are 1 and not 0. A typed array's own `filter` is far slower. */
export function marked(marks: Uint8Array): Int32Array {
  let count = 0;
  for (let i = 0; i < marks.length; i++) count += marks[i];
  const indices = new Int32Array(count);
  for (let i = 0, next = 0; next < count; next += marks[i++]) indices[next] = i;
  return indices;
}

/** first, first + 1, … */
export function sequence(length: number, first = 0): Int32Array {
  const values = new Int32Array(length);
  for (let i = 0; i < length; i++) values[i] = first + i;
  return values;
}

export function invertPermutation(order: Int32Array): Int32Array {
  const position = new Int32Array(order.length);
  for (let i = 0; i < order.length; i++) position[order[i]] = i;
  return position;
}

/** The vertices of each label 0…count−1, in their order. `label[i]` belongs to `vertices[i]`. */
export function groupByLabel(vertices: Int32Array, label: Uint8Array, count: number): Int32Array[] {
  const sizes = new Array<number>(count).fill(0);
  for (let i = 0; i < vertices.length; i++) sizes[label[i]]++;
  const groups = sizes.map((size) => new Int32Array(size));
  sizes.fill(0);
  for (let i = 0; i < vertices.length; i++) groups[label[i]][sizes[label[i]]++] = vertices[i];
  return groups;
}
