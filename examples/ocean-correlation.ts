// An ocean of 41³ cells, 100 km wide and from 5 m to 400 m thick. `result` is the correlation of the central cell with
// the one that lies ten cells, or one range, to its east.
import { gridField } from "whittle-gmrf/fields";

const across = new Array<number>(41).fill(100e3);
const down = across.map((_, k) => 5 * 80 ** (k / 40));
const field = gridField({ widths: [across, across, down], range: 10, shape: 2 });

const centre = (field.size - 1) / 2;
const [here, east] = [centre, centre + 10].map((cell) =>
  field.applyRootTransposed(new Float64Array(field.size).with(cell, 1)),
);
const product = (a: Float64Array, b: Float64Array) => a.reduce((sum, value, i) => sum + value * b[i], 0);
const variance = product(here, here);
console.log(JSON.stringify({ result: product(here, east) / Math.sqrt(variance * product(east, east)), variance }));
