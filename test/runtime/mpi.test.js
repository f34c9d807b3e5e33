import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { pathTo, scratch, test, whittle } from "../support/harness.js";
import { count, IMPLEMENTATIONS } from "../support/mpi.js";

const SCRIPT = pathTo("test/support/mpi-script.js");

for (const mpi of IMPLEMENTATIONS) {
  test(`${mpi.name}: messages, collectives and a task pool work across ranks`, mpi.options, async () => {
    const folder = scratch();
    const { status, stderr } = await mpi.launch(3, [SCRIPT], folder);
    assert.equal(status, 0, stderr);
    const ranks = [0, 1, 2].map((rank) => JSON.parse(readFileSync(join(folder, `${rank}.json`), "utf8")));
    ranks.forEach(({ collectives: { ordered, passed, told, sum } }, rank) => {
      assert.deepEqual(
        [ordered, passed.from, told, Object.values(sum)],
        [["second", "third"], (rank + 2) % 3, "from 0", [3, 3]],
      );
    });
    assert.deepEqual(ranks[0].collectives.gathered, [0, 1, 4]);
    assert.deepEqual(ranks[0].pool.squares, [1, 4, 9, 16, 25, 36, 49]);
    assert.equal(count(ranks[0].pool.failures.join(), /on rank [12] failed: cannot take/), 2);
    assert.deepEqual([ranks[1].pool, ranks[1].pieces], [undefined, [4, 1001, true]]);
  });

  test(`${mpi.name}: a rank that throws or leaves early ends the job with its cause`, mpi.options, async () => {
    for (const [how, cause] of [
      ["throw", /Rank 1 failed: the pivot is gone/],
      ["return", /from rank 1, which has finished/],
    ]) {
      const { status, stderr } = await mpi.launch(2, [SCRIPT, how], scratch());
      assert.ok(status !== 0 && status !== "SIGTERM");
      assert.match(stderr, cause);
    }
  });
}

test("without MPI the message says what to install", async () => {
  const { status, stderr } = await whittle("selinv q.mtx --runtime mpi", scratch(), { WHITTLE_MPI: "libnothing.so" });
  assert.equal(status, 2);
  assert.match(stderr, /apt install openmpi-bin/);
});
