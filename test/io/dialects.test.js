import assert from "node:assert/strict";
import { gzipSync } from "node:zlib";
import iconv from "iconv-lite";
import { range } from "../support/dense.js";
import { inputError, scratchFile, test } from "../support/harness.js";
import { asText, CLEAN, dayOf, readAsFit, READINGS } from "../support/tables.js";

const read = (content, options) => readAsFit(scratchFile("in.csv", content), options);
const eachCell = (change) => (row) =>
  Object.fromEntries(Object.entries(row).map(([name, cell]) => [name, change(cell, name)]));
const numbersIn = (locale) => eachCell((cell) => (typeof cell === "number" ? cell.toLocaleString(locale) : cell));
const quoted = (change) => (row) => eachCell((cell) => `"${cell}"`)(change(row));
const datesAs = (spell) => (row) => ({ ...row, date: spell(...row.date.split("-")) });
const inLines = (text, change) => text.trimEnd().split("\n").map(change).join("\n");
const aligned = (pad) => inLines(asText(), (line) => line.split(",").map(pad).join(""));
const plain = asText();
const [header, ...lines] = plain.trimEnd().split("\n");

test("a table gives the same rows however it was saved", async () => {
  const variants = {
    "a mark": `\ufeff${plain}`,
    "UTF-16": iconv.encode(asText({ delimiter: "\t", newline: "\r\n" }), "utf-16le", { addBOM: true }),
    "UTF-16 without a mark": iconv.encode(plain, "utf-16be"),
    "a code page": iconv.encode(plain, "windows-1252"),
    gzip: gzipSync(iconv.encode(plain, "utf-16le", { addBOM: true })),
    "two gzip members": Buffer.concat([gzipSync(plain.slice(0, 99)), gzipSync(plain.slice(99))]),
    returns: asText({ newline: "\r" }),
    pipes: asText({ delimiter: "|" }),
    German: asText({ delimiter: ";", change: numbersIn("de") }),
    French: asText({ delimiter: "\t", change: numbersIn("fr") }),
    Swiss: asText({ delimiter: ";", change: numbersIn("de-CH") }),
    "Swedish minus": asText({ delimiter: ";", change: numbersIn("sv") }),
    "quoted German": asText({ change: quoted(numbersIn("de")) }),
    "quoted groups": asText({ change: quoted(numbersIn("en")) }),
    "a comma in one column": asText({
      delimiter: ";",
      change: (row) => ({ ...row, ozone: numbersIn("de")(row).ozone }),
    }),
    "spaces around cells": asText({ delimiter: " , ", change: (row) => ({ ...row, note: '"a, b"' }) }),
    "aligned left": aligned((cell) => cell.padEnd(12)),
    "aligned right": aligned((cell) => cell.padStart(12)),
    "single spaces": asText({
      delimiter: " ",
      change: (row) => ({ ...row, town: `"${row.town}"`, date: `${row.date} 00:00:00` }),
    }),
    "sep=": `sep=;\n${asText({ delimiter: ";" })}`,
    titles: `Ozone, by station and date\n"An unclosed quote\nparameter,ozone\n\n${plain}`,
    "padded titles": `Report,,,,,\ndate,1987-06-30,,,,\n,,,,,\n${plain},,,,,\nSource: EPA,,,,,\n`,
    comments: `# lon, lat and ozone\n${header}\n${lines.join('\n# 5" of rain, 1,2,3\n\n')}\n#`,
    "a commented header": `# ${plain}`,
    units: `${header}\n-,deg,deg,,UTC,ppb\n${lines.join("\n")}`,
    "joined files": `${header}\n${lines.slice(0, 9).join("\n")}\n\ufeff${header}\n${lines.slice(9).join("\n")}\n\x1a`,
    "loud names": `Station, LONGITUDE (deg) ,Site_Latitude,town,DATE,  OZONE\u00a0\n${lines.join("\n")}`,
    "trailing delimiters": `${header}\n${lines.join(",\n")},`,
    "R's row names": `${header}\n${lines.map((line, k) => `"${k + 1}",${line}`).join("\n")}`,
    "ids with #": asText({ change: (row) => ({ ...row, station: `#${row.station}` }) }),
    "day first": asText({ change: datesAs((y, m, d) => `${d}.${m}.${y}`) }),
    "month first": asText({ change: datesAs((y, m, d) => `${+m}/${+d}/${y.slice(2)} 12:00 AM`) }),
    "month names": asText({ change: datesAs((y, _, d) => `${d}-Jun-${y.slice(2)}`) }),
    "packed dates": asText({ change: datesAs((y, m, d) => y + m + d) }),
    "three columns": asText({ change: ({ date, ...row }) => ({ ...row, Year: 1987, Month: 6, Day: +date.slice(8) }) }),
    "a day of the year": asText({ change: ({ date, ...row }) => ({ ...row, year: 1987, doy: 151 + +date.slice(8) }) }),
    "a time with a dummy day": asText({ change: (row) => ({ ...row, time: "1899-12-31 00:00:00" }) }),
    "a time between spaces": asText({
      delimiter: " ",
      change: ({ town, date, ...row }) => ({ ...row, town: `"${town}"`, date, time: "00:00" }),
    }),
    "two columns": asText({ change: (row) => ({ ...row, time: "02:00+02" }) }),
  };
  for (const [name, content] of Object.entries(variants)) {
    const { rows, warnings } = await read(content, { covariates: "Town" }).catch((error) =>
      assert.fail(`${name}: ${error.stack}`),
    );
    assert.deepEqual([rows, warnings], [CLEAN.map((row, k) => [...row, READINGS[k].town]), []], name);
  }
});

test("a column's form comes from its last row if need be, however long it is", async () => {
  const long = (cells, last) =>
    `x;y;date;ozone\n${range(40_000)
      .map((i) => `${i};2;${cells}\n`)
      .join("")}1;2;${last}\n`;
  const first = async (...cells) => (await read(long(...cells))).rows[0].slice(2);
  assert.deepEqual(await first("03/04/2021;1.234", "13/04/2021;12,5"), [dayOf("2021-04-03"), 1234]);
  assert.deepEqual(await first("03/04/2021;1.234", "04/13/2021;12.5"), [dayOf("2021-03-04"), 1.234]);
  assert.deepEqual(await first("01/01/2021;1,234", "01/13/2021;1,234,567"), [dayOf("2021-01-01"), 1234]);
  assert.deepEqual(await first("200001;7", "200099;0,5"), [200_001, 7]);
});

test("two possible readings are refused with the option that settles them", async () => {
  const dates = "x,y,date,ozone\n1,2,03/04/2021,5\n1,2,05/04/2021,6";
  await assert.rejects(
    read(dates),
    inputError(/row 2, column date: .*2021-04-03 or 2021-03-04.*--date-format dmy or --date-format mdy/),
  );
  assert.equal((await read(dates, { dateFormat: "mdy" })).rows[1][2], dayOf("2021-05-04"));
  const numbers = "x\ty\tozone\n1\t2\t1,234\n1\t2\t987";
  await assert.rejects(read(numbers), inputError(/row 2, column ozone: "1,234" could be 1234 or 1.234.*--decimal/));
  assert.deepEqual((await read(numbers, { decimal: "comma" })).rows[0], [1, 2, 1.234]);
  const { rows, warnings } = await read("x;y;ozone\n1,5;2;1.234\n1;2;987");
  assert.deepEqual(rows[0], [1.5, 2, 1234]);
  assert.match(warnings[0], /read as 1234.*--decimal point/);
  for (const [dateFormat, cell] of [
    ["excel", 44_259.5],
    ["unix", 1_614_859_200],
  ])
    assert.equal((await read(`x,y,t,ozone\n1,2,${cell},3`, { dateFormat })).rows[0][2], dayOf("2021-03-04T12:00Z"));
});

test("a column that contradicts itself is refused", async () => {
  const cases = [
    ["x;y;ozone\n1;2;0,5\n1;2;0.5", /row 3, column ozone: "0.5" needs a decimal point, but "0,5" has a decimal comma/],
    ["x,y,date,ozone\n1,2,13/04/2021,5\n1,2,04/13/2021,5", /row 3, column date: .* has the month first/],
    [
      `x,y,date,ozone\n${range(9)
        .map((k) => `1,2,2021022${k + 1},5`)
        .join("\n")}`,
      /row 10, column date: "20210229" is no date/,
    ],
    ["x,y,ozone\n1,2,3\n1;2;3", /row 3, column y: the row has 1 cells/],
    ["x,y,ozone\n1,2,3\n1,2,3,5\n1,2,3", /row 3: the row has 4 cells/],
    ["x y ozone\n1 2 3\n1 3\n1 2 3", /row 3, column ozone: the row has 2 cells/],
    ["x,y,ozone,flag\n1,2,3,\n1,2,1,234,\n1,2,3,", /row 3: the row has 5 cells/],
    ['x,y,ozone,note\n1,2,3,a\n1,2,3,"\n1,2,4,"\n', /row 3: a quotation mark/],
    ["name,x,y,ozone\na,1,2,3\nstation,x,y,ozone\nb,1,2,3", /row 3, column x/],
    ["x,y,date,ozone\n1,2,14-Jul,3", /"14-Jul" is neither/],
    ["1,2,3\n4,5,6", /no row that names the columns/],
    ["x,y,ozon\n1,2,3", /no column ozone\. Did you mean ozon\?/],
    ["x,y,date,time,ozone\n1,2,2021-03-04,1,5", /could be date or time/],
  ];
  for (const [text, message] of cases) await assert.rejects(read(text), inputError(message), text);
});

test("missing cells have many spellings, and aligned columns may have gaps", async () => {
  const cells = ["", "NA", "nan", "N/A", "#N/A", "null", "None", "-", ".", "M"];
  const { rows } = await read(`x,y,ozone\n1,2,3\n${cells.map((cell) => `1,2,${cell}\n`).join("")}`, { missing: "M" });
  assert.deepEqual(
    rows.map((row) => row[2]),
    [3, ...cells.map(() => NaN)],
  );
  const gaps = await read(
    "   x     y   ozone   h\n 1.5   2.5    30.1   7\n 1.5  12.5           8\n11.5   2.5     3.1   9\n 1.5   2.5     3.1   9",
  );
  assert.deepEqual(gaps.rows[1], [1.5, 12.5, NaN]);
});

test("a code page is told by the user's own words or by --encoding, and otherwise assumed aloud", async () => {
  const text = "x;y;Озон;c\n1;2;3;Łódź";
  assert.deepEqual((await read(iconv.encode(text, "windows-1251"), { value: "озон" })).rows, [[1, 2, 3]]);
  const polish = iconv.encode(text.replace("Озон", "ozone"), "windows-1250");
  assert.equal((await read(polish, { covariates: "c", encoding: "windows-1250" })).rows[0][3], "Łódź");
  assert.match((await read(polish, { covariates: "c" })).notes[0], /read as windows-1252.*--encoding/);
});

test("several files may differ in all but their meaning, and one settles another's dates", async () => {
  const spell = datesAs((y, m, d) => `${d}/${m}/${y}`);
  const early = scratchFile("a.csv", asText({ rows: READINGS.slice(0, 9), change: spell }));
  const rest = READINGS.slice(9).map(({ ozone, date, lat, lon }) => ({
    date,
    OZONE: ozone,
    latitude: lat,
    longitude: lon,
  }));
  const late = asText({ rows: rest, delimiter: ";", change: (row) => numbersIn("de")(spell(row)) });
  assert.deepEqual((await readAsFit([early, scratchFile("b.csv.gz", gzipSync(late))])).rows, CLEAN);
  await assert.rejects(
    readAsFit([early, scratchFile("b.csv", `${late}1/1/1990;x;1;1`)]),
    inputError(/b\.csv, row 35, column ozone/),
  );
  await assert.rejects(
    readAsFit([scratchFile("a.csv", plain), scratchFile("b.csv", "x,y,ozone\n1,2,3")]),
    inputError(/differ in their columns/),
  );
  await assert.rejects(readAsFit([early, early]), inputError(/twice/));
});

test("stations are joined by id, from a long table or a wide one", async () => {
  const stations = scratchFile(
    "stations.csv",
    "Name;ID;Lat;Lon;height\nA;7;39,933;-91,404;10\nB;b12;40,124;-88,23;20\nC;C3;41,757;-87,5;30",
  );
  const expected = CLEAN.map((row, k) => [...row, 10 * ((k % 3) + 1)]);
  const long = asText({ change: ({ station, date, ozone }) => ({ station, date, ozone }) });
  const joined = await read(`${long}D4,1987-06-01,5\n`, { stations, covariates: "height" });
  assert.deepEqual([joined.rows, joined.dropped], [expected, { unknownStation: 1 }]);
  assert.match(joined.warnings[0], /lacks 1 station .*"D4"/);

  const days = range(14).map((day) => READINGS.slice(3 * day, 3 * day + 3));
  const wide = `date,X007,B12,C3,D4\n${days.map((rows) => `${rows[0].date},${rows.map((row) => row.ozone)},1\n`).join("")}`;
  const spread = await read(wide, { stations, covariates: "height" });
  assert.deepEqual(spread.rows, expected);
  assert.match(spread.warnings[0], /no station for these columns .*: D4/);
  await assert.rejects(read(`${wide}1987-07-01,1,x,1,1`, { stations }), inputError(/row 16, column B12/));

  const twice = [
    { code: "B12", lon: 1, lat: 2 },
    { code: "B12", lon: 1, lat: 3 },
  ];
  await assert.rejects(
    read(long, { stations: twice, id: "station=code" }),
    inputError(/index 1, column lat: station "B12" is listed in row 0 too/),
  );
  await assert.rejects(read(long, { stations: [{ key: 1, lon: 1, lat: 2 }] }), inputError(/--id/));
});

test("no line that could be a reading is passed over in silence", async () => {
  const stations = [{ station: "AA", lon: 1, lat: 2, date: "1990-01-01" }];
  const units = await read("station,date,ozone\nAA,4 Mar 2021,M\nAA,5 Mar 2021,1", { stations, missing: "M" });
  assert.equal(units.rows.length, 2);
  const parts = await read("station,day,month,year,h,m,ozone\nAA,4,3,2021,6,5,1", {
    stations,
    time: "day,month,year,h,m",
  });
  assert.deepEqual(parts.rows, [[1, 2, dayOf("2021-03-04") + 365 / 1440, 1]]);
  assert.equal((await read("station,year,month,ozone\nAA,2021,3,1", { stations })).rows[0][2], dayOf("2021-03-01"));
  await assert.rejects(
    read("station date ozone\nAA 2021-03-04 1\nA A 2021-03-05 2\nAA 2021-03-06 1", { stations }),
    inputError(/row 3/),
  );
  const { dropped, warnings } = await read("id,x,y,ozone\nA,1,2,3\n#2,1,2,3\nB,1,2,3");
  assert.deepEqual([dropped, warnings.length], [{ commentedOut: 1 }, 1]);
  const loose = await read("id,ozone\n12,1\nX12,2", { stations: [{ id: 12, x: 1, y: 2 }] });
  assert.match(loose.warnings[0], /"12" and "X12" are taken for one station/);
});

test("plain numbers for the time of day are read from their whole column", async () => {
  const hoursOf = async (name, cells, options) => {
    const { rows } = await read(
      `x,y,date,${name},ozone\n${cells.map((cell) => `1,2,2021-03-04 00:00:00,${cell},3\n`).join("")}`,
      options,
    );
    return rows.map((row) => Math.round(24e4 * (row[2] - dayOf("2021-03-04"))) / 1e4);
  };
  assert.deepEqual(await hoursOf("hour_utc", [0, 9, 24], { time: "date,hour_utc" }), [0, 9, 24]);
  assert.deepEqual(await hoursOf("hour", [15, 115]), [0.25, 1.25]);
  assert.deepEqual(await hoursOf("hr", ["0.50", "1.00"]), [0.5, 1]);
  assert.deepEqual(await hoursOf("hour", ["0.25", "0.75"]), [0.25, 0.75]);
  assert.deepEqual(await hoursOf("time", ["9.30", "9.45"]), [9.5, 9.75]);
  const { rows } = await read("x,y,year,month,day,time,ozone\n1,2,2021.0,3.0,4.0,6:00,3");
  assert.equal(rows[0][2], dayOf("2021-03-04T06:00Z"));
});
