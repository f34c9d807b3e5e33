import assert from "node:assert/strict";
import { knotLabel, knotPositions, timelineOf } from "#dist/src/inference/timeline.js";
import { parseDate } from "#dist/src/io/dates.js";
import { range } from "../support/dense.js";
import { inputError, test } from "../support/harness.js";

const columnOf = (times) => ({
  name: "time",
  kind: typeof times[0] === "string" ? "date" : "number",
  values: Float64Array.from(times, (time) => (typeof time === "string" ? parseDate(time) : time)),
});

/** The times lie on these knots, and the knots are labelled as the times were written. */
function assertKnots(times, unit, knots) {
  const column = columnOf(times);
  const timeline = timelineOf(column);
  assert.deepEqual([timeline.unit, timeline.knots], [unit, Math.max(...knots) + 1]);
  assert.deepEqual(Array.from(knotPositions(timeline, column.values)), knots);
  assert.deepEqual(
    knots.map((knot) => knotLabel(timeline, knot)),
    times.map(String),
  );
}

test("dates count in days, months or years, and a time with no rows stays a knot", () => {
  assertKnots(["2020-03-02", "2020-02-28", "2020-02-29"], "days", [3, 0, 1]);
  assertKnots(["2020-01-01", "2020-01-08", "2020-01-22"], "days", [0, 1, 3]);
  assertKnots(["2020-01-01T23:00:00Z", "2020-01-02", "2020-01-02T03:00:00Z"], "days", [0, 1, 4]);
  assertKnots(["1969-11-15", "1969-12-15", "1970-03-15"], "months", [0, 1, 4]);
  assertKnots(["2020-01-31", "2020-02-29", "2020-04-30"], "months", [0, 1, 3]);
  assertKnots(["2020-01-01", "2020-04-01", "2020-10-01"], "months", [0, 1, 3]);
  assertKnots(["1999-07-01", "2000-07-01", "2003-07-01"], "years", [0, 1, 4]);
});

test("numeric times keep their units and their own step", () => {
  assertKnots([2003, 2004, 2005, 2007, 2009, 2011, 2013], "own", [0, 1, 2, 4, 6, 8, 10]);
  assertKnots([0.1, 0.2, 0.3, 0.7], "own", [0, 1, 2, 6]);
  const stray = timelineOf(columnOf([...range(40), 20.001]));
  assert.deepEqual([stray.step, stray.knots], [1, 40]);
  assert.equal(timelineOf(columnOf([0, 1, 7]), 2).knots, 5);
});

test("a mistyped year is refused", () => {
  const times = ["2020-01-01", "2020-01-02", "2020-01-03", "2200-01-04"];
  assert.throws(() => timelineOf(columnOf(times)), inputError(/2020-01-01 to 2200-01-04.*mistyped/));
});
