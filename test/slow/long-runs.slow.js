import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, existsSync, readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fit, loadFit } from "whittle-gmrf";
import { CHECKPOINT_FORMAT } from "#dist/src/io/checkpoint-file.js";
import { assertClose, range } from "../support/dense.js";
import { CLI, inputError, pathTo, scratch, test, userEnvironment, whittle } from "../support/harness.js";
import { IMPLEMENTATIONS } from "../support/mpi.js";
import { reference } from "../support/reference.js";

// Long enough for the search to climb through two levels.
const OZONE = { data: pathTo("examples/data/midwest-ozone.csv"), value: "ozone", meshNodes: 50 };
const FLAGS = ["fit", OZONE.data, "--value", "ozone", "--mesh-nodes", "50", "--out", "fit"];
const estimatesOf = ({ summary }) => Object.values(summary.hyperparameters).map(({ estimate }) => Math.log(estimate));

let made;
const uninterrupted = () => (made ??= fit(OZONE));

async function assertResumes(folder, workers) {
  const { status, stderr } = await whittle([...FLAGS, "--resume", "--workers", workers].join(" "), folder);
  assert.equal(status, 0, stderr);
  assert.match(stderr, /Going on from the checkpoint/);
  assert.doesNotMatch(stderr, /in a trial fit/);
  const [resumed, whole] = [await loadFit(join(folder, "fit")), await uninterrupted()];
  assertClose(estimatesOf(resumed), estimatesOf(whole), 1e-6);
  assertClose(resumed.field().sd, whole.field().sd, 1e-6);
  assert.deepEqual(resumed.summary.siteEffects, whole.summary.siteEffects);
  assert.deepEqual(
    readdirSync(join(folder, "fit")).filter((name) => !name.startsWith(".")),
    ["fit.whittle", "report.html", "summary.json"],
  );
}

/** Starts a fit, and at its first checkpoint kills the process that `victim` picks. */
async function killAtCheckpoint([command, args], victim) {
  const folder = scratch();
  const child = spawn(command, args, { cwd: folder, env: userEnvironment(), stdio: "ignore" });
  const exit = once(child, "exit");
  while (child.exitCode === null && !existsSync(join(folder, "fit/checkpoint.whittle"))) await sleep(5);
  process.kill(victim(child.pid), "SIGKILL");
  assert.notDeepEqual(await exit, [0, null]);
  assert.ok(!existsSync(join(folder, "fit/fit.whittle")));
  return folder;
}

test("a killed fit goes on with other workers, and reaches the uninterrupted result", async () => {
  await assertResumes(await killAtCheckpoint([process.execPath, [CLI, ...FLAGS]], (pid) => pid), 3);
});

test("so does one that lost a worker thread, which ends it with that cause", async () => {
  const [folder, threads] = [scratch(), []];
  const out = join(folder, "fit");
  process.on("worker", (thread) => threads.push(thread));
  const outcome = fit({ ...OZONE, out, workers: 2 }).catch((error) => error);
  while (!existsSync(join(out, "checkpoint.whittle"))) await sleep(5);
  await threads[1].terminate();
  assert.match((await outcome).message, /Worker 1 failed: it ended unexpectedly/);
  await assertResumes(folder, 1);
});

test("an rbmc fit goes on with the same draws, and refuses another seed", async () => {
  const options = { ...reference("plane-121-sites").estimated.options, method: "rbmc", partitions: 2 };
  const whole = await fit({ ...options, workers: 1 });
  for (const version of range(CHECKPOINT_FORMAT.version)) {
    const out = scratch();
    cpSync(pathTo(`test/fixtures/checkpoints/v${version + 1}/rbmc`), out, { recursive: true });
    await assert.rejects(fit({ ...options, out, resume: true, seed: 2 }), inputError(/another --seed/));
    const resumed = await fit({ ...options, out, resume: true, workers: 2 });
    assert.ok(resumed.summary.evaluations < whole.summary.evaluations);
    assertClose(estimatesOf(resumed), estimatesOf(whole), 1e-5);
    assertClose(resumed.field().sd, whole.field().sd, 1e-5);
  }
});

const [openMpi] = IMPLEMENTATIONS;
test(
  "so does one whose coordinator or other rank was killed",
  process.platform === "linux" ? openMpi.options : { skip: "needs /proc" },
  async () => {
    for (const rank of [0, 1]) {
      const ofRank = (launcher) =>
        readFileSync(`/proc/${launcher}/task/${launcher}/children`, "utf8")
          .trim()
          .split(" ")
          .map(Number)
          .find((pid) => readFileSync(`/proc/${pid}/environ`, "utf8").includes(`OMPI_COMM_WORLD_RANK=${rank}\0`));
      await assertResumes(
        await killAtCheckpoint(openMpi.commandLine(2, [CLI, ...FLAGS, "--runtime", "mpi"]), ofRank),
        1,
      );
    }
  },
);

test("a checkpoint of every format version goes on, and refuses other data or options", async () => {
  const { estimated, folder: source } = reference("plane-121-sites");
  for (const version of range(CHECKPOINT_FORMAT.version)) {
    const out = scratch();
    cpSync(pathTo(`test/fixtures/checkpoints/v${version + 1}/exact`), out, { recursive: true });
    const options = { ...estimated.options, out, resume: true };
    await assert.rejects(fit({ ...options, model: "102", fix: "sigma=1" }), inputError(/another --model and --fix/));
    const edited = readFileSync(join(source, "data.csv"), "utf8").replace("3.2596", "3.2597");
    await assert.rejects(
      fit({ ...options, data: join(scratch({ "d.csv": edited }), "d.csv") }),
      inputError(/from other data/),
    );
    const { summary } = await fit(options);
    assert.ok(summary.iterations < (await fit(estimated.options)).summary.iterations);
    for (const [name, value] of Object.entries(estimated.hyperparameters))
      assertClose(summary.hyperparameters[name].estimate, value, 1e-3);
  }
});

test("short of memory, factors are computed again and the result is the same; a dry run foresees that", async () => {
  const options = {
    ...OZONE,
    meshNodes: 300,
    fix: "rangeSpace=600,rangeTime=10,sigma=15,noiseSd=7,siteSd=5",
    workers: 2,
  };
  const out = join(scratch(), "fit");
  const roomy = await fit({ ...options, out, dryRun: true });
  assert.ok(roomy.memory.recomputed === 0 && !existsSync(out));
  const tight = { ...options, memory: roomy.memory.peak };
  assert.ok((await fit({ ...tight, dryRun: true })).memory.recomputed > 0.2);
  const [kept, recomputed] = [await fit(options), await fit(tight)];
  assert.equal(kept.summary.unknowns, roomy.unknowns);
  assert.deepEqual([recomputed.summary.gradient, recomputed.field()], [kept.summary.gradient, kept.field()]);

  const refusal = await fit({ ...options, memory: "200M" }).catch((error) => error.message);
  assert.match(refusal, /needs at least (\d+M) of memory, and there is 200M.*--mesh-nodes/);
  assert.equal(
    (await fit({ ...options, memory: /least (\d+M)/.exec(refusal)[1], dryRun: true })).unknowns,
    roomy.unknowns,
  );
});
