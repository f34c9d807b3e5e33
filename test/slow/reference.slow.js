import assert from "node:assert/strict";
import { assertClose } from "../support/dense.js";
import { numbersOf, test } from "../support/harness.js";
import { fitEach } from "../support/many-fits.js";
import { testReferenceCases } from "../support/reference-cases.js";
import { REFERENCES, scores } from "../support/reference.js";

for (const workers of [1, 3]) testReferenceCases(workers);

const PRECONDITIONERS = ["cosine", "schwarz", "block-jacobi", "incomplete"];
const CUT = { method: "rbmc", partitions: "time=2,space=2", overlap: 1 };

test("rbmc meets every reference case within its reported errors, by each preconditioner, and the workers change only rounding", async () => {
  const cases = REFERENCES.flatMap((known, k) =>
    [k % 4, (k + 1) % 4].map((p) => ({ known, preconditioner: PRECONDITIONERS[p] })),
  );
  const list = cases.map(({ known, preconditioner }) => ({
    ...known.fixed.options,
    ...CUT,
    samples: 40,
    preconditioner,
  }));
  const [alone, shared] = [await fitEach(list, 1), await fitEach(list, 3)];
  cases.forEach(({ known, preconditioner }, k) => {
    const label = `${known.name} with ${preconditioner}`;
    const [{ summary }, field] = [alone[k], alone[k].field()];
    assert.deepEqual(
      [summary.method, summary.evidence],
      ["rbmc", preconditioner === "schwarz" ? "unavailable" : "estimated"],
    );
    assertClose(field.mean, numbersOf(known.field, "mean"), 1e-8, `${label}: mean`);
    for (const [name, z] of Object.entries(scores(alone[k], known)))
      assertClose(
        z,
        z.map(() => 0),
        7,
        `${label}: ${name}`,
        1,
      );
    for (const name of ["mean", "sd"])
      assertClose(shared[k].field()[name], field[name], 1e-7, `${label}: ${name} on 3 workers`);
    assertClose(
      Object.values(shared[k].summary.gradient),
      Object.values(summary.gradient),
      1e-6,
      `${label}: gradient on 3 workers`,
    );
  });
});
