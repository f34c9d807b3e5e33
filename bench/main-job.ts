import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { soloCommunicator } from "../runtime/communicator.js";
import type { Kernels } from "../src/dense/kernels.js";
import { Substructuring } from "../src/domains/exact/substructuring.js";
import { MODELS } from "../src/fields/models.js";
import { spaceOf } from "../src/fields/space.js";
import { spdeOf } from "../src/fields/spde.js";
import { modelStencil } from "../src/inference/model-stencil.js";
import { RecordLayout } from "../src/inference/record-layout.js";
import type { Summary } from "../src/inference/summary.js";
import { Workspace } from "../src/sparse/workspace.js";
import { COMMAND, whittle } from "./command.js";
import { MATRICES } from "./matrices.js";
import { icosphere } from "./meshes.js";
import { writeExample } from "./paper-example.js";
import { startPeer, timing } from "./peers.js";
import { peakRate } from "./product.js";
import { beside, figure, median, percent, printTable, race, seconds } from "./timing.js";

type Run = Summary & { wall: number };

/** The times of several fits: from the start of the process to its end, and of the last evaluation. */
function medians(runs: readonly Run[]) {
  if (!runs.every(({ converged }) => converged)) throw new Error("A fit did not converge.");
  return {
    whole: median(runs.map(({ wall }) => wall)),
    evaluation: median(runs.map((run) => run.seconds.lastEvaluation)),
    evaluations: runs[0].evaluations,
  };
}

/** The paper's example from its CSV file, in turn with CHOLMOD on the first matrix. */
export async function benchExample(folder: string): Promise<void> {
  const { fit } = await writeExample(folder, 100);
  const peer = startPeer("cholmod", folder, Object.values(MATRICES)[0]());
  await peer.ask("a");
  const [runs, units] = [[], []] as [Run[], number[]];
  for (let round = 0; round < 7; round++) {
    units.push((await race(3, { peer: timing(peer, "f") })).peer);
    runs.push(await whittle<Summary>([...fit, "--out", join(folder, "fit"), "--workers", "2"]));
  }
  peer.close();
  const [unit, { whole, evaluation }] = [median(units), medians(runs)];
  const run =
    (...args: string[]) =>
    () =>
      seconds(() => spawnSync(process.execPath, args));
  const start = await race(21, { bare: run("-e", "0"), help: run(COMMAND, "--help") });
  printTable(
    "The paper's example on two workers, and the command's start",
    ["", "seconds (ratio)", "ratio to", "the most that we allow"],
    [
      ["one value and gradient", beside(evaluation, unit), `CHOLMOD's factorisation, ${figure(unit)} s`, "3"],
      ["the whole cold-start fit", beside(whole, unit), "the same", "60"],
      ["whittle --help", beside(start.help, start.bare), `node -e 0, ${figure(start.bare)} s`, "3"],
    ],
  );
}

/** The operations of one factorisation and one selected inverse of the example. */
function operationsOf(knots: number, kernels: Kernels): number {
  const mesh = icosphere(2);
  const spde = spdeOf(MODELS[121], spaceOf(mesh, MODELS[121]), { knots, step: 1, ends: "stationary" });
  const stencil = modelStencil(spde, new RecordLayout(mesh, 2, new Int32Array(0), true));
  return 3 * new Substructuring(soloCommunicator(), new Workspace(kernels), stencil).workload().operations;
}

/** One worker against two. Two unrelated fits of half the series, run at once, show what the machine allows. */
export async function benchTwoWorkers(folder: string, kernels: Kernels): Promise<void> {
  const [long, half] = [await writeExample(folder, 2000), await writeExample(folder, 1000)];
  const fit = (command: string[], workers: number, out = "fit") =>
    whittle<Summary>([...command, "--out", join(folder, out), "--workers", String(workers)]);
  const rounds: ({ peak: number } & Record<"one" | "two" | "halves", Run>)[] = [];
  for (let round = 0; round < 3; round++) {
    const [peak, one, two] = [peakRate(kernels), await fit(long.fit, 1), await fit(long.fit, 2)];
    const [a, b] = await Promise.all([fit(half.fit, 1), fit(half.fit, 1, "other")]);
    rounds.push({ peak, one, two, halves: a.seconds.lastEvaluation > b.seconds.lastEvaluation ? a : b });
  }
  const [one, two, halves] = (["one", "two", "halves"] as const).map((name) =>
    medians(rounds.map((round) => round[name])),
  );
  const atPeak = operationsOf(2000, kernels) / median(rounds.map(({ peak }) => peak));
  const row = (name: string, { evaluation, whole, evaluations }: typeof one, cores: number) => [
    name,
    `${figure(evaluation)} (${figure(one.evaluation / evaluation)})`,
    percent(atPeak / cores / evaluation),
    `${figure(whole)} (${figure(one.whole / whole)})`,
    String(evaluations),
  ];
  printTable(
    "The example on 162 × 2,000, in seconds, with the speed-up over one worker",
    ["", "one value and gradient", "of the product's rate", "whole fit", "evaluations at full size"],
    [row("one worker", one, 1), row("two workers", two, 2), row("two fits of 1,000 knots at once", halves, 2)],
  );
}
