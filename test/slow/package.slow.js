import assert from "node:assert/strict";
import { cpSync, existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { needingBlas, pathTo, run, scratch, shared, test } from "../support/harness.js";
import { parquetBytes } from "../support/samples.js";
import { stationRows } from "../support/stations.js";
import { asText } from "../support/tables.js";

// What npm tells the scripts that it runs would point a new npm at this checkout.
const FRESH = Object.fromEntries(
  Object.keys(process.env).flatMap((name) =>
    /^npm_(package|lifecycle|command|config_local_prefix)/.test(name) ? [[name, undefined]] : [],
  ),
);

async function succeed(folder, command, ...args) {
  const { status, stdout, stderr } = await run(command, args, folder, FRESH);
  assert.equal(status, 0, `${command} ${args.join(" ")}\n${stdout}${stderr}`);
  return stdout;
}

const PROGRAM = `
import { fit, InputError, loadFit, type Summary } from "whittle-gmrf";
import { maternField } from "whittle-gmrf/fields";
import { laplacePosterior } from "whittle-gmrf/inverse";
import { boxMesh, buildMesh } from "whittle-gmrf/mesh";
import { multilevelMean } from "whittle-gmrf/multilevel";
import { threadPool } from "whittle-gmrf/runtime";
import { cholesky, symmetricMatrix } from "whittle-gmrf/sparse";

async function main(): Promise<void> {
  await (await fit({ data: "d.csv", value: "v", meshNodes: 60, siteEffects: "off" })).save("saved");
  const result = await loadFit("saved");
  const summary: Summary = result.summary;
  const mean: Float64Array = (await result.predict({ lon: [-87], lat: [40], date: ["1987-06-03"] })).mean;
  // @ts-expect-error The value must be a name.
  const refused = await fit({ data: "d.csv", value: 3 }).catch((error: unknown) => error instanceof InputError);
  const { logDeterminant } = cholesky(symmetricMatrix({ size: 1, row: [0], column: [0], value: [Math.E] }));
  const pool = threadPool(1);
  const others = [refused, logDeterminant, buildMesh({ x: [0, 1], y: [0, 1] }).triangles.length > 0, (await maternField({ mesh: boxMesh([4]), range: 1 }).sampleOn(pool)).length];
  await pool.close();
  others.push((await multilevelMean({ model: "model.ts", samples: [4], runtime: "processes", workers: 1 })).estimate[0]);
  const problem = { prior: maternField({ mesh: boxMesh([2]), range: 1 }), model: { linearize: (value: Float64Array) => ({ value, vjp: (w: Float64Array) => w }) } };
  others.push(Math.round((await laplacePosterior({ problem, data: [4, 4, 4], noiseSd: 0.01 })).mean[1]));
  console.log(JSON.stringify({ kernels: summary.kernels, range: summary.hyperparameters.rangeSpace.estimate, mean: mean[0], others }));
}
void main();`;

/** Installs the package in a new project, and runs the main job from the command. */
async function tryInstalled(source, withKoffi) {
  const files = {
    "package.json": "{}",
    "d.csv": asText({ rows: stationRows() }),
    "d.parquet": parquetBytes(),
    "model.ts": "export default { levels: 1, draw: () => [0], evaluate: (level: number) => level + 3 };",
    "esm.mts": PROGRAM,
    "cjs.cts": PROGRAM,
  };
  const folder = scratch(files);
  await succeed(
    folder,
    "npm",
    "install",
    "--no-audit",
    "--no-fund",
    "--prefer-offline",
    ...(withKoffi ? [] : ["--omit=optional"]),
    source,
  );
  assert.equal(existsSync(join(folder, "node_modules/koffi")), withKoffi);

  const whittle = (command) => succeed(folder, join(folder, "node_modules/.bin/whittle"), ...command.split(" "));
  const summary = JSON.parse(await whittle("fit d.csv --value v --mesh-nodes 60 --site-effects off --out fit --json"));
  assert.deepEqual([summary.converged, summary.kernels], [true, withKoffi ? "blas" : "wasm"]);
  assert.match(readFileSync(join(folder, "fit/report.html"), "utf8"), /class="coasts" d="M/);
  return { folder, whittle, summary };
}

/** The other formats, and the library from ES modules and from CommonJS. */
async function tryWhole({ folder, whittle, summary }) {
  // Each of these loads a dependency or a table of its own.
  await whittle("predict fit --grid 1 --out map.nc");
  await whittle("predict fit --at d.csv --out again.parquet");
  await whittle("mesh map.nc --crs EPSG:4326 --out mesh.obj");
  await whittle("mesh d.parquet --time date --out mesh.obj");

  // The user's project has no types of Node's, and checks those of its libraries.
  await succeed(
    folder,
    process.execPath,
    pathTo("node_modules/typescript/bin/tsc"),
    "--strict",
    "--module",
    "nodenext",
    "--target",
    "es2022",
    "esm.mts",
    "cjs.cts",
  );
  assert.match(readFileSync(join(folder, "cjs.cjs"), "utf8"), /require\("whittle-gmrf"\)/);
  for (const program of ["esm.mjs", "cjs.cjs"]) {
    const { kernels, range, mean, others } = JSON.parse(await succeed(folder, process.execPath, program));
    assert.deepEqual(
      [kernels, range, others],
      [summary.kernels, summary.hyperparameters.rangeSpace.estimate, [true, 1, true, 5, 3, 4]],
    );
    assert.ok(mean > 15 && mean < 28);
  }
}

const tarball = shared(async () => {
  const folder = scratch();
  const [{ filename, files }] = JSON.parse(
    await succeed(pathTo("."), "npm", "pack", "--json", "--pack-destination", folder),
  );
  assert.deepEqual(
    files.filter(({ path }) => /^(test|bench|src|dist\/(bench|api))\//.test(path)),
    [],
  );
  return { file: join(folder, filename), paths: files.map(({ path }) => path) };
});

for (const withKoffi of [true, false]) {
  const [title, options] = withKoffi ? ["with koffi", needingBlas] : ["without koffi", {}];

  test(`the packed tarball runs the main job ${title}`, options, async () =>
    tryWhole(await tryInstalled((await tarball()).file, withKoffi)),
  );
}

test("an installation from git runs the main job", async () => {
  // A repository of the files as they are now, committed or not.
  const repository = scratch();
  const listed = await succeed(pathTo("."), "git", "ls-files", "-z", "--cached", "--others", "--exclude-standard");
  for (const name of listed.split("\0").filter((path) => path && existsSync(pathTo(path))))
    cpSync(pathTo(name), join(repository, name));
  const commit = "-c user.name=test -c user.email=test@example.invalid commit --quiet --message=all";
  for (const command of ["init --quiet", "add --all", commit]) await succeed(repository, "git", ...command.split(" "));
  const { folder } = await tryInstalled(`git+${pathToFileURL(repository)}`, false);
  // It has the files of the tarball, which the tests above have tried.
  const installed = join(folder, "node_modules/whittle-gmrf");
  assert.deepEqual(
    (await tarball()).paths.filter((path) => !existsSync(join(installed, path))),
    [],
  );
});
