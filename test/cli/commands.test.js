import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, readFileSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { assertClose } from "../support/dense.js";
import { CLI, numbersOf, pathTo, readRows, scratch, test, userEnvironment, whittle } from "../support/harness.js";
import { reference } from "../support/reference.js";

function copyOf(name) {
  const folder = scratch();
  cpSync(reference(name).folder, folder, { recursive: true });
  return folder;
}

async function succeed(command, folder, env) {
  const result = await whittle(command.replace(/^whittle /, ""), folder, env);
  assert.equal(result.status, 0, result.stderr);
  return result;
}

async function refuse(command, folder, message) {
  const { status, stdout, stderr } = await whittle(command, folder);
  assert.deepEqual([status, stdout], [2, ""], stderr);
  assert.match(stderr, message);
  assert.doesNotMatch(stderr, /\n\s+at /);
}

test("fit, export and predict give a reference case, without the data file and in any time zone", async () => {
  const { fixed, field, points } = reference("earth-121-dates");
  const folder = copyOf("earth-121-dates");
  const { stdout } = await succeed(`${fixed.command} --json`, folder, { TZ: "Pacific/Apia" });
  assert.deepEqual(JSON.parse(stdout), JSON.parse(readFileSync(join(folder, "fit/summary.json"), "utf8")));
  assert.deepEqual(
    Object.values(JSON.parse(stdout).hyperparameters).map(({ unit }) => unit),
    ["km", "days", "value", "value"],
  );
  for (const name of ["data.csv", "mesh.obj"]) rmSync(join(folder, name));

  await succeed("export fit field.csv", folder, { TZ: "America/Adak" });
  await succeed("predict fit --at points.csv --out predicted.csv --workers 1", folder);
  const [exported, predicted] = ["field.csv", "predicted.csv"].map((name) => readRows(join(folder, name)));
  assert.deepEqual(Object.keys(exported[0]), ["node", "time", "lon", "lat", "mean", "sd"]);
  assert.deepEqual([exported[0].time, numbersOf(exported, "node")], ["2020-02-20", numbersOf(field, "node")]);
  assert.deepEqual(
    predicted.map(({ lon, lat, time, height }) => ({ lon, lat, time, height })),
    readRows(join(folder, "points.csv")),
  );
  assert.deepEqual(Object.keys(predicted[0]).slice(4), ["mean", "sd", "sdObserved", "lower", "upper"]);
  for (const name of ["mean", "sd"]) {
    assertClose(numbersOf(exported, name), numbersOf(field, name), 1e-8);
    assertClose(numbersOf(predicted, name), numbersOf(points, name), 1e-8);
  }
  await refuse("predict fit --grid 10 --out map.csv", folder, /covariate height.*--at/);
  await refuse("predict fit --at points.csv --out points.csv", folder, /also the input/);
  await refuse("export fit field.xls", folder, /must end in .csv or .parquet/);
});

test("simulated readings can be fitted and mapped, and a map agrees with its points", async () => {
  const folder = scratch();
  const fix = "--fix rangeSpace=1.5,rangeTime=4,sigma=1,noiseSd=0.3";
  cpSync(pathTo("examples/data/sphere-162.obj"), join(folder, "mesh.obj"));
  await succeed(`simulate --mesh mesh.obj --model 121 ${fix} --steps 3 --draws 2 --out draws.csv`, folder);
  const draws = readRows(join(folder, "draws.csv"));
  assert.deepEqual(
    [draws.length, Object.keys(draws[0]), Object.values(draws.at(-1)).slice(0, 3)],
    [972, ["draw", "node", "time", "value"], ["1", "161", "2"]],
  );

  await succeed(`simulate --mesh mesh.obj --model separable ${fix} --steps 6 --sites 50 --out sites.csv`, folder);
  const { stdout, stderr } = await succeed("fit sites.csv --value value --covariates lat --season 5 --out fit", folder);
  assert.match(stderr, /--lon lon --lat lat --time time/);
  assert.match(stdout, /rangeSpace .* km/);
  await succeed("predict fit --grid 30 --times 1,2.5 --out map.csv", folder);
  const map = readRows(join(folder, "map.csv"));
  assert.deepEqual([...new Set(map.map(({ time }) => time))], ["1", "2.5"]);
  const pointsFolder = scratch({
    "p.csv": ["lon,lat,time", ...map.map(({ lon, lat, time }) => [lon, lat, time])].join("\n"),
  });
  await succeed(`predict fit --at ${join(pointsFolder, "p.csv")} --out again.csv`, folder);
  assert.deepEqual(readRows(join(folder, "again.csv")), map);
  await refuse("predict fit --grid 30 --times=-1 --out map.csv", folder, /before the fitted period/);
  assert.deepEqual(readRows(join(folder, "map.csv")), map);
});

test("a grid over sites on both sides of the date line stays among them", async () => {
  const folder = scratch({ "d.csv": "lon,lat,v\n178,0,1\n-178,1,2\n179,3,4\n-179,2,3\n" });
  await succeed("fit d.csv --value v --fix rangeSpace=500,sigma=1,noiseSd=1 --out fit", folder);
  await succeed("predict fit --grid 1 --out map.csv", folder);
  assert.deepEqual([...new Set(numbersOf(readRows(join(folder, "map.csv")), "lon"))], [178, 179, 180, 181, 182]);
});

test("a dry run needs no --out and writes nothing, and a fit needs one", async () => {
  const folder = scratch({ "d.csv": "x,y,v\n0,0,1\n1,0,2\n0,1,4\n1,1,3\n" });
  const command = "fit d.csv --value v --fix rangeSpace=1,sigma=1,noiseSd=1 --workers 1";
  assert.equal(JSON.parse((await succeed(`${command} --dry-run --json`, folder)).stdout).observations.used, 4);
  await refuse(command, folder, /--out is required/);
  assert.deepEqual(readdirSync(folder), ["d.csv"]);
});

test("selinv writes the diagonal or the pattern", async () => {
  const folder = scratch({ "q.mtx": "%%MatrixMarket matrix coordinate real symmetric\n2 2 3\n1 1 2\n2 1 -1\n2 2 1\n" });
  const summary = JSON.parse((await succeed("selinv q.mtx --out v.csv --json", folder)).stdout);
  assert.deepEqual(
    [summary.n, summary.factorNonzeros, Object.keys(summary.seconds)],
    [2, 3, ["analyse", "factor", "invert"]],
  );
  const rows = readRows(join(folder, "v.csv"));
  assertClose([numbersOf(rows, "index"), numbersOf(rows, "variance")], [1, 2, 1, 2], 1e-14);
  await succeed("selinv q.mtx --out s.mtx", folder);
  const numbers = readFileSync(join(folder, "s.mtx"), "utf8").trim().split(/\s+/).slice(5).map(Number);
  assertClose(numbers, [2, 2, 3, 1, 1, 1, 2, 1, 1, 2, 2, 2], 1e-14);
});

test("bench gives a row for each number of workers, with its phases and what it sent", async () => {
  const { rows } = JSON.parse((await whittle("bench weak --knots 12 --workers 2 --json", scratch())).stdout);
  assert.deepEqual(
    rows.map(({ workers, unknowns }) => [workers, unknowns]),
    [
      [1, 12 * 162],
      [2, 24 * 162],
    ],
  );
  assert.ok(rows.every(({ seconds, peakBytes }) => seconds.factor > 0 && seconds.invert > 0 && peakBytes > 0));
  // Two workers pass one separator's Schur complement up, or its covariance down.
  assert.equal(rows[0].bytesSent.evaluation, 0);
  assertClose(rows[1].bytesSent.evaluation, 8 * 164 ** 2, 0.2);
});

test("doctor tells what it found, and without a BLAS how to get one", async () => {
  const found = JSON.parse((await succeed("doctor --json", scratch(), { WHITTLE_BLAS: "none" })).stdout);
  assert.deepEqual([found.kernels, found.wasm.works, found.blas.found], ["wasm", true, false]);
  assert.match((await succeed("doctor", scratch(), { WHITTLE_BLAS: "none" })).stdout, /apt install libopenblas/);
  assert.equal((await whittle("doctor --kernels blas", scratch(), { WHITTLE_BLAS: "none" })).status, 2);
});

test("wrong input exits 2 with one message, and writes nothing", async () => {
  const folder = scratch({ "d.csv": "x,y,v\n0,0,1\n1,0,oops\n" });
  await refuse(
    "fit d.csv --value v --out fit --quiet",
    folder,
    /^d\.csv, row 3, column v: "oops" is not a number\. .*--missing "oops"\.\n$/,
  );
  await refuse("fit d.csv --value v --out d.csv", folder, /a folder is needed/);
  await refuse("fit d.csv --value v --out d.csv/fit", folder, /part of its path is a file/);
  await refuse("fit d.csv --out fit", folder, /--value/);
  await refuse("fit d.csv --value v --out fit --workers many", folder, /--workers must be a whole number/);
  await refuse("fit d.csv --value v --out fit --bogus", folder, /unknown option/);
  await refuse("fit d.csv --valeu v --out fit", folder, /Did you mean --value\?/);
  await refuse("fit d.csv --value v --x xx --out fit", folder, /no column xx\. Did you mean x\?/);
  await refuse("predict fit --at d.csv --out p.csv", folder, /no saved fit/);
  assert.deepEqual(readdirSync(folder), ["d.csv"]);
  assert.match((await succeed("--help", folder)).stdout, /selinv/);
});

test("a fit that does not converge exits 3, and is written and marked", async () => {
  const folder = copyOf("plane-121");
  const { status, stderr } = await whittle(
    "fit data.csv --value value --mesh mesh.obj --site-effects off --max-evaluations 2 --out fit",
    folder,
  );
  assert.equal(status, 3);
  assert.match(stderr, /did not converge/);
  assert.equal(JSON.parse(readFileSync(join(folder, "fit/summary.json"), "utf8")).converged, false);
  assert.match((await succeed("export fit f.csv", folder)).stderr, /did not converge/);
});

test("an interrupted fit ends, and leaves the earlier result whole", async () => {
  const folder = scratch();
  cpSync(pathTo("test/fixtures/saved-fits/v1"), join(folder, "fit"), { recursive: true });
  const contents = () => ["fit.whittle", "summary.json"].map((name) => [name, readFileSync(join(folder, "fit", name))]);
  const before = contents();
  const args = [
    CLI,
    "fit",
    pathTo("examples/data/midwest-ozone.csv"),
    ..."--value ozone --mesh-nodes 100 --out fit".split(" "),
  ];
  const child = spawn(process.execPath, args, { cwd: folder, env: userEnvironment() });
  child.stderr.on("data", (text) => /Site effects/.test(text) && child.kill("SIGINT"));
  assert.deepEqual(await once(child, "exit"), [130, null]);
  assert.deepEqual(contents(), before);
});
