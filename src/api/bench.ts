import type { KernelName } from "../dense/kernels.js";
import { requireMemory } from "../domains/memory.js";
import type { Method } from "../inference/level.js";
import { icosphere } from "../mesh/icosphere.js";
import { BENCH_SITES, type BenchJob } from "./bench-program.js";
import type { FitOutcome, Usage } from "./fit-program.js";
import type { MachineOptions } from "./options.js";
import { parseOptions } from "./schema-parts.js";
import { benchSchema, fitSchema } from "./schemas.js";
import { machineOf, runJob } from "./workers.js";

export interface BenchOptions extends MachineOptions {
  readonly kind: "strong" | "weak";
  readonly method?: Method;
  /** In all if strong, and for each worker if weak. */
  readonly knots?: number;
}

const PHASES = ["read", "prepare", "factor", "invert", "solve", "draw", "evidence"] as const;

/** Times, bytes and messages are those of the worker that has most of each. */
export interface ScalingRow {
  workers: number;
  knots: number;
  unknowns: number;
  logMarginalLikelihood: number | null;
  /** `read` is making the data. The phases from `factor` on make up the evaluation, waiting included. */
  seconds: Record<(typeof PHASES)[number] | "evaluation" | "total", number>;
  /** Of the evaluation, against one worker's. */
  efficiency: number;
  bytesSent: { setUp: number; evaluation: number };
  messagesSent: { setUp: number; evaluation: number };
  peakBytes: number;
}

export interface Scaling {
  kind: BenchOptions["kind"];
  method: Method;
  kernels: KernelName;
  runtime: string;
  nodes: number;
  sites: number;
  rows: ScalingRow[];
}

const PAPER = { strong: 10_240, weak: 100, overlap: 10, samples: 5 };
/** About what one knot takes, with its rows and its whole factor. */
const KNOT_BYTES = 600_000;
const ROWS_BYTES = 64 * BENCH_SITES;

function rowOf(
  workers: number,
  { summary, usage }: Extract<FitOutcome, { summary: unknown }>,
): Omit<ScalingRow, "efficiency"> {
  const most = (count: (own: Usage) => number) => Math.max(...usage.map(count));
  const sum = (name: "seconds" | "bytes" | "messages", phases: readonly string[]) =>
    most((own) => phases.reduce((total, phase) => total + (own.phases[phase]?.[name] ?? 0), 0));
  const sent = (name: "bytes" | "messages") => ({
    setUp: sum(name, PHASES.slice(0, 2)),
    evaluation: sum(name, PHASES.slice(2)),
  });
  const phases = Object.fromEntries(PHASES.map((phase) => [phase, sum("seconds", [phase])])) as ScalingRow["seconds"];
  return {
    workers,
    knots: summary.time.knots,
    unknowns: summary.unknowns,
    logMarginalLikelihood: summary.logMarginalLikelihood,
    seconds: { ...phases, evaluation: summary.seconds.lastEvaluation, total: summary.seconds.total },
    bytesSent: sent("bytes"),
    messagesSent: sent("messages"),
    peakBytes: most(({ peakBytes }) => peakBytes),
  };
}

/**
 * Tables 1 and 2 of Zhumekenov, Krainski and Rue, "Parallel selected inversion for space-time Gaussian Markov random
 * fields": their example at fixed hyperparameters on 1, 2, 4, … workers. Under MPI only rank 0 has the result.
 */
export async function bench(options: BenchOptions): Promise<Scaling | undefined> {
  const settings = parseOptions(benchSchema, options);
  const { kind, method, signal, onProgress } = settings;
  const machine = machineOf(settings);

  const counts = [1];
  while (counts[counts.length - 1] < machine.workers)
    counts.push(Math.min(machine.workers, 2 * counts[counts.length - 1]));
  let length = settings.knots ?? PAPER[kind];
  while (settings.knots === undefined && length > PAPER.weak && length * KNOT_BYTES > machine.memory.bytes / 2)
    length /= 2;

  const most = kind === "weak" && !machine.memory.perRank ? length * machine.workers : length;
  if (machine.leads)
    requireMemory(most * ROWS_BYTES, `A series of ${most} knots`, "Try fewer --knots.", machine.memory.bytes);

  const rows: ScalingRow[] = [];
  for (const [k, ranks] of counts.entries()) {
    const knots = kind === "weak" ? length * ranks : length;
    if (machine.leads)
      onProgress?.({ kind: "step", message: `${knots} knots on ${ranks} workers`, fraction: k / counts.length });
    const partitions = {
      time: Math.max(kind === "weak" ? ranks : machine.workers, Math.round(knots / PAPER.weak)),
      space: 1,
    };
    const sampling = { overlap: PAPER.overlap, samples: PAPER.samples, partitions, preconditioner: "cosine" };
    const fix = { rangeSpace: 1, rangeTime: 10, sigma: 1, noiseSd: Math.exp(-0.5) };
    const { data: _, ...fitOptions } = parseOptions(fitSchema, {
      data: "",
      value: "value",
      fix,
      method,
      ...(method === "rbmc" && sampling),
    });
    const prepare = async () => ({ options: fitOptions, mesh: icosphere(2), knots, ranks, startedAt: Date.now() });
    const group = machine.runtime === "threads" ? { ...machine, workers: ranks } : machine;
    const outcome = await runJob<BenchJob, FitOutcome>("benchProgram", group, prepare, { signal });
    if (!outcome || !("summary" in outcome)) continue;
    const row = rowOf(ranks, outcome);
    const alone = (rows[0] ?? row).seconds.evaluation;
    rows.push({ ...row, efficiency: alone / row.seconds.evaluation / (kind === "strong" ? ranks : 1) });
  }
  const { kernels, runtime } = machine;
  return machine.leads
    ? { kind, method, kernels, runtime, nodes: rows[0].unknowns / rows[0].knots, sites: BENCH_SITES, rows }
    : undefined;
}
