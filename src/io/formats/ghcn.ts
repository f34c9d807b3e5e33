// GHCN-Daily (Menne et al., "An overview of the Global Historical Climatology Network-Daily database").
import { InputError } from "../../errors.js";
import { DAY_MS } from "../../inference/calendar.js";
import { countDropped, remark } from "../../inference/remarks.js";
import { some } from "../../words.js";
import { quote } from "../cells.js";
import { dayOf, parsePackedDate } from "../dates.js";
import type { InputFile } from "../input-file.js";
import { cellsOf } from "../tables/column-cells.js";
import { suggestion } from "../tables/names.js";
import type { Sought, Source } from "../tables/source.js";
import { decodeText, linesOf } from "../text.js";

const FIRST_LINES = {
  /** A line for each station, month and element. */
  months: /^[A-Z]{2}[\w-]{9}\d{6}[A-Z\d]{4}[- \d]{5}/,
  /** A line for each reading. The files by year have no header, and their copies elsewhere have one. */
  readings: /^([A-Z]{2}[\w-]{9},\d{8},[A-Z\d]{4},-?\d+,|ID,DATE(TIME)?,ELEMENT,DATA_VALUE,M_FLAG,Q_FLAG)/,
  stations: /^[A-Z]{2}[\w-]{9} [- \d]{3}\.\d{4} [- \d]{4}\.\d{4} [- \d]{4}\.\d/,
};

/** The elements that are stored in tenths of these units. */
const TENTHS: readonly [RegExp, string][] = [
  [/^(TMAX|TMIN|TAVG|TAXN|TOBS|MDTN|MDTX|MNPN|MXPN|ADPT|AWBT|S[NX]\d\d)$/, "°C"],
  [/^(PRCP|EVAP|MDEV|MDPR|THIC|WESD|WESF)$/, "mm"],
  [/^(AWND|WSF[125GIM])$/, "m/s"],
  [/^(ASLP|ASTP)$/, "hPa"],
];

type Reading = [date: number, value: string, qualityFlag: string];

/** The element of a line, and its readings. */
function split(line: string, isMonth: boolean): [element: string, readings: () => Reading[]] | undefined {
  if (!FIRST_LINES[isMonth ? "months" : "readings"].test(line)) return undefined;
  if (!isMonth) {
    const [, date, element, value, , flag = ""] = line.split(",");
    return [element, () => [[parsePackedDate(date), value, flag]]];
  }
  const readings = () =>
    Array.from({ length: 31 }, (_, k): Reading => {
      const at = 21 + 8 * k;
      const date = dayOf(Number(line.slice(11, 15)), Number(line.slice(15, 17)), k + 1);
      return [date, line.length < at + 5 ? "" : line.slice(at, at + 5), line.charAt(at + 6)];
    }).filter(([date, value], k) => k < 28 || !Number.isNaN(date) || value !== "-9999");
  return [line.slice(17, 21), readings];
}

function openReadings(file: InputFile, isMonth: boolean, { value = "" }: Sought): Source {
  const { name } = file;
  if (value === "") throw new InputError(`${name} holds several elements. Name one with --value, such as TMAX.`);
  const wanted = value.trim().toUpperCase();
  const unit = TENTHS.find(([elements]) => elements.test(wanted))?.[1];
  const header = ["station", "date", value];
  return {
    name,
    rowLabel: `${name}, line`,
    header,
    units: new Map([[value, unit ?? (/^SN(OW|WD)$/.test(wanted) ? "mm" : "")]]),
    async *pieces(_, remarks) {
      if (unit) remark(remarks.notes, `GHCN-Daily stores ${wanted} in tenths, which are converted to ${unit}.`);
      const elements = new Set<string>();
      let number = 0;
      for await (const lines of linesOf(file)) {
        const rows: [station: string, date: Date, value: number, line: number][] = [];
        for (const line of lines) {
          const refuse = () => new InputError(`${name}, line ${number}: ${quote(line)} is no line of GHCN-Daily.`);
          if (++number && (line.trim() === "" || line.startsWith("ID,"))) continue;
          const parts = split(line, isMonth);
          if (!parts) throw refuse();
          if (elements.add(parts[0]) && parts[0] !== wanted) continue;
          for (const [date, text, flag] of parts[1]()) {
            if (Number.isNaN(date) || !/^ *-?\d+$/.test(text)) throw refuse();
            if (flag.trim() !== "") countDropped(remarks, "failedQuality");
            const reading = text === "-9999" ? NaN : Number(text) / (unit ? 10 : 1);
            if (flag.trim() === "") rows.push([line.slice(0, 11), new Date(date * DAY_MS), reading, number]);
          }
        }
        yield cellsOf(
          Int32Array.from(rows, (row) => row[3]),
          (row, column) => rows[row][column],
        );
      }
      const found = [...elements];
      if (!elements.has(wanted))
        remark(remarks.warnings, `${name} has no ${wanted}.${suggestion(wanted, found)} It has ${some(found, 20)}.`);
    },
  };
}

function openStationList(file: InputFile): Source {
  const places = {
    station: [0, 11],
    lat: [12, 20],
    lon: [21, 30],
    elevation: [31, 37],
    state: [38, 40],
    name: [41, 71],
  };
  const spans = Object.values(places);
  return {
    name: file.name,
    rowLabel: `${file.name}, line`,
    header: Object.keys(places),
    async *pieces() {
      let number = 0;
      for await (const lines of linesOf(file)) {
        const texts = lines.map((line) => decodeText(Buffer.from(line, "latin1")));
        const cell = (row: number, k: number) => texts[row].slice(...spans[k]).replace(/^-999\.9$/, "");
        yield cellsOf(
          Int32Array.from(lines, () => ++number),
          cell,
        );
      }
    },
  };
}

/** Nothing, unless the file starts as one of GHCN-Daily does. */
export function openGhcn(file: InputFile, head: Buffer, sought: Sought): Source | undefined {
  const start = head.toString("utf8", 0, 200).replace(/^\ufeff/, "");
  if (FIRST_LINES.stations.test(start)) return openStationList(file);
  const isMonth = FIRST_LINES.months.test(start);
  return isMonth || FIRST_LINES.readings.test(start) ? openReadings(file, isMonth, sought) : undefined;
}
