import assert from "node:assert/strict";

export const near = (found, wanted, within) =>
  assert.ok(Math.abs(found - wanted) <= within, `${found} is not within ${within} of ${wanted}`);

/** The results for so many seeds. */
export async function repeated(count, estimate) {
  const all = [];
  for (let seed = 0; seed < count; seed++) all.push(await estimate(seed));
  return all;
}
