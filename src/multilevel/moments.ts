// Centred moments that merge (Pébay, "Formulas for robust, one-pass parallel computation of covariances and
// arbitrary-order statistical moments"). A sample is a row of some variables, each `width` numbers long, and moments are
// taken entry by entry along that width.

/** A product of variables, by their numbers in rising order. */
export type Monomial = readonly number[];

export interface Shape {
  readonly variables: number;
  /** Of degree 2 or more, by rising degree. Every divisor of one is there too. */
  readonly monomials: readonly Monomial[];
}

export interface Moments {
  readonly count: number;
  /** The variables' means, and then for each monomial its sum over the centred samples. */
  readonly values: Float64Array;
}

/** Each way to take some of a monomial's factors: those taken, and those left. */
const splitsOf = (monomial: Monomial): [Monomial, Monomial][] =>
  Array.from({ length: 2 ** monomial.length }, (_, mask) => [
    monomial.filter((_, k) => (mask >> k) & 1),
    monomial.filter((_, k) => !((mask >> k) & 1)),
  ]);

const sorted = (monomial: Monomial) => monomial.toSorted((a, b) => a - b);

/** The least shape that has these monomials. */
export function shapeWith(variables: number, wanted: readonly Monomial[]): Shape {
  const distinct = (monomials: Monomial[]) => [...new Map(monomials.map((each) => [each.join(), each])).values()];
  const divisors = distinct(wanted.map(sorted)).flatMap((monomial) => splitsOf(monomial).map(([taken]) => taken));
  const monomials = distinct(divisors.filter(({ length }) => length > 1));
  return { variables, monomials: monomials.sort((a, b) => a.length - b.length) };
}

interface Tables {
  readonly slots: ReadonlyMap<string, number>;
  /** Each monomial is the one in its parent's slot, times its last variable. */
  readonly parents: Int32Array;
  readonly lasts: Int32Array;
  /** For each monomial, the slots of the two sides of its splits. An empty side is −1. */
  readonly splits: readonly (readonly [taken: number, left: number][])[];
}

const tables = new WeakMap<Shape, Tables>();

function tablesOf(shape: Shape): Tables {
  const known = tables.get(shape);
  if (known) return known;
  const singles = Array.from({ length: shape.variables }, (_, v) => [v]);
  const slots = new Map([...singles, ...shape.monomials].map((monomial, slot) => [monomial.join(), slot]));
  const slotOf = (monomial: Monomial) => slots.get(monomial.join()) ?? -1;
  const parents = Int32Array.from(shape.monomials, (monomial) => slotOf(monomial.slice(0, -1)));
  const lasts = Int32Array.from(shape.monomials, (monomial) => monomial[monomial.length - 1]);
  // A centred variable sums to 0.
  const splits = shape.monomials.map((monomial) =>
    splitsOf(monomial)
      .filter(([, left]) => left.length !== 1)
      .map(([taken, left]): [number, number] => [slotOf(taken), slotOf(left)]),
  );
  tables.set(shape, { slots, parents, lasts, splits });
  return { slots, parents, lasts, splits };
}

export const widthOf = ({ variables, monomials }: Shape, { values }: Moments): number =>
  values.length / (variables + monomials.length);

/** Fills in the monomials of the variables that `powers` starts with. */
function raise(shape: Shape, { parents, lasts }: Tables, powers: Float64Array, width: number): void {
  for (let m = 0, at = shape.variables * width; m < parents.length; m++) {
    const parent = parents[m] * width;
    const last = lasts[m] * width;
    for (let j = 0; j < width; j++) powers[at++] = powers[parent + j] * powers[last + j];
  }
}

/** Of `count` rows that lie one after the other, in two passes. */
export function momentsOf(shape: Shape, rows: Float64Array, count: number): Moments {
  const [length, table] = [rows.length / count, tablesOf(shape)];
  const width = length / shape.variables;
  const [values, powers] = [0, 0].map(() => new Float64Array(length + shape.monomials.length * width));
  // Summing differences from the first row keeps the mean of equal numbers exact.
  for (let p = length; p < rows.length; p += length)
    for (let j = 0; j < length; j++) values[j] += rows[p + j] - rows[j];
  for (let j = 0; j < length; j++) values[j] = rows[j] + values[j] / count;
  for (let p = 0; p < rows.length && values.length > length; p += length) {
    for (let j = 0; j < length; j++) powers[j] = rows[p + j] - values[j];
    raise(shape, table, powers, width);
    for (let j = length; j < values.length; j++) values[j] += powers[j];
  }
  return { count, values };
}

/** A part whose mean lies δ from the whole's adds Σ δ^taken · S_left to a monomial's sum, over its splits. */
export function merged(shape: Shape, a: Moments, b: Moments): Moments {
  const [count, width, table] = [a.count + b.count, widthOf(shape, a), tablesOf(shape)];
  const length = shape.variables * width;
  const [values, powers] = [0, 0].map(() => new Float64Array(a.values.length));
  for (let j = 0; j < length; j++) values[j] = a.values[j] + ((b.values[j] - a.values[j]) * b.count) / count;
  for (const part of [a, b]) {
    for (let j = 0; j < length; j++) powers[j] = part.values[j] - values[j];
    raise(shape, table, powers, width);
    table.splits.forEach((splits, m) => {
      const at = length + m * width;
      for (const [taken, left] of splits) {
        for (let j = 0; j < width; j++)
          values[at + j] +=
            (taken < 0 ? 1 : powers[taken * width + j]) * (left < 0 ? part.count : part.values[left * width + j]);
      }
    });
  }
  return { count, values };
}

/** A variable's mean, or a longer monomial's centred sum. */
export function slotValues(shape: Shape, moments: Moments, monomial: Monomial): Float64Array {
  const [slot, width] = [tablesOf(shape).slots.get(sorted(monomial).join()), widthOf(shape, moments)];
  if (slot === undefined) throw new RangeError(`The moment ${monomial.join()} was not gathered.`);
  return moments.values.subarray(slot * width, (slot + 1) * width);
}
