import assert from "node:assert/strict";
import { parseDate } from "#dist/src/io/dates.js";
import { timeDecoder } from "#dist/src/io/formats/cf-time.js";
import { assertClose } from "../support/dense.js";
import { test } from "../support/harness.js";
import { dayOf } from "../support/tables.js";

test("the usual spellings of a day, a month and an instant agree", () => {
  // prettier-ignore
  const spellings = {
    "1987-06-03": [
      "1987-6-3", "1987/06/03", "1987.06.03", "19870603", "3 June 1987", "03-JUN-1987", "03jun1987", "June 3rd, 1987",
      "Wednesday, June 3, 1987", "3. Juni 1987", "3 de junio de 1987", "1987-Jun-03", "1987-154", "1987-W23-3",
      "1987年6月3日", "1987-06-03Z", "1987-06-03 12:00 AM", "1987-06-02 24:00", "Jun 3 87", "1987-06-03T00:00:00.000000000",
    ],
    "1987-04-01": ["1987-04", "1987/4", "04/1987", "Apr 1987", "april-1987", "1987 Apr", "1987Q2", "1987-Q2"],
    "1987-06-03T18:30:00Z": [
      "1987-06-03 18:30", "1987-06-03T20:30+02:00", "1987-06-03 13:30:00-0500", "1987-06-03 13:30:00 -05", "19870603T183000Z",
      "1987-06-04T00:00:00+05:30", "1987-06-03 6:30 p.m.", "1987-06-03 6:30:00 PM UTC", "1987-06-03 14:30 EDT",
      "1987-06-03 20:30 UTC+2", "Wed, 03 Jun 1987 18:30:00 GMT", "Wed Jun  3 20:30:00 CEST 1987", "03JUN1987:18:30:00",
      "Wed Jun 03 1987 20:30:00 GMT+0200 (Central European Summer Time)", "1987-06-03T20:30+02:00[Europe/Paris]",
      "1987-06-03 18.30", "1987-06-03 18:30:00,0", "3 June 1987 at 18:30", "1987-06-03 20:30:00 +0200 CEST",
    ],
  };
  for (const [iso, texts] of Object.entries(spellings))
    for (const text of texts) assertClose(parseDate(text), dayOf(iso), 1e-14, text);
  assert.deepEqual(
    ["dmy", "mdy", "ymd"].map((order) => parseDate("03/04/05", order)),
    ["2005-04-03", "2005-03-04", "2003-04-05"].map(dayOf),
  );
});

test("what is no date, or needs an order or a known zone, is none", () => {
  // prettier-ignore
  const texts = [
    "2021-02-29", "2021-13-01", "2021-01-00", "03/04/2021", "2021-01-01T25:00", "2021-01-01 12:61", "2021-366", "2021-W53",
    "2021-01-01 13:00 PM", "2021-01-01 12:00 IST", "2021-01-01 12:00 constructor", "12:00", "Junk 3 1987", "1.2021", "",
  ];
  for (const text of texts) assert.ok(Number.isNaN(parseDate(text)), text);
});

test("CF times follow their calendars", () => {
  const cases = [
    ["days since 1950-01-01 00:00:00", "standard", 365.5, "1951-01-01T12:00Z"],
    ["hours since 1-1-1 00:00:0.0", "standard", 17_067_072, "1948-01-01"], // the first of the NCEP reanalysis
    ["days since 0001-01-01", "proleptic_gregorian", 719_162, "1970-01-01"],
    ["days since 1900-01-01", "julian", 0, "1900-01-13"],
    ["seconds since 1992-10-8 15:15:42.5 -6:00", "gregorian", 17.5, "1992-10-08T21:16:00Z"],
    ["minutes since 2000-01-01T00:00:00Z", "standard", 90, "2000-01-01T01:30Z"],
    ["days since 1850-01-01", "365_day", 150 * 365 + 59, "2000-03-01"],
    ["days since 2001-01-01", "all_leap", 60, "2001-03-01"],
    ["days since 2000-01-01", "360_day", 405, "2001-02-16"],
    ["months since 1960-01-01", "standard", 13, "1961-02-01"],
  ];
  for (const [units, calendar, time, iso] of cases)
    assertClose(timeDecoder(units, calendar)(Float64Array.of(time)), dayOf(iso), 1e-13, units);
  const daily = timeDecoder(
    "days since 2001-01-01",
    "360_day",
    Float64Array.of(0, 1),
  )(Float64Array.from({ length: 361 }, (_, day) => day));
  assert.deepEqual([daily[0], daily[359], daily[360]], ["2001-01-01", "2001-12-31", "2002-01-01"].map(dayOf));
  assert.ok(daily.every((day, k) => k === 0 || [1, 2].includes(day - daily[k - 1])));
  assert.equal(timeDecoder("days since 2000-01-01", "mars"), undefined);
});
