import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { loadFit } from "whittle-gmrf";
import { assertClose } from "../support/dense.js";
import { CLI, numbersOf, pathTo, scratch, test, whittle } from "../support/harness.js";
import { IMPLEMENTATIONS } from "../support/mpi.js";
import { reference } from "../support/reference.js";

const SCRIPT = pathTo("test/support/mpi-script.js");
const { folder: source, fixed, field } = reference("plane-121-sites");
const count = (text, pattern) => text.split(pattern).length - 1;

for (const mpi of IMPLEMENTATIONS) {
  const launch = (ranks, command, cwd) => mpi.launch(ranks, [CLI, ...command.split(" "), "--runtime", "mpi"], cwd);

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

  test(`${mpi.name}: a fit gives the reference on 1 to 5 ranks, and one rank prints`, mpi.options, async () => {
    for (const ranks of mpi.name === "MPICH" ? [3] : [1, 2, 3, 4, 5]) {
      const out = scratch();
      const command = fixed.command.replace("whittle ", "").replace("--out fit", `--out ${out} --json --partitions 5`);
      const { status, stdout, stderr } = await launch(ranks, command, source);
      assert.equal(status, 0, stderr);
      const summary = JSON.parse(stdout);
      assert.deepEqual([summary.runtime, summary.workers, count(stderr, "Columns:")], ["mpi", ranks, 1]);
      assertClose(summary.logMarginalLikelihood, fixed.logMarginalLikelihood, 1e-12);
      assertClose((await loadFit(out)).field().sd, numbersOf(field, "sd"), 1e-10);
    }
  });

  test(`${mpi.name}: selinv and simulate agree with threads, and wrong input is told once`, mpi.options, async () => {
    const lines = Array.from({ length: 40 }, (_, i) => `${i + 1} ${i + 1} 3${i > 0 ? `\n${i + 1} ${i} -1` : ""}`);
    const folder = scratch({
      "q.mtx": `%%MatrixMarket matrix coordinate real symmetric\n40 40 79\n${lines.join("\n")}`,
    });
    for (const command of [
      "selinv q.mtx --partitions 3",
      "selinv q.mtx --partitions 4 --method rbmc --overlap 1 --samples 5",
      `simulate --mesh ${source}/mesh.obj --fix rangeSpace=50,sigma=1 --draws 7`,
    ]) {
      await whittle(`${command} --workers 3 --out threads.csv`, folder);
      assert.equal((await launch(3, `${command} --out mpi.csv`, folder)).status, 0);
      assert.equal(readFileSync(join(folder, "mpi.csv"), "utf8"), readFileSync(join(folder, "threads.csv"), "utf8"));
    }
    for (const [command, message] of [
      ["selinv none.mtx", "no such file"],
      ["selinv q.mtx --partitions x", "must be a whole number"],
    ]) {
      const { status, stderr } = await launch(2, command, folder);
      assert.deepEqual([status, count(stderr, message)], [2, 1], stderr);
    }
  });
}

test("without MPI the message says what to install", async () => {
  const { status, stderr } = await whittle("selinv q.mtx --runtime mpi", scratch(), { WHITTLE_MPI: "libnothing.so" });
  assert.equal(status, 2);
  assert.match(stderr, /apt install openmpi-bin/);
});
