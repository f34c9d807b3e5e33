import { bandOrder } from "../../partitions/band-order.js";
import { bandSlabs, type Band } from "../../partitions/band-slabs.js";
import { graphFromEdges, invertPermutation, sequence, type Graph } from "../../partitions/graph.js";
import { rotateSeparators } from "../../partitions/multisection.js";
import { orderOf, separatorTree } from "../../partitions/nested-dissection.js";
import { analyse, type Analysis, type Pattern } from "./analysis.js";

/** Its envelope bounds the factor's entries. */
function bandOf(graph: Graph, interior: number): Band {
  const { size, start, neighbour } = graph;
  const order = bandOrder(graph, interior);
  const position = sequence(size);
  position.set(invertPermutation(order));
  let nonzeros = interior;
  for (let v = 0; v < size; v++) {
    const end = Math.min(position[v], interior);
    let first = end;
    for (let p = start[v], last = start[v + 1]; p < last; p++) first = Math.min(first, position[neighbour[p]]);
    nonzeros += end - first;
  }
  return { order, position, width: nonzeros / Math.max(1, interior) };
}

const dissected = (pattern: Pattern, graph: Graph, tree = separatorTree(graph, pattern.interior)) =>
  analyse(pattern, { order: orderOf(rotateSeparators(graph, tree)) });

/** The entries that dissection leaves in the columns of `length` unknowns from the place `first` in a band. */
function nonzerosOfStretch({ start, neighbour }: Graph, { order, position }: Band, first: number, length: number) {
  const outside = new Map<number, number>();
  const [row, column]: number[][] = [[], []];
  for (let j = 0; j < length; j++) {
    for (let v = order[first + j], p = start[v]; p < start[v + 1]; p++) {
      const place = position[neighbour[p]] - first;
      if (place >= 0 && place < j) continue;
      if ((place < 0 || place >= length) && !outside.has(place)) outside.set(place, length + outside.size);
      row.push(place >= 0 && place < length ? place : (outside.get(place) as number));
      column.push(j);
    }
  }
  const size = length + outside.size;
  const pattern = { size, interior: length, row: Int32Array.from(row), column: Int32Array.from(column) };
  return dissected(pattern, graphFromEdges(size, row, column)).nonzeros;
}

/** A trial stretch is this many bandwidths long, and the graph at least so many stretches. */
const [STRETCH, FEWEST_STRETCHES] = [4, 8];

/**
 * The analysis under the cheapest order that is found. A band wins on long thin graphs, such as a small mesh at many
 * times, and where it does on two trial stretches the whole is not dissected. Long thick graphs are cut into a chain of
 * slabs, and all others by nested dissection with rotated separators.
 * Draws from a factor change with its order, so code that draws from a seed keeps to `analyse`'s plain dissection.
 */
export function analyseCheapest(pattern: Pattern): Analysis {
  const { size, row, column, interior = size } = pattern;
  const graph = graphFromEdges(size, row, column);
  const band = bandOf(graph, interior);
  const { width } = band;
  const length = Math.ceil(STRETCH * Math.max(width, 100));
  // A band of over 15 entries for each neighbour is not worth a trial.
  const isThin = interior >= FEWEST_STRETCHES * length && width * size < 15 * graph.neighbour.length;
  const winsAt = (share: number) =>
    width * length < nonzerosOfStretch(graph, band, Math.floor(share * interior), length);
  if (isThin && [0.25, 0.7].every(winsAt)) return analyse(pattern, band);
  const analysis = dissected(pattern, graph, bandSlabs(graph, band));
  return width * interior < analysis.nonzeros ? analyse(pattern, band) : analysis;
}
