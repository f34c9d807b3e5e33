import { InputError } from "../errors.js";
import { entryColumns, lowerTriangle, type SparseMatrix } from "../sparse/sparse-matrix.js";
import { parseNumber, quote } from "./cells.js";
import { NumberList } from "./column-builder.js";
import { appendLines, forEachLine, writeAtomically } from "./files.js";

const BANNER = /^%%MatrixMarket\s+matrix\s+(\S+)\s+(\S+)\s+(\S+)/i;

/** Reads a symmetric matrix in Matrix Market's coordinate form, stored as one triangle or whole. */
export async function readMatrixMarket(path: string, signal?: AbortSignal): Promise<SparseMatrix> {
  const [rows, columns, values] = [new NumberList(), new NumberList(), new NumberList()];
  let symmetry: string | undefined;
  let shape: { size: number; entries: number } | undefined;
  let side = 0;

  function readLine(line: string, number: number): void {
    const refuse = (problem: string) => new InputError(`${path}, line ${number}: ${problem}`);
    if (line === "" || (symmetry && line.startsWith("%"))) return;
    if (!symmetry) {
      const banner = BANNER.exec(line.toLowerCase());
      if (!banner) throw refuse("a Matrix Market file starts with %%MatrixMarket matrix.");
      symmetry = banner[3];
      if (symmetry === "skew-symmetric")
        throw refuse("the matrix is skew-symmetric, so not symmetric positive definite.");
      if (banner[1] === "coordinate" && /^(real|integer|double) (general|symmetric)$/.test(`${banner[2]} ${symmetry}`))
        return;
      throw refuse(
        `only "coordinate real" matrices, general or symmetric, can be read, not "${banner.slice(1).join(" ")}".`,
      );
    }
    const numbers = line.split(/\s+/).map(parseNumber);
    const [i, j, value] = numbers;
    if (numbers.length !== 3 || !Number.isInteger(i) || !Number.isInteger(j) || Number.isNaN(value)) {
      throw refuse(
        `expected ${shape ? "a row, a column and a value" : "rows, columns and entries"}, not ${quote(line)}.`,
      );
    }
    if (!shape) {
      if (i !== j || i < 1)
        throw refuse(`the matrix is ${i} by ${j}, so not square and not symmetric positive definite.`);
      if (value < i)
        throw refuse(`${value} entries cannot fill a diagonal of ${i}: the matrix is not positive definite.`);
      shape = { size: i, entries: value };
      return;
    }
    if (Math.min(i, j) < 1 || Math.max(i, j) > shape.size) {
      throw refuse(`entry (${i}, ${j}) lies outside the matrix, whose rows and columns run from 1 to ${shape.size}.`);
    }
    side ||= Math.sign(i - j);
    if (symmetry === "symmetric" && side * (i - j) < 0) {
      throw refuse(
        `a symmetric file holds one triangle, and entry (${i}, ${j}) is in the other. Is the file "general"?`,
      );
    }
    rows.push(i - 1);
    columns.push(j - 1);
    values.push(value);
  }

  await forEachLine(path, readLine, signal);
  if (!shape) throw new InputError(`${path} ends before it gives the size of a matrix.`);
  if (values.length !== shape.entries) {
    throw new InputError(`${path} announces ${shape.entries} entries and holds ${values.length}.`);
  }
  const [row, column] = [rows, columns].map((list) => list.into(new Int32Array(list.length)));
  try {
    return lowerTriangle(
      { size: shape.size, row, column, value: values.toArray() },
      symmetry === "general" ? "whole" : "triangle",
      1,
    );
  } catch (error) {
    throw error instanceof InputError ? new InputError(`${path}: ${error.message}`) : error;
  }
}

/** Writes the symmetric matrix whose lower triangle is given. */
export function writeMatrixMarket(path: string, a: SparseMatrix, signal?: AbortSignal): Promise<void> {
  const column = entryColumns(a);
  return writeAtomically([
    path,
    (append) => {
      append(`%%MatrixMarket matrix coordinate real symmetric\n${a.size} ${a.size} ${column.length}\n`);
      return appendLines(append, column.length, (p) => `${a.row[p] + 1} ${column[p] + 1} ${a.value[p]}`, signal);
    },
  ]);
}
