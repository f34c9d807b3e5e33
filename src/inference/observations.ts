import { sumOver } from "../../runtime/collectives.js";
import type { Communicator } from "../../runtime/communicator.js";
import { InputError } from "../errors.js";
import { embed } from "../mesh/geography.js";
import { distance, meanPoint, pointAt } from "../mesh/mesh.js";
import {
  checkOffsets,
  effectColumns,
  effectNames,
  extraColumn,
  levelColumns,
  transformed,
  type Design,
} from "./design.js";
import { checkDerivatives } from "./likelihoods/check-derivatives.js";
import type { Family } from "./likelihoods/family.js";
import { regress, type Regression } from "./regression.js";
import { extraColumns, extrasOf, pickFromBlock, type Extras, type RowBlock, type Rows } from "./rows.js";
import { findRepeats, type Repeats } from "./screening/repeated-rows.js";
import { SiteRegister, type Sites } from "./site-register.js";
import { cellError, checkedRows, type Column, type Table } from "./table.js";
import { knotPositions } from "./timeline.js";

/** What rank 0 knows of all the rows. */
export interface Observations {
  readonly rows: number;
  readonly knots: number;
  /** How many rows lie at each knot or before the next, and how many lie between two. */
  readonly rowsAtKnot: Float64Array;
  readonly rowsBetweenKnots: number;
  /** Where the likelihood is not Gaussian, of its guesses at the predictors. */
  readonly regression: Regression;
  /** Of the readings, where the likelihood is not Gaussian. */
  readonly meanValue: number;
  readonly sites: Sites;
  /** The sites as points in space. */
  readonly points: Float64Array;
  readonly repeats?: Repeats;
  /** The error that blames a site's first row. */
  blame(site: number, problem: string): Error;
}

/** For each knot, and lastly between knots, the rows of all the ranks. */
function countByKnot(communicator: Communicator, blocks: readonly RowBlock[], knots: number): Float64Array {
  const counts = new Float64Array(knots + 1);
  for (const { position } of blocks) {
    for (let row = 0; row < position.length; row++) {
      const knot = position[row] | 0;
      counts[knot]++;
      if (knot !== position[row]) counts[knots]++;
    }
  }
  return communicator.reduce(counts);
}

function requireSupport(table: Table, family: Family, trials?: Column): void {
  const { name, values } = table.value as Column;
  for (let row = 0; row < values.length; row++) {
    const problem = family.refuse(values[row], trials?.values[row] ?? 1);
    const blamesTrials = problem && trials && family.link === "logit" && family.refuse(0, trials.values[row]);
    if (problem) throw cellError(table, row, blamesTrials ? trials.name : name, problem);
  }
  const starts = family.parameters.map(({ start }) => start(1));
  for (let row = 0; family.link === "own" && row < Math.min(5, values.length); row++) {
    const [y, n] = [values[row], trials?.values[row] ?? 1];
    const problem = checkDerivatives(family, starts, y, family.guess(y, n) + 0.1 * (row + 1), n);
    if (problem) throw new InputError(problem);
  }
}

/** What is regressed on the covariates: the value, in place, or a guess at the predictor; less the offset. */
function regressand({ residual, extras }: RowBlock, kinds: Extras, family?: Family): Float64Array {
  const { offset, trials } = extraColumns(kinds);
  const values = family
    ? residual.map((y, row) => family.guess(y, trials === undefined ? 1 : extras[trials][row]))
    : residual;
  if (offset !== undefined) extras[offset].forEach((shift, row) => (values[row] -= shift));
  return values;
}

/**
 * Every rank calls this with its tables, which have no empty cells and which it gives up. Rows that repeat others are
 * counted, or also dropped, or not looked for.
 */
export function observationsOf(
  communicator: Communicator,
  tables: Table[],
  { source, rowLabels }: Pick<Table, "source" | "rowLabels">,
  design: Design,
  family: Family | undefined,
  repeated?: "keep" | "drop",
): { rows: Rows; observations?: Observations } {
  const { timeline } = design;
  const knots = timeline?.knots ?? 1;
  const names = effectNames(design);
  const register = new SiteRegister(design.coordinates.length);
  const blocks: RowBlock[] = [];
  checkedRows(communicator, () => {
    for (let table; (table = tables.shift());) {
      const { rowNumber, coordinates, time, value } = table;
      const position =
        timeline && time ? knotPositions(timeline, time.values, time.values) : new Float64Array(rowNumber.length);
      const [offset, trials] = [design.offset, design.trials].map((name) => extraColumn(design, table, name));
      if (family) requireSupport(table, family, trials);
      checkOffsets(design, table);
      blocks.push({
        position,
        site: register.add({ coordinates: coordinates.map(({ values }) => values), rowNumber }, position),
        residual: transformed(table, value as Column, design.transform),
        covariates: effectColumns(design, table, position),
        extras: [...levelColumns(design, table), ...[offset, trials].flatMap((column) => column?.values ?? [])],
      });
    }
  });
  const { sites, places } = register.merge(communicator);
  const extras = extrasOf(design);
  const rows = { blocks, sites: places, extras };
  let totals = countByKnot(communicator, blocks, knots);
  let count = totals.subarray(0, knots).reduce((a, b) => a + b);
  const sizes = {
    rows: count,
    knots,
    sites: sumOver(communicator, sites?.firstRows.length ?? 0),
    betweenKnots: totals[knots] > 0,
  };
  const { isCopy, ...repeats } = repeated
    ? findRepeats(communicator, rows, sizes)
    : { isCopy: [], copies: 0, rivals: 0 };
  if (repeated === "drop" && repeats.copies > 0) {
    isCopy.forEach(
      (flags, b) =>
        (blocks[b] = pickFromBlock(
          blocks[b],
          Int32Array.from(flags.keys()).filter((row) => !flags[row]),
        )),
    );
    totals = countByKnot(communicator, blocks, knots);
    count -= repeats.copies;
  }
  if (communicator.rank === 0 && count < names.length + 2) {
    throw new InputError(
      `${source} leaves ${count} rows to fit, and this model needs ${names.length + 2} at least. Add data, or keep more of them.`,
    );
  }
  const own = family ? blocks.reduce((sum, { residual }) => residual.reduce((a, b) => a + b, sum), 0) : 0;
  const meanValue = sumOver(communicator, own) / count;
  const regressed = blocks.map((block) => ({ ...block, residual: regressand(block, extras, family) }));
  const regression = regress(communicator, names, regressed, count);
  const observations = sites && {
    rows: count,
    knots,
    rowsAtKnot: totals.subarray(0, knots),
    rowsBetweenKnots: totals[knots],
    regression,
    meanValue,
    sites,
    points: embed(sites.coordinates, design.radius),
    repeats,
    blame: blaming({ rowLabels, rowNumber: sites.firstRows }, design.coordinates.join(" and ")),
  };
  return { rows, observations };
}

function blaming(rows: Pick<Table, "rowLabels" | "rowNumber">, columns: string): Observations["blame"] {
  return (site, problem) => cellError(rows, site, columns, problem);
}

/** Twice the greatest distance from the points' mean. */
export function extentOf(points: Float64Array): number {
  const middle = meanPoint(points);
  let reach = 0;
  for (let i = 0; i < points.length / 3; i++) reach = Math.max(reach, distance(pointAt(points, i), middle));
  return 2 * reach;
}
