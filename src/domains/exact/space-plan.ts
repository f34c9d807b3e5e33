import { dissectionTree, type Dissection } from "../../../partitions/dissection-tree.js";
import { sequence, type Graph } from "../../../partitions/graph.js";
import { concatenate, type Domain, type InteriorOrder } from "../domain.js";

/** Domains by dissection of the graph of the nodes. Each holds its nodes at every knot. */
export function spaceDomains(graph: Graph, knots: number, parts: number, order: InteriorOrder): Domain[] {
  const domains: Domain[] = [];
  const allKnots = sequence(knots);
  let partsSoFar = 0;
  function add({ vertices, boundary, children }: Dissection): number {
    const isPart = children.length === 0;
    const left = isPart ? [] : [add(children[0])];
    // A separator goes to the last part on its left, so that no two separators go to the same one.
    const part = isPart ? partsSoFar++ : partsSoFar - 1;
    const right = isPart ? [] : [add(children[1])];
    domains.push({
      nodes: concatenate(vertices, boundary),
      interiorNodes: vertices.length,
      knots: allKnots,
      interiorKnots: knots,
      children: [...left, ...right],
      order: isPart ? order : "listed",
      part,
      key: String(domains.length),
    });
    return domains.length - 1;
  }
  add(dissectionTree(graph, parts));
  return domains;
}
