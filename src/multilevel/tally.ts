// The accumulator of all estimators. Samples are merged along one binary tree over their numbers, whoever drew them and
// in whatever spans. So the result is the same to the last bit, and n samples take the room of log n.
import { merged, momentsOf, type Moments, type Shape } from "./moments.js";

/** A node of the tree, or the raw rows of a part of a leaf. */
interface Piece extends Moments {
  readonly first: number;
  readonly raw: boolean;
}

/** Consecutive samples, as plain data. Its layout is part of the checkpoints' format. */
export type Tally = Piece[];

/** How many rows of this length a leaf has. */
const leafSize = (length: number): number => 2 ** Math.min(Math.max(18 - Math.ceil(Math.log2(length)), 2), 8);

export const countOf = (tally: Tally): number => tally.reduce((sum, { count }) => sum + count, 0);

function addPiece(shape: Shape, tally: Tally, piece: Piece): void {
  const top = tally.at(-1);
  if (piece.raw) {
    const leaf = leafSize(piece.values.length / piece.count);
    if (top?.raw && piece.first % leaf > 0) {
      const values = new Float64Array(top.values.length + piece.values.length);
      values.set(top.values);
      values.set(piece.values, top.values.length);
      tally.pop();
      return addPiece(shape, tally, { ...top, count: top.count + piece.count, values });
    }
    if (piece.count === leaf)
      return addPiece(shape, tally, { ...piece, ...momentsOf(shape, piece.values, leaf), raw: false });
  } else if (top && !top.raw && top.count === piece.count && top.first % (2 * top.count) === 0) {
    tally.pop();
    return addPiece(shape, tally, { ...top, ...merged(shape, top, piece) });
  }
  tally.push(piece);
}

/** Appends the samples that follow a tally's own. */
export function extend(shape: Shape, tally: Tally, more: Tally): void {
  for (const piece of more) addPiece(shape, tally, piece);
}

/** Gathers the samples from number `first` on. `add` copies its row, and all rows have one length. */
export function tallyFrom(shape: Shape, first: number) {
  const tally: Tally = [];
  let [rows, count] = [new Float64Array(0), 0];
  function flush(length: number): void {
    if (count > 0) addPiece(shape, tally, { first, count, raw: true, values: rows.slice(0, count * length) });
    [first, count] = [first + count, 0];
  }
  let [length, leaf] = [0, 0];
  return {
    add(row: Float64Array): void {
      if (length === 0) [length, leaf] = [row.length, leafSize(row.length)];
      if (row.length !== length) throw new RangeError(`A sample has ${row.length} numbers, and another ${length}.`);
      if (rows.length === 0) rows = new Float64Array(leaf * length);
      rows.set(row, length * count++);
      if ((first + count) % leaf === 0) flush(length);
    },
    finish: (): Tally => (flush(length), tally),
  };
}

/** Of a tally with some samples. */
export const totalOf = (shape: Shape, tally: Tally): Moments =>
  tally
    .map((piece): Moments => (piece.raw ? momentsOf(shape, piece.values, piece.count) : piece))
    .reduceRight((later, earlier) => merged(shape, earlier, later));
