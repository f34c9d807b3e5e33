// What `selinv` runs, on workers that stay, so that each step can be timed in turn with a peer's.
import { runOnThreads, type Program } from "../runtime/threads.js";
import type { KernelName } from "../src/dense/kernels.js";
import { selectKernels } from "../src/dense/select.js";
import { fitWithin } from "../src/domains/exact/budget.js";
import { Substructuring } from "../src/domains/exact/substructuring.js";
import { stencilOfMatrix } from "../src/domains/stencil.js";
import { diagonalOf, entryColumns, type SparseMatrix } from "../src/sparse/sparse-matrix.js";
import { Workspace } from "../src/sparse/workspace.js";
import type { Answer, Contender } from "./peers.js";

/** Their figures are the factor's nonzeros, the log-determinant, and the inverse's trace. */
const COMMANDS = ["wait", "analyse", "factor", "invert", "close"] as const;
type Command = (typeof COMMANDS)[number];

interface Input {
  readonly kernels: KernelName;
  readonly q?: SparseMatrix;
  /** Shared. It holds the number of the next command. */
  readonly slot: Int32Array;
}

export const solverProgram: Program<Input, void, Answer> = (communicator, { kernels, q, slot }, report) => {
  const workspace = new Workspace(selectKernels(kernels));
  const none = new Float64Array(0);
  let solver: Substructuring | undefined;
  /** Returns how to get the figure, which is not timed. */
  function perform(command: Command): () => number {
    if (command === "analyse" || !solver) {
      solver = new Substructuring(communicator, workspace, q && stencilOfMatrix(q.size, q.row, entryColumns(q)));
      const { nonzeros } = fitWithin(solver, { bytes: Infinity, perRank: false }, 0);
      return () => nonzeros;
    }
    if (command === "factor") {
      solver.setData(q?.value ?? none);
      const outcome = solver.factor({ coefficients: none, dataWeight: 1, corner: none });
      return () => (outcome.status === "factored" ? outcome.logDeterminant : NaN);
    }
    const value = solver.invert([], true).kept;
    return () => (q ? diagonalOf({ ...q, value }).reduce((a, b) => a + b) : NaN);
  }
  for (;;) {
    if (q) Atomics.wait(slot, 0, 0);
    const start = performance.now();
    const command = communicator.broadcast(q && COMMANDS[Atomics.exchange(slot, 0, 0)]);
    if (command === "close") return;
    const figure = perform(command);
    if (q) report({ seconds: (performance.now() - start) / 1000, figure: figure() });
  }
};

export function startSolver(q: SparseMatrix, kernels: KernelName, workers: number): Contender<Command> {
  const slot = new Int32Array(new SharedArrayBuffer(4));
  let reply: (answer: Answer) => void;
  const running = runOnThreads<Input, undefined, Answer>(
    { module: import.meta.url, name: "solverProgram" },
    {
      workers,
      input: (rank) => ({ kernels, slot, q: rank === 0 ? q : undefined }),
      onEvent: (answer) => reply(answer),
    },
  );
  function give(command: Command): void {
    Atomics.store(slot, 0, COMMANDS.indexOf(command));
    Atomics.notify(slot, 0);
  }
  return {
    ask: (command) =>
      new Promise((resolve, reject) => {
        reply = resolve;
        running.catch(reject);
        give(command);
      }),
    close: () => (give("close"), running),
  };
}
