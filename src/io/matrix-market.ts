import { InputError } from "../errors.js";
import { entryColumns, lowerTriangle, type SparseMatrix } from "../sparse/sparse-matrix.js";
import { parseNumber, quote } from "./cells.js";
import { appendLines, writeAtomically } from "./files.js";
import { withSpool, type InputFile } from "./input-file.js";
import { LIMITS, requireWithin } from "./limits.js";
import { NumberList } from "./number-list.js";
import { forEachLine } from "./text.js";

const BANNER = /^%%?matrixmarket\s+matrix\s+(coordinate|array)\s+(\S+)\s+(\S+)/;

/** Fortran writes 1.5D+03. */
const numberOf = (word: string) => parseNumber(word) || parseNumber(word.replace(/d/i, "e"));

interface Form {
  readonly isDense: boolean;
  readonly isPattern: boolean;
  readonly isWhole: boolean;
}

function formOf(line: string, refuse: (problem: string) => Error): Form {
  const [, storage, field, symmetry] = BANNER.exec(line.toLowerCase()) ?? [];
  if (!storage) throw refuse("a Matrix Market file starts with %%MatrixMarket matrix coordinate, or matrix array.");
  if (symmetry === "skew-symmetric") throw refuse("the matrix is skew-symmetric, so not symmetric positive definite.");
  if (!/^(real|double|integer|unsigned-integer|pattern) (general|symmetric|hermitian)$/.test(`${field} ${symmetry}`))
    throw refuse(`only real matrices, general or symmetric, can be read, and this is "${field} ${symmetry}".`);
  return { isDense: storage === "array", isPattern: field === "pattern", isWhole: symmetry === "general" };
}

async function readFrom(file: InputFile, signal?: AbortSignal): Promise<SparseMatrix> {
  const { name } = file;
  const [rows, columns, values] = [new NumberList(), new NumberList(), new NumberList()];
  let form: Form | undefined;
  let shape: { size: number; entries: number } | undefined;
  let [side, seen, lineNumber] = [0, 0, 0];
  /** The place of an array's next value. */
  let [nextRow, nextColumn] = [1, 1];
  const refuse = (problem: string) => new InputError(`${name}, line ${lineNumber}: ${problem}`);

  function readShape({ isDense, isWhole }: Form, numbers: number[], line: string): void {
    const [size, width, entries = isWhole ? size * size : (size * (size + 1)) / 2] = numbers;
    if (numbers.length !== (isDense ? 2 : 3) || !numbers.every(Number.isInteger))
      throw refuse(`expected the numbers of rows, columns${isDense ? "" : " and entries"}, not ${quote(line)}.`);
    if (size !== width || size < 1)
      throw refuse(`the matrix is ${size} by ${width}, so not square and not symmetric positive definite.`);
    if (entries < size)
      throw refuse(`${entries} entries cannot fill a diagonal of ${size}: the matrix is not positive definite.`);
    requireWithin(name, entries, LIMITS.rows, "entries");
    shape = { size, entries };
  }

  function add(i: number, j: number, value: number): void {
    rows.push(i - 1);
    columns.push(j - 1);
    values.push(value);
  }

  function readLine(line: string, number: number): void {
    lineNumber = number;
    if (line === "" || (form && line.startsWith("%"))) return;
    if (!form) return void (form = formOf(line, refuse));
    const numbers = line.split(/\s+/).map(numberOf);
    if (!shape) return readShape(form, numbers, line);
    if (form.isDense) {
      if (numbers.some(Number.isNaN)) throw refuse(`expected a value, not ${quote(line)}.`);
      for (const value of numbers) {
        if (++seen <= shape.entries && value !== 0) add(nextRow, nextColumn, value);
        if (++nextRow > shape.size) nextRow = ++nextColumn && form.isWhole ? 1 : nextColumn;
      }
      return;
    }
    const [i, j, value = 1] = numbers;
    if (
      numbers.length !== (form.isPattern ? 2 : 3) ||
      !Number.isInteger(i) ||
      !Number.isInteger(j) ||
      Number.isNaN(value)
    )
      throw refuse(`expected a row${form.isPattern ? " and a column" : ", a column and a value"}, not ${quote(line)}.`);
    if (Math.min(i, j) < 1 || Math.max(i, j) > shape.size)
      throw refuse(`entry (${i}, ${j}) lies outside the matrix, whose rows and columns run from 1 to ${shape.size}.`);
    side ||= Math.sign(i - j);
    if (!form.isWhole && side * (i - j) < 0)
      throw refuse(
        `a symmetric file holds one triangle, and entry (${i}, ${j}) is in the other. Is the file "general"?`,
      );
    if (++seen <= shape.entries) add(i, j, value);
  }

  await forEachLine(file, readLine, signal);
  if (!shape) throw new InputError(`${name} ends before it gives the size of a matrix.`);
  if (seen !== shape.entries) throw new InputError(`${name} announces ${shape.entries} entries and holds ${seen}.`);
  const [row, column] = [rows, columns].map((list) => list.into(new Int32Array(list.length)));
  try {
    return lowerTriangle(
      { size: shape.size, row, column, value: values.toArray() },
      form?.isWhole ? "whole" : "triangle",
      1,
    );
  } catch (error) {
    throw error instanceof InputError ? new InputError(`${name}: ${error.message}`) : error;
  }
}

/**
 * Reads a symmetric matrix from a Matrix Market file, which may be gzipped: as coordinates or as an array, with one
 * triangle or whole. A pattern's entries are ones.
 */
export function readMatrixMarket(path: string, signal?: AbortSignal): Promise<SparseMatrix> {
  return withSpool(async (spool) => readFrom(await spool.file(path), signal), signal);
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
