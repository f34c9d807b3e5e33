import { selinv } from "../src/api/selinv.js";
import { MATRICES } from "./matrices.js";
import { startPeer, timing } from "./peers.js";
import { startSolver } from "./solver.js";
import { beside, figure, median, printColumns, race } from "./timing.js";

/** Analysis, factorisation and selected inverse of plain matrices, in turn with CHOLMOD. */
export async function benchFactorisation(folder: string): Promise<void> {
  const columns: Record<string, Record<string, string>> = {};
  for (const [name, build] of Object.entries(MATRICES)) {
    const q = build();
    const [peer, threadedPeer] = [1, 2].map((threads) => startPeer("cholmod", folder, q, threads));
    const [one, two, wasm] = [startSolver(q, "blas", 1), startSolver(q, "blas", 2), startSolver(q, "wasm", 1)];
    const isSmall = q.size < 20_000;
    const analyse = await race(isSmall ? 7 : 3, { peer: timing(peer, "a"), one: timing(one, "analyse") });
    const fill = { peer: (await peer.ask("a")).figure, one: (await one.ask("analyse")).figure };
    const twoFill = (await two.ask("analyse")).figure;
    await threadedPeer.ask("a");
    await wasm.ask("analyse");
    const factor = await race(isSmall ? 11 : 5, {
      peer: timing(peer, "f"),
      one: timing(one, "factor"),
      inverse: timing(one, "invert"),
      threadedPeer: timing(threadedPeer, "f"),
      two: timing(two, "factor"),
      wasm: timing(wasm, "factor"),
    });
    const found = await Promise.all([one, two, wasm].map((solver) => solver.ask("factor")));
    if (!found.every((answer) => Math.abs(answer.figure / found[0].figure - 1) < 1e-10))
      throw new Error(`The log-determinants of ${name} disagree.`);
    for (const contender of [threadedPeer, one, two, wasm]) await contender.close();

    // A first call also pays for compiling, and for memory that was never touched.
    const firsts: number[][] = [];
    for (let round = 0; round < 3; round++) {
      const { seconds } = (await selinv({ matrix: q, workers: 1, kernels: "blas", method: "exact" })).summary;
      firsts.push([seconds.analyse, (await peer.ask("a")).seconds, seconds.factor, (await peer.ask("f")).seconds]);
    }
    peer.close();
    const first = [0, 1, 2, 3].map((k) => median(firsts.map((times) => times[k])));

    columns[name] = {
      "CHOLMOD: nonzeros in L, millions": figure(fill.peer / 1e6),
      "CHOLMOD: analyse": figure(analyse.peer),
      "CHOLMOD: factor": figure(factor.peer),
      "CHOLMOD: factor, two BLAS threads": beside(factor.threadedPeer, factor.peer),
      "nonzeros in L [1.1]": beside(fill.one / 1e6, fill.peer / 1e6),
      "the same, two workers": beside(twoFill / 1e6, fill.peer / 1e6),
      "analyse [2]": beside(analyse.one, analyse.peer),
      "factor, BLAS [1]": beside(factor.one, factor.peer),
      "factor, BLAS, two workers [0.6]": beside(factor.two, factor.peer),
      "factor, WebAssembly [3.5]": beside(factor.wasm, factor.peer),
      "selected inverse, to our factor [2.2]": beside(factor.inverse, factor.one),
      "analyse, first call": beside(first[0], first[1]),
      "factor, first call, to CHOLMOD's first": beside(first[2], first[3]),
    };
  }
  printColumns("Sparse Cholesky, in seconds, with the ratio to CHOLMOD (and [the most that we allow])", columns);
}

/** MUMPS solves for blocks of columns of the inverse. It takes minutes, so it runs once, between two runs of ours. */
export async function benchMumps(folder: string): Promise<void> {
  const columns: Record<string, Record<string, string>> = {};
  for (const [name, build] of Object.entries(MATRICES)) {
    const q = build();
    const [peer, ours] = [startPeer("mumps", folder, q), startSolver(q, "blas", 1)];
    for (const command of ["analyse", "factor", "invert"] as const) await ours.ask(command);
    await peer.ask("f");
    const [before, theirs, after] = [await ours.ask("invert"), await peer.ask("i 256"), await ours.ask("invert")];
    for (const contender of [peer, ours]) await contender.close();
    columns[name] = {
      "MUMPS, the diagonal alone": figure(theirs.seconds),
      "ours, on the whole pattern": beside((before.seconds + after.seconds) / 2, theirs.seconds),
      "relative difference of the traces": Math.abs(after.figure / theirs.figure - 1).toExponential(0),
    };
  }
  printColumns("Entries of the inverse on one core, in seconds", columns);
}
