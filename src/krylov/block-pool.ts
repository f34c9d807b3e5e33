import { matrix, type Matrix } from "../dense/matrix.js";

/** Work blocks that are used again. Touching fresh memory would cost a large solve as much as its arithmetic. */
export class BlockPool {
  private readonly free: ArrayBufferLike[] = [];

  /** Blocks are made for at least `mostRows` vectors, so that any serves for any other. */
  constructor(private readonly mostRows = 0) {}

  /** It holds whatever its last user left. */
  take({ rows, columns }: Pick<Matrix, "rows" | "columns">): Matrix {
    const spare = this.free.pop();
    const fits = spare && spare.byteLength >= 8 * rows * columns;
    const buffer = fits ? spare : new ArrayBuffer(8 * Math.max(rows, this.mostRows) * columns);
    return matrix(rows, columns, new Float64Array(buffer, 0, rows * columns));
  }

  copyOf(x: Matrix): Matrix {
    const copy = this.take(x);
    copy.data.set(x.data);
    return copy;
  }

  give(...blocks: readonly Matrix[]): void {
    for (const { data } of blocks) this.free.push(data.buffer);
  }
}
