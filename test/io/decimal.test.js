import assert from "node:assert/strict";
import { readDecimal, writeDecimal } from "#dist/src/io/decimal.js";
import { randomSource, range } from "../support/dense.js";
import { test } from "../support/harness.js";

const bytes = Buffer.alloc(80);
const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
const cell = new Float64Array(1);

function read(text) {
  readDecimal(view, 3, 3 + bytes.fill("7").write(text, 3), cell, 0, ".".charCodeAt(0));
  return cell[0];
}

function write(value) {
  cell[0] = value;
  const end = writeDecimal(cell, 0, view, 5);
  return end < 0 ? undefined : bytes.toString("latin1", 5, end);
}

/** The number so many places from a positive one. */
const beside = (value, places) =>
  new Float64Array(new BigInt64Array(Float64Array.of(value).buffer).map((bits) => bits + BigInt(places)).buffer)[0];

function* ordinaryNumbers(count) {
  const random = randomSource(5);
  for (let i = 0; i < count; i++) {
    const value = (random() < 0.5 ? -1 : 1) * (1 + random() + random() / 2 ** 30) * 10 ** (15 * random() - 4);
    yield i % 3 === 0 ? Number(value.toPrecision(1 + random.below(16))) : value;
  }
}

test("a decimal is read as Number reads it, and nearly every ordinary one is taken", () => {
  let declined = 0;
  for (const value of ordinaryNumbers(100_000)) {
    for (const text of [String(value), value.toPrecision(19), value.toExponential(12), value.toFixed(3)]) {
      if (Number.isNaN(read(text))) declined++;
      else assert.ok(Object.is(read(text), Number(text)), text);
    }
  }
  assert.ok(declined < 400, `${declined} declined`);
  assert.deepEqual(["0", "-0", "007", "5.", "1E+3", "-2.5e-03"].map(read), [0, -0, 7, 5, 1000, -0.0025]);
});

test("decimals at and beside a tie between two numbers are read rightly or declined", () => {
  for (const k of range(2000)) {
    // Between 2⁴⁸ and 2⁴⁹ the numbers are sixteenths, so these are exact ties.
    const tie = `${2 ** 48 + 7919 * k}${((2 * (k % 16) + 1) / 32).toFixed(5).slice(1)}`;
    for (const text of [tie, `${tie}0001`, `${tie.slice(0, -1)}49999`])
      assert.ok(Number.isNaN(read(text)) || read(text) === Number(text), text);
  }
});

test("no text is read as a number that Number would not give", () => {
  const random = randomSource(6);
  const letters = "0000123456789..--+eE x/:é";
  for (let i = 0; i < 200_000; i++) {
    const text = range(random.below(12)).reduce((sofar) => sofar + letters[random.below(letters.length)], "");
    assert.ok(Number.isNaN(read(text)) || (text.trim() !== "" && Object.is(read(text), Number(text))), text);
  }
});

test("a number is written as String writes it, and nearly every ordinary one is taken", () => {
  let declined = 0;
  for (const value of ordinaryNumbers(300_000)) {
    if (write(value) === undefined) declined++;
    else assert.equal(write(value), String(value));
  }
  assert.ok(declined < 600, `${declined} declined`);
  const landmarks = [...range(80).map((k) => 2 ** (k - 24)), ...range(26).map((k) => Number(`1e${k - 8}`))];
  for (const value of landmarks.flatMap((mark) => range(41).map((k) => beside(mark, k - 20))))
    assert.equal(write(value) ?? String(value), String(value));
  assert.deepEqual([0, NaN, Infinity, 1e-300].map(write), [undefined, undefined, undefined, undefined]);
});
