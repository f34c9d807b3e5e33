import type { Graph } from "./graph.js";
import { nodesOf, type OrderTree } from "./nested-dissection.js";

/** About the operations that eliminate a separator with a boundary of so many vertices. */
const operations = ({ vertices: { length } }: OrderTree, boundary: number) => length * boundary * (boundary + length);

/**
 * Reorders the separators of a tree, in place, wherever that saves operations (after Ashcraft and Liu, "Robust
 * ordering of sparse matrices using multisection"). Dissection takes parallel cuts of a long graph by halves, so most
 * have a boundary on both sides. Rotations of the tree turn them into a chain from the free end, with one each.
 */
export function rotateSeparators({ size, start, neighbour }: Graph, tree: OrderTree): OrderTree {
  const mark = new Int32Array(size);
  const found = new Int32Array(size);
  let stamp = 0;

  // A node's boundary is what its subtree touches outside itself.
  const boundaries = new Map<OrderTree, Int32Array>();
  const boundaryOf = (node: OrderTree) => boundaries.get(node) as Int32Array;

  /** What a node's vertices and these subtrees touch, among the vertices whose mark is `least` or more. */
  function touched(node: OrderTree, subtrees: readonly OrderTree[], least: number): Int32Array {
    let count = 0;
    function take(list: Int32Array, from: number, to: number): void {
      for (let p = from; p < to; p++) {
        if (mark[list[p]] >= least) mark[(found[count++] = list[p])] = -1;
      }
    }
    for (const v of node.vertices) take(neighbour, start[v], start[v + 1]);
    for (const subtree of subtrees) take(boundaryOf(subtree), 0, boundaryOf(subtree).length);
    for (let i = 0; i < count; i++) mark[found[i]] = 0;
    return found.slice(0, count);
  }

  for (const node of nodesOf(tree)) {
    for (const v of node.vertices) mark[v] = -1;
    boundaries.set(node, touched(node, node.children, 0));
  }

  /** Lifts child `c` above the node, if its own child `far` does not touch the node. The two trade contents. */
  function rotate(node: OrderTree, c: number, far: number): boolean {
    const [child, sibling] = [node.children[c], node.children[1 - c]];
    if (child.children.length < 2) return false;
    const [outer, inner] = [child.children[far], child.children[1 - far]];
    stamp++;
    for (const v of node.vertices) mark[v] = stamp;
    if (boundaryOf(outer).some((v) => mark[v] === stamp)) return false;
    stamp++;
    const whole = boundaryOf(node);
    for (const list of [whole, child.vertices]) for (const v of list) mark[v] = stamp;
    const lowered = touched(node, [inner, sibling], stamp);
    const before = operations(child, boundaryOf(child).length) + operations(node, whole.length);
    if (operations(node, lowered.length) + operations(child, whole.length) >= 0.9 * before) return false;
    [node.vertices, child.vertices] = [child.vertices, node.vertices];
    child.children = [inner, sibling];
    // The longer branch goes first, which keeps few updates waiting.
    node.children = [child, outer];
    boundaries.set(child, lowered);
    return true;
  }

  for (let pending = [tree], node; (node = pending.pop()); pending.push(...node.children)) {
    if (node.children.length < 2) continue;
    while (rotate(node, 0, 0) || rotate(node, 0, 1) || rotate(node, 1, 0) || rotate(node, 1, 1));
  }
  return tree;
}
