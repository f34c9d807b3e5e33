import assert from "node:assert/strict";
import { existsSync, readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { fit, loadFit } from "whittle-gmrf";
import { readMesh } from "whittle-gmrf/mesh";
import { commandText } from "#dist/src/api/command-text.js";
import { CLI, needingProgram, run, scratch, test } from "../support/harness.js";
import { stationRows } from "../support/stations.js";
import { asText } from "../support/tables.js";

const table = asText({ rows: stationRows(6), change: ({ height: _, ...row }) => row });
const FIX = "--fix rangeSpace=500,rangeTime=10,sigma=3,noiseSd=0.5 --mesh-nodes 40 --workers 1";
const DEFINITION = `whittle() { "${process.execPath}" "${CLI}" "$@"; };`;

async function shell(command, folder, env) {
  const result = await run("bash", ["-c", `${DEFINITION} ${command}`], folder, env);
  assert.equal(result.status, 0, result.stderr);
  return result;
}

test("standard input and pipes give the file's fit in any zone and locale, and leave nothing behind", async () => {
  const spelled = table
    .replace(/1987-06-(\d\d)/g, "$1 Jun 1987 00:00")
    .replaceAll(",", ";")
    .replaceAll(".", ",");
  const [folder, TMPDIR] = [scratch({ "d.csv": table, "d.gz": gzipSync(spelled) }), scratch()];
  const fitOf = async (command, env) => {
    const { logMarginalLikelihood, time } = JSON.parse(
      (await shell(`${command} --value v ${FIX} --out fit --json`, folder, { TMPDIR, ...env })).stdout,
    );
    return [logMarginalLikelihood, time];
  };
  const expected = await fitOf("whittle fit d.csv");
  assert.deepEqual(await fitOf("cat d.gz | whittle fit -", { TZ: "Pacific/Chatham", LC_ALL: "tr_TR.UTF-8" }), expected);
  assert.deepEqual(await fitOf("whittle fit <(head -50 d.csv) <(sed 2,50d d.csv)"), expected);
  assert.deepEqual(readdirSync(TMPDIR), []);
});

test("the report's command makes the same fit as the call that it stands for", async () => {
  const folder = scratch({ "it's.csv": table });
  const options = {
    data: join(folder, "it's.csv"),
    value: "v",
    where: { station: ["S1", "S2", "S3", "S4"] },
    to: new Date("1987-06-05"),
    covariates: ["lat", "lon"],
    season: { period: 5 },
    priors: { sigma: { bound: 5, probability: 0.1 } },
    fix: { rangeSpace: 500, rangeTime: 10, noiseSd: 0.5 },
    missing: [-9999],
    meshNodes: 40,
    workers: 1,
  };
  const { summary } = await fit(options);
  await shell(`${commandText(options)} --workers 1`, folder);
  assert.deepEqual({ ...(await loadFit(join(folder, "fit"))).summary, seconds: 0 }, { ...summary, seconds: 0 });
});

test("mesh writes and draws the mesh that fit ends on", async () => {
  const folder = scratch({ "d.csv": table });
  const { stdout } = await shell("whittle mesh d.csv --to 1987-06-01 --workers 1 --out m.ply", folder);
  assert.match(stdout, /^\d+ nodes and \d+ triangles.*\nWrote m.ply, and a drawing in m.ply.svg/);
  await shell("whittle fit d.csv --value v --to 1987-06-01 --workers 1 --out fit", folder);
  assert.deepEqual(await readMesh(join(folder, "m.ply")), (await loadFit(join(folder, "fit"))).mesh);
  assert.match(
    readFileSync(join(folder, "m.ply.svg"), "utf8"),
    /class="mesh" d="M\d.*class="coasts" d="M.*class="sites" d="M\d/s,
  );
  assert.ok(existsSync(join(folder, "fit/report.html")));
});

test("only a terminal gets the bar, the time left and the picture", needingProgram("script"), async () => {
  const folder = scratch({ "d.csv": table });
  const command = `"${process.execPath}" "${CLI}" mesh d.csv --mesh-nodes 40 --workers 1 --out m.obj`;
  const [onTerminal, piped] = [await shell(`script -qec '${command}' /dev/null`, folder), await shell(command, folder)];
  assert.match(onTerminal.stdout, /█.*about \d+ s left.*[⠁-⣿]{9}/s);
  assert.match(piped.stdout + piped.stderr, /^[ -~\n×]+$/);
});

test("every command's help has an example", async () => {
  const names = ["", "fit", "predict", "export", "mesh", "simulate", "selinv", "bench", "doctor"];
  const { stdout } = await shell(names.map((name) => `whittle ${name} --help`).join(";"), scratch());
  assert.equal(stdout.match(/Examples:\n {2}whittle /g).length, names.length);
});
