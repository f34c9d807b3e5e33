import type { Graph } from "./graph.js";

/**
 * The reverse Cuthill–McKee order of the first `count` vertices, which keeps neighbours close. It ends at the other
 * vertices, which are eliminated later, and in a component that has none at a far-out vertex.
 */
export function bandOrder({ size, start, neighbour }: Graph, count = size): Int32Array {
  const mark = new Int32Array(size);
  const queue = new Int32Array(size);

  /**
   * Goes on breadth first from `queue[head…tail)`, low degrees first, over the vertices whose mark is below `stamp`.
   */
  function sweep(head: number, tail: number, stamp: number): number {
    for (let i = head; i < tail; i++) mark[queue[i]] = stamp;
    for (; head < tail; head++) {
      const first = tail;
      for (let p = start[queue[head]], end = start[queue[head] + 1]; p < end; p++) {
        const u = neighbour[p];
        if (mark[u] < stamp) mark[(queue[tail++] = u)] = stamp;
      }
      if (tail - first > 1) sortByDegree(queue, first, tail, start);
    }
    return tail;
  }

  for (let v = count; v < size; v++) queue[v - count] = v;
  let done = sweep(0, size - count, 3);
  for (let seed = 0; seed < count; seed++) {
    if (mark[seed] > 0) continue;
    let [root, end] = [seed, done];
    for (let stamp = 1; stamp <= 3; stamp++, root = queue[end - 1]) {
      queue[done] = root;
      end = sweep(done, done + 1, stamp);
    }
    done = end;
  }
  return queue.subarray(size - count).reverse();
}

/** A stable sort. Most lists are a few vertices, for which insertion is far the quickest. */
function sortByDegree(list: Int32Array, from: number, to: number, start: Int32Array): void {
  const degree = (v: number) => start[v + 1] - start[v];
  if (to - from > 32) return void list.subarray(from, to).sort((a, b) => degree(a) - degree(b));
  for (let i = from + 1; i < to; i++) {
    const v = list[i];
    let hole = i;
    for (; hole > from && degree(list[hole - 1]) > degree(v); hole--) list[hole] = list[hole - 1];
    list[hole] = v;
  }
}
