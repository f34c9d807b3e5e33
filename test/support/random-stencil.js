import { build, dot, randomSparse, range } from "./dense.js";

/** A random stencil whose diagonal dominates, with all its entries listed. */
export function randomStencil({ nodes, knots, reach, border }, random) {
  const graph = randomSparse(nodes, 2, random);
  const pairs = Array.from(graph.row, (i, e) => [graph.column[e], i]);
  const slots = random.shuffled([
    ...pairs.map((pair) => [...pair, 0]),
    ...range(reach).flatMap((lag) => pairs.map((pair) => [...random.shuffled(pair), lag + 1])),
    ...range(border).flatMap((b) =>
      range(nodes)
        .filter(() => random() < 0.5)
        .map((i) => [i, nodes + b, 0]),
    ),
  ]);
  const keptSlots = random.below(slots.length + 1);
  const dataSlots = random.below(keptSlots + 1);
  const corner = randomSparse(border, 2, random);
  const size = nodes * knots + border;
  const lag = Uint8Array.from(slots, (slot) => slot[2]);
  const stencil = {
    ...{
      nodes,
      knots,
      reach,
      border,
      keptSlots,
      dataSlots,
      terms: 2,
      classes: 2,
      corner: { row: corner.row, column: corner.column },
    },
    from: Int32Array.from(slots, (slot) => slot[0]),
    to: Int32Array.from(slots, (slot) => slot[1]),
    lag,
    block: lag,
    blocks: reach + 1,
    basis: Float64Array.from(
      slots.flatMap(([i, j, lag]) => (i === j && lag === 0 ? [40, 0] : [random() - 0.5, random() - 0.5])),
    ),
    knotClass: Int32Array.from(range(knots), () => random.below(2)),
  };
  const records = Float64Array.from(range(knots * dataSlots), random);
  const values = {
    coefficients: Float64Array.from(range(4 * (reach + 1)), () => 1 + random()),
    dataWeight: 0.7,
    corner: corner.value.map((value, e) => value + (corner.row[e] === corner.column[e] ? size : 0)),
  };
  const entries = range(knots).flatMap((t) =>
    slots.flatMap(([from, to, lag], s) => {
      const j = to < nodes ? (t + lag) * nodes + to : nodes * knots + to - nodes;
      const first = 2 * (stencil.knotClass[t] * (reach + 1) + lag);
      return t + lag < knots
        ? [{ t, s, i: t * nodes + from, j, first, data: s < dataSlots ? records[t * dataSlots + s] : 0 }]
        : [];
    }),
  );
  const dense = build(size, size, () => 0);
  for (const { s, i, j, first, data } of entries) {
    dense[i][j] = dense[j][i] =
      dot(stencil.basis.subarray(2 * s, 2 * s + 2), values.coefficients.subarray(first)) + 0.7 * data;
  }
  const cornerEntries = Array.from(corner.row, (i, e) => [nodes * knots + i, nodes * knots + corner.column[e]]);
  cornerEntries.forEach(([i, j], e) => (dense[i][j] = dense[j][i] = values.corner[e]));
  return { stencil, records, values, entries, cornerEntries, dense };
}
