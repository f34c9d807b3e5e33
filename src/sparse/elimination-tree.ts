/** For each index, a list of others: `item[start[k]…start[k + 1])`. */
export interface Lists {
  readonly start: Int32Array;
  readonly item: Int32Array;
}

/**
 * The parent of each column in the elimination tree, or −1 (Liu, "The role of elimination trees in sparse
 * factorization"). `earlier` lists the columns left of the diagonal in each row.
 */
export function eliminationTree(size: number, earlier: Lists): Int32Array {
  const parent = new Int32Array(size).fill(-1);
  const shortcut = new Int32Array(size).fill(-1);
  for (let i = 0; i < size; i++) {
    for (let p = earlier.start[i], end = earlier.start[i + 1]; p < end; p++) {
      let j = earlier.item[p];
      while (j !== i) {
        const above = shortcut[j];
        shortcut[j] = i;
        if (above < 0) parent[j] = i;
        j = above < 0 ? i : above;
      }
    }
  }
  return parent;
}

/** The nodes of a forest whose parents outnumber their children, with each subtree contiguous and its root last. */
export function postorder(parent: Int32Array): Int32Array {
  const size = parent.length;
  const span = new Int32Array(size).fill(1);
  for (let j = 0; j < size; j++) if (parent[j] >= 0) span[parent[j]] += span[j];
  const order = new Int32Array(size);
  // Subtrees are placed from the right. Once j is placed, span[j] is where its next child's subtree ends.
  for (let j = size - 1, free = size; j >= 0; j--) {
    const end = parent[j] < 0 ? free : span[parent[j]];
    if (parent[j] < 0) free -= span[j];
    else span[parent[j]] -= span[j];
    order[(span[j] = end - 1)] = j;
  }
  return order;
}

/**
 * The number of entries below the diagonal in each column of the factor (Gilbert, Ng and Peyton, "An efficient
 * algorithm to compute row and column counts for sparse Cholesky factorization"). Row i of the factor is the union of
 * the tree paths from its entries up to i. Marks of +1 at each entry, −1 where consecutive paths meet and −1 at i sum
 * to 1 over exactly those subtrees whose root lies on the union. `later` lists the rows below the diagonal.
 */
export function columnCounts(parent: Int32Array, order: Int32Array, later: Lists): Int32Array {
  const size = parent.length;
  const count = new Int32Array(size);
  const previous = new Int32Array(size).fill(-1);
  // Finished nodes point upwards, so the first unfinished node above one is where it meets the current column.
  const above = new Int32Array(size).fill(-1);
  for (let step = 0; step < size; step++) {
    const j = order[step];
    for (let p = later.start[j], end = later.start[j + 1]; p < end; p++) {
      const i = later.item[p];
      if (i === j) continue;
      let meeting = previous[i] < 0 ? i : previous[i];
      for (let next = above[meeting]; next >= 0; next = above[meeting]) {
        if (above[next] >= 0) next = above[meeting] = above[next];
        meeting = next;
      }
      count[j]++;
      count[meeting]--;
      previous[i] = j;
    }
    above[j] = parent[j];
    if (parent[j] >= 0) count[parent[j]] += count[j];
  }
  return count;
}
