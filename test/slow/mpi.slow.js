import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { freemem } from "node:os";
import { join } from "node:path";
import { fit, loadFit } from "whittle-gmrf";
import { laplacePosterior, samplePosterior } from "whittle-gmrf/inverse";
import { writeMesh } from "whittle-gmrf/mesh";
import { assertClose, range } from "../support/dense.js";
import { CLI, numbersOf, pathTo, readRows, scratch, shared, test, whittle } from "../support/harness.js";
import { blurred, DATA } from "../support/inverse-problems.js";
import { count, IMPLEMENTATIONS } from "../support/mpi.js";
import { reference } from "../support/reference.js";
import { smallProblem } from "../support/small-problems.js";

const SCRIPT = pathTo("test/support/mpi-script.js");
const { folder: source, fixed, field } = reference("plane-121-sites");

const csvOf = (rows) => [Object.keys(rows[0]), ...rows.map(Object.values)].join("\n");

// What threads give is the same for every implementation and number of ranks.
const sampledOnThreads = shared((sampling) => fit({ ...fixed.options, ...sampling, workers: 2 }));
const onThreads = shared(async (command, folder) => {
  const { status, stderr } = await whittle(`${command} --workers 3`, folder);
  assert.equal(status, 0, stderr);
});

const countsFolder = shared(async () => {
  const { problem, points } = smallProblem({ model: "121", likelihood: "poisson", parts: ["offset"], knots: 8 });
  const later = points.map((point, k) => ({ ...point, time: 3 * k }));
  const folder = scratch({ "counts.csv": csvOf(problem.rows), "points.csv": csvOf(later) });
  await writeMesh(join(folder, "mesh.obj"), problem.mesh);
  return folder;
});

const lines = range(40).map((i) => `${i + 1} ${i + 1} 3${i > 0 ? `\n${i + 1} ${i} -1` : ""}`);
const matrixFolder = scratch({
  "q.mtx": `%%MatrixMarket matrix coordinate real symmetric\n40 40 79\n${lines.join("\n")}`,
  "late.csv": `lon,lat,v\n${range(600)
    .map((i) => `${i % 50},${i < 300 ? i % 7 : 95},${i % 3}`)
    .join("\n")}`,
});

for (const mpi of IMPLEMENTATIONS) {
  const own = mpi.name.replace(" ", "-");
  const launch = (ranks, command, cwd) => mpi.launch(ranks, [CLI, ...command.split(" "), "--runtime", "mpi"], cwd);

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

  test(`${mpi.name}: a fractional field and a flow agree with threads`, mpi.options, async () => {
    const folder = await countsFolder();
    const fix = "rangeSpace=2,sigma=0.8,rangeRatio=1.2";
    for (const [k, shape] of [
      `--time none --smoothness 0.6 --fix ${fix}`,
      `--flow 0.3,-0.2 --fix ${fix},rangeTime=2`,
    ].entries()) {
      const command = `fit counts.csv --value value --likelihood poisson --mesh mesh.obj --range-covariate x ${shape}`;
      const { status, stdout, stderr } = await launch(3, `${command} --json --out shaped-${own}`, folder);
      assert.equal(status, 0, stderr);
      await onThreads(`${command} --out shaped-${k}`, folder);
      const { gradient } = (await loadFit(join(folder, `shaped-${k}`))).summary;
      assertClose(Object.values(JSON.parse(stdout).gradient), Object.values(gradient), 1e-7);
    }
  });

  test(`${mpi.name}: rbmc agrees with threads on few ranks and on many`, mpi.options, async () => {
    for (const ranks of mpi.name === "MPICH" ? [3] : [1, 2, 5]) {
      const out = scratch();
      const sampling = {
        method: "rbmc",
        partitions: "time=3,space=2",
        overlap: 1,
        samples: 10,
        preconditioner: ranks % 2 ? "cosine" : "schwarz",
      };
      const flags = Object.entries(sampling).map(([name, value]) => `--${name} ${value}`);
      const command = fixed.command.replace("whittle ", "").replace("--out fit", `--out ${out} ${flags.join(" ")}`);
      const { status, stderr } = await launch(ranks, command, source);
      assert.equal(status, 0, stderr);
      const [found, threads] = [await loadFit(out), await sampledOnThreads(sampling)];
      for (const name of ["mean", "sd", "sdError"]) assertClose(found.field()[name], threads.field()[name], 1e-7, name);
      assertClose(Object.values(found.summary.gradient), Object.values(threads.summary.gradient), 1e-7);
    }
  });

  test(
    `${mpi.name}: counts, integration, forecasts, averages and validation agree with threads`,
    mpi.options,
    async () => {
      const folder = await countsFolder();
      const model =
        "counts.csv --value value --likelihood poisson --offset offset --random boat --spatial-field --mesh mesh.obj " +
        "--site-effects off --fix rangeSpace=2,rangeTime=3,spatialFieldRange=3,spatialFieldSigma=0.4";
      const commands = [
        [`fit ${model} --integrate --out RUN`],
        [
          "predict RUN --at points.csv --draws 2 --exceed 3 --out RUN/predicted.csv",
          "predicted.csv",
          "mean sd upper draw2",
        ],
        ["average RUN --at points.csv --out RUN/average.csv", "average.csv", "mean sd responseMean"],
        [
          `validate ${model} --by time --folds 2 --out RUN`,
          "residuals.csv",
          "predicted normalScore normalScoreLoo baseline",
        ],
      ];
      for (const [command, file, columns] of commands.slice(0, mpi.name === "MPICH" ? 2 : 4)) {
        await onThreads(command.replaceAll("RUN", "threads"), folder);
        const ranks = await launch(3, command.replaceAll("RUN", own), folder);
        assert.equal(ranks.status, 0, ranks.stderr);
        for (const name of columns?.split(" ") ?? []) {
          const [found, wanted] = [own, "threads"].map((run) => numbersOf(readRows(join(folder, run, file)), name));
          assertClose(found, wanted, 1e-7, name);
        }
      }
      const { status, stderr } = await launch(2, `predict ${own} --at none.csv --out none-predicted.csv`, folder);
      assert.deepEqual([status, count(stderr, "no such file")], [2, 1], stderr);
    },
  );

  test(`${mpi.name}: a message may pass 2 GB`, freemem() > 8e9 ? mpi.options : { skip: "needs 8 GB" }, async () => {
    const { status, stdout, stderr } = await mpi.launch(2, [SCRIPT, "huge"], scratch());
    assert.equal(status, 0, stderr);
    assert.deepEqual(JSON.parse(stdout), { bytes: 2 ** 31 + 2 ** 20, wrong: 0 });
  });

  test(`${mpi.name}: selinv and simulate agree with threads, and wrong input is told once`, mpi.options, async () => {
    const folder = matrixFolder;
    for (const [k, command] of [
      "selinv q.mtx --partitions 3",
      "selinv q.mtx --partitions 4 --method rbmc --overlap 1 --samples 5",
      `simulate --mesh ${source}/mesh.obj --fix rangeSpace=50,sigma=1 --draws 7`,
    ].entries()) {
      const [found, wanted] = [own, "threads"].map((run) => `${run}-${k}.csv`);
      await onThreads(`${command} --out ${wanted}`, folder);
      assert.equal((await launch(3, `${command} --out ${found}`, folder)).status, 0);
      assert.equal(readFileSync(join(folder, found), "utf8"), readFileSync(join(folder, wanted), "utf8"));
    }
    for (const [command, message] of [
      ["selinv none.mtx", "no such file"],
      ["selinv q.mtx --partitions x", "must be a whole number"],
      ["fit late.csv --value v --out fit", "row 302, column lat"],
    ]) {
      const { status, stderr } = await launch(2, command, folder);
      assert.deepEqual([status, count(stderr, message)], [2, 1], stderr);
    }
  });
}

const [openMpi] = IMPLEMENTATIONS;

test("an inverse problem over the ranks gives the bits of the calling thread", openMpi.options, async () => {
  const [readings, sampling] = [
    { data: DATA, noiseSd: 0.3 },
    { sampler: "pcn", draws: 40, chains: 2 },
  ];
  const script = [pathTo("test/support/mpi-inverse.js"), JSON.stringify([readings, sampling])];
  const { stdout, stderr } = await openMpi.launch(2, script, scratch());
  const options = { problem: blurred(), ...readings };
  const wanted = [(await laplacePosterior(options)).sd, (await samplePosterior({ ...options, ...sampling })).mean];
  assert.deepEqual(
    JSON.parse(stdout || JSON.stringify(stderr)),
    wanted.map((field) => [...field]),
  );
});

test(
  "rank 0 takes no more memory than the rank with the same share, and none half of the whole",
  openMpi.options,
  async () => {
    const folder = scratch();
    const model = `--mesh ${pathTo("examples/data/sphere-162.obj")} --fix rangeSpace=1,rangeTime=10,sigma=1,noiseSd=0.2`;
    const peak = "process.resourceUsage().maxRSS";
    const report = `data:text/javascript,process.on("exit",()=>console.error("peak",process.env.OMPI_COMM_WORLD_RANK,${peak}))`;
    await whittle(`simulate ${model} --steps 4800 --sites 800 --out data.csv`, folder);
    const command = `fit data.csv --value value ${model} --out fit`;
    const { status, stderr } = await openMpi.launch(
      12,
      ["--import", report, CLI, ...command.split(" "), "--runtime", "mpi"],
      folder,
    );
    assert.equal(status, 0, stderr);
    const peaks = [];
    for (const [, rank, kilobytes] of stderr.matchAll(/peak (\d+) (\d+)/g)) peaks[rank] = Math.round(kilobytes / 1024);
    const whole =
      JSON.parse((await whittle(`${command} --workers 1 --memory 16G --dry-run --json`, folder)).stdout).memory.peak /
      2 ** 20;
    // Peaks vary by a tenth between runs. Holding all the rows would add half to rank 0's.
    // The two ends of the series are swept, which is cheaper, and so they have the most knots.
    assert.ok(peaks[0] < 1.25 * peaks[11] && Math.max(...peaks) < whole / 2, `${peaks} of ${whole}`);
    return `${peaks.join(", ")} M, for ${Math.round(whole)} M on one`;
  },
);

test("the scaling tables come from one job", openMpi.options, async () => {
  const { stdout, stderr } = await openMpi.launch(
    3,
    [CLI, ..."bench strong --knots 60 --runtime mpi --json".split(" ")],
    scratch(),
  );
  const { rows } = JSON.parse(stdout || stderr);
  assert.deepEqual(
    rows.map(({ workers }) => workers),
    [1, 2, 3],
  );
  for (const row of rows) assertClose(row.logMarginalLikelihood, rows[0].logMarginalLikelihood, 1e-10);
});
