import { InputError } from "../../errors.js";
import { SiteNames, type NamedSites } from "../../inference/site-names.js";
import type { Column, RowLabel, Table } from "../../inference/table.js";
import { allFinite } from "../../numerics/arrays.js";
import { Scratch } from "../../numerics/scratch.js";
import { cellText, markOf, parseNumber, parseSpelled } from "../cells.js";
import { LIMITS, requireWithin } from "../limits.js";
import { NumberList } from "../number-list.js";
import { columnBuilder, type ColumnBuilder, type ColumnForm, type ColumnHead } from "./column-builder.js";
import { columnIndex } from "./names.js";
import type { Cells, Sought, Source } from "./source.js";
import { settle, startingSpelling, type Elsewhere, type Settling, type SpelledColumn } from "./spelling.js";

/** The columns to read from one source, by name. */
export interface ColumnRequest {
  readonly coordinates: readonly string[];
  /** Whether those are longitude and latitude. */
  readonly geographic?: boolean;
  readonly time?: string;
  readonly value?: string;
  /** Whether that may be TRUE or FALSE. */
  readonly isOutcome?: boolean;
  readonly covariates: readonly { readonly name: string; readonly form: ColumnForm }[];
  /** What the sites are called. */
  readonly id?: string;
  /** Only the rows that have one of the listed values in each of these columns. */
  readonly where?: Sought["where"];
}

/** The names and forms of the columns, by role. */
export const rolesOf = ({
  coordinates,
  time,
  value,
  isOutcome,
  covariates,
}: ColumnRequest): ColumnRequest["covariates"][] => [
  coordinates.map((name) => ({ name, form: "number" })),
  time === undefined ? [] : [{ name: time, form: "time" }],
  value === undefined ? [] : [{ name: value, form: isOutcome ? "outcome" : "number" }],
  covariates,
];

/** Some rows of the requested columns, before it is known what those are. */
export interface RawBlock {
  readonly rowNumber: Int32Array;
  readonly readings: readonly (readonly Float64Array[])[];
}

/** What is known of the columns at the end. A block lists them in the order of their roles here. */
export interface TableHead extends Pick<Table, "source" | "rowLabels"> {
  readonly roles: readonly [
    coordinates: ColumnHead[],
    time: ColumnHead[],
    value: ColumnHead[],
    covariates: ColumnHead[],
  ];
}

export function tableOf({ roles, source, rowLabels }: TableHead, { rowNumber, readings }: RawBlock): Table {
  let next = 0;
  const [coordinates, time, value, covariates] = roles.map((heads) =>
    heads.map(({ reading, ...head }): Column => ({ ...head, values: readings[next++][reading] })),
  );
  return { source, rowLabels, rowNumber, coordinates, time: time.at(0), value: value.at(0), covariates };
}

/** Whether a cell has one of the wanted values. 2 matches 2.0, but identifiers such as 007 and 7 stay apart. */
function matcher(wanted: readonly string[]): (cell: unknown) => boolean {
  const numberIn = (text: string) =>
    /^0\d/.test(text) ? NaN : markOf(text) === "comma" ? parseSpelled(text, "comma") : parseNumber(text);
  const [texts, numbers] = [wanted.map((text) => text.normalize()), wanted.map(numberIn).filter(Number.isFinite)];
  let [last, matches] = [Symbol() as unknown, false];
  return (cell) => {
    if (cell === last) return matches;
    const text = cellText((last = cell));
    return (matches = texts.includes(text.normalize()) || (numbers.length > 0 && numbers.includes(numberIn(text))));
  };
}

/** What takes the rows of one source. */
export interface Feed {
  /** The columns that it asks of the source. */
  readonly columns: readonly number[];
  readonly spelled: readonly SpelledColumn[];
  /** This comes before any of the cells are pushed. */
  prepare(cells: Cells): Promise<void>;
  /** Takes the rows `from` to `to − 1`. */
  push(cells: Cells, from: number, to: number): void;
}

/** Gathers the requested columns of one source after another. They keep the names of the first request. */
export class TableBuilder {
  private readonly builders: ColumnBuilder[][];
  private readonly rowNumbers = new NumberList();
  private readonly rowLabels: RowLabel[] = [];
  private readonly names: SiteNames;
  private readonly scratch = new Scratch();
  private lastRow = -1;
  /** The cell that is being pushed. */
  private at?: { cells: Cells; row: number; source: Source; columns: readonly SpelledColumn[] };

  constructor(
    private readonly name: string,
    first: ColumnRequest,
    private readonly settling: Settling,
  ) {
    const missing = new Set(settling.missing);
    let count = 0;
    this.builders = rolesOf(first).map((columns) =>
      columns.map(({ name, form }) => {
        const c = count++;
        return columnBuilder(form, { name, missing, blame: (problem) => this.blame(c, problem) });
      }),
    );
    this.names = new SiteNames(first.coordinates.length);
  }

  feed(source: Source, request: ColumnRequest, elsewhere?: Elsewhere): Feed {
    const [builders, axes] = [this.builders.flat(), request.coordinates.length];
    const wanted = rolesOf(request).flat();
    const spelled = wanted.map(({ name, form }): SpelledColumn => {
      const index = columnIndex(source, name);
      const isAngle = request.geographic === true && request.coordinates.includes(name);
      const spelling = startingSpelling(this.settling);
      return { source, index, name, spelling, isTime: form === "time", isAngle, elsewhere };
    });
    const filters = (request.where ?? []).map(
      ([name, values]) => [columnIndex(source, name), matcher(values)] as const,
    );
    const id = request.id === undefined ? undefined : columnIndex(source, request.id);
    const after = this.lastRow + 1;
    this.rowLabels.push({ label: source.rowLabel, after });

    const push: Feed["push"] = (cells, from, to) => {
      const at = (this.at = { cells, row: from, source, columns: spelled });
      const own = cells.rowNumber.subarray(from, to);
      requireWithin(
        this.name,
        (this.lastRow = Math.max(this.lastRow, after + (own.at(-1) ?? 0))) + 1,
        LIMITS.rows,
        "rows",
      );
      const numbering = after > 0 ? own.map((number) => after + number) : own;
      const places: Float64Array[] = [];
      // Columns of plain numbers go in whole. The others go row by row, so that the first fault is the one reported.
      const others = spelled.flatMap(({ index, spelling }, c) => {
        const builder = builders[c];
        if (!builder.takesNumbers(spelling))
          return { index, builder, spelling, numbers: undefined as Float64Array | undefined };
        const numbers = this.scratch.take(String(c), cells.count).subarray(from, to);
        if (spelling.mark) cells.numbers(index, from, numbers, spelling.mark === "unclear" ? undefined : spelling.mark);
        if (c < axes) places.push(numbers);
        if (filters.length > 0 || !allFinite(numbers)) return { index, builder, spelling, numbers };
        builder.pushAll(numbers);
        return [];
      });
      const nameAt = (i: number) => cellText(cells.cell(from + i, id as number));
      if (others.length === 0 && filters.length === 0) {
        if (id !== undefined) for (let i = 0; i < to - from; i++) this.names.meet(places, i, nameAt);
        return this.rowNumbers.append(numbering);
      }
      for (let i = 0; at.row < to; at.row++, i++) {
        if (filters.length > 0 && !filters.every(([index, matches]) => matches(cells.cell(at.row, index)))) continue;
        for (const { index, builder, spelling, numbers } of others) {
          const value = builder.push(
            numbers && Number.isFinite(numbers[i]) ? numbers[i] : cells.cell(at.row, index),
            spelling,
          );
          if (numbers) numbers[i] = value;
        }
        if (id !== undefined) this.names.meet(places, i, nameAt);
        this.rowNumbers.push(numbering[i]);
      }
    };
    const prepare = async (cells: Cells) => {
      for (const [c, column] of spelled.entries()) {
        const isWords = wanted[c].form === "category" || (column.isTime && builders[c].holdsDates?.());
        if (!isWords || (column.isTime && !column.spelling.numbersAre))
          await settle(column, cells, this.scratch.take(String(c), cells.count), this.settling);
      }
    };
    const columns = [
      ...spelled.map(({ index }) => index),
      ...filters.map(([index]) => index),
      ...(id === undefined ? [] : [id]),
    ];
    return { columns: [...new Set(columns)], spelled, prepare, push };
  }

  /** The number of rows since the last `drain`. */
  waiting(): number {
    return this.rowNumbers.length;
  }

  drain(): RawBlock {
    const rowNumber = this.rowNumbers.drain(new Int32Array(this.rowNumbers.length));
    return { rowNumber, readings: this.builders.flat().map((builder) => builder.drain()) };
  }

  finish(): TableHead {
    const roles = this.builders.map((builders) => builders.map((builder) => builder.finish()));
    return { source: this.name, rowLabels: this.rowLabels, roles: roles as unknown as TableHead["roles"] };
  }

  siteNames(): NamedSites {
    return this.names.list();
  }

  private blame(c: number, problem: string): InputError {
    const { cells, row, source, columns } = this.at as NonNullable<TableBuilder["at"]>;
    const { index, name } = columns[c];
    const place = cells.placeOf?.(row, index) ?? `${source.rowLabel} ${cells.rowNumber[row]}, column ${name}`;
    return new InputError(`${place}: ${problem}`);
  }
}
