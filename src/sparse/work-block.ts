import { largeArray } from "../../runtime/large-array.js";
import { matrix, type Matrix } from "../dense/matrix.js";
import { Scratch } from "../numerics/scratch.js";

type Purpose = "noise" | "solve";

/** Blocks can be as large as a factor. So a thread has one set for all its factors, which an idle thread may lose. */
let held: WeakRef<Scratch<Purpose>> | undefined;

/** A block of vectors that holds whatever its last user left, and lasts until the next call for the same purpose. */
export function workBlock(purpose: Purpose, rows: number, columns: number): Matrix {
  let scratch = held?.deref();
  if (!scratch) held = new WeakRef((scratch = new Scratch(largeArray)));
  return matrix(rows, columns, scratch.take(purpose, rows * columns));
}

/** A block of zeros that will all be written. */
export const newBlock = (rows: number, columns: number): Matrix => matrix(rows, columns, largeArray(rows * columns));
