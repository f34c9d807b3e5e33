import type { Scaling } from "../api/bench.js";
import type { MeshSummary } from "../api/mesh-command.js";
import type { Averages, Diagnosis, DryRun, Scores, SelinvSummary, Summary } from "../api/index.js";
import type { Validation } from "../api/results.js";
import { formatBytes } from "../domains/memory.js";
import { describeDropped } from "../inference/remarks.js";
import { shapeSentences } from "../inference/shape-summary.js";
import { counted, short } from "../words.js";

const figure = (value: number) => short(value, 4);

function aligned(rows: readonly (readonly string[])[]): string {
  const width = (k: number) => Math.max(...rows.map((row) => row.at(k)?.length ?? 0));
  return rows
    .map((row) =>
      row
        .map((cell, k) => cell.padEnd(width(k) + 2))
        .join("")
        .trimEnd(),
    )
    .join("\n");
}

function describeEvidence({ logMarginalLikelihood: value, monteCarlo }: Summary): string {
  if (value === null) return `not available with the ${monteCarlo?.preconditioner} preconditioner`;
  return `${value.toFixed(2)}${monteCarlo ? ` ± ${monteCarlo.logMarginalLikelihoodError?.toFixed(2)} (estimated)` : ""}`;
}

function describeEffort({ overlap, samples, preconditioner }: NonNullable<DryRun["monteCarlo"]>): string {
  return `overlap time=${overlap.time},space=${overlap.space}, ${samples} samples and the ${preconditioner} preconditioner`;
}

function describeSampling(monteCarlo: NonNullable<Summary["monteCarlo"]>, parts: number): string {
  const percent = (varianceError: number) => `${Number((50 * varianceError).toPrecision(2))}%`;
  return (
    `RBMC in ${counted(parts, "part")}, with ${describeEffort(monteCarlo)}.\n` +
    `The deviations have standard errors of ${percent(monteCarlo.typicalError)}, and at worst ${percent(monteCarlo.largestError)}.`
  );
}

const describeLeaveOneOut = ({ rows, rmse, waic, effectiveParameters }: Validation["leaveOneOut"]) =>
  `On ${counted(rows, "row")}: leave-one-out RMSE ${figure(rmse)}, and WAIC ${waic.toFixed(1)} with ${short(effectiveParameters)} effective parameters.`;

export function describeValidation(validation: Validation): string {
  const { by, folds, rows, baseline, byFold, leaveOneOut, fit } = validation;
  const line = (label: string, { rmse, mae, crps, coverage, logScore }: Scores) => [
    label,
    ...[rmse, mae, crps].map((score) => (score === undefined ? "" : figure(score))),
    coverage === undefined ? "" : `${(100 * coverage).toFixed(1)}%`,
    logScore === undefined ? "" : figure(logScore),
  ];
  return [
    `${counted(rows, "reading")} of ${fit.columns.value}, left out by ${by} in ${counted(folds, "fold")}`,
    "",
    aligned([
      ["", "rmse", "mae", "crps", "coverage", "logScore"],
      line("the model", validation),
      line("inverse-distance weighting", baseline),
      line("the model, leaving out one row", leaveOneOut),
    ]),
    "",
    `RMSE by fold: ${byFold.map(({ rmse }) => short(rmse)).join(", ")}; of the baseline ${byFold.map((fold) => short(fold.baseline.rmse)).join(", ")}.`,
    describeLeaveOneOut(leaveOneOut),
  ].join("\n");
}

const cellsOf = ({ averages }: Averages, format: (value: number) => string) => [
  Object.keys(averages[0]),
  ...averages.map((average) =>
    Object.entries(average).map(([name, value]: [string, number | string]) =>
      typeof value === "string" || name === "row" ? String(value) : Number.isNaN(value) ? "" : format(value),
    ),
  ),
];

export const describeAverages = (result: Averages): string => aligned(cellsOf(result, (value) => short(value, 5)));

export const averagesAsCsv = (result: Averages): string =>
  cellsOf(result, String)
    .map((cells) => `${cells.join()}\n`)
    .join("");

export function describeFit(summary: Summary): string {
  const { observations, mesh, time, hyperparameters, fixedEffects, integration, leaveOneOut } = summary;
  const passed = summary.checks.length - summary.warnings.length;
  const field = `${counted(mesh.nodes, "node")}${time.knots > 1 ? ` × ${counted(time.knots, "time")}` : ""}`;
  const estimates = Object.entries(hyperparameters).map(([name, { estimate, lower, upper, unit, fixed }]) => [
    name,
    figure(estimate),
    fixed ? "held" : `${figure(lower)} to ${figure(upper)}`,
    unit,
  ]);
  const effects = Object.entries(fixedEffects).map(([name, { mean, sd }]) => [name, figure(mean), figure(sd)]);
  return [
    `Model ${summary.model}${summary.likelihood === "gaussian" ? "" : ` with the ${summary.likelihood} likelihood`} on ${field}, from ${counted(observations.used, "reading")} at ${counted(observations.sites, "site")}`,
    ...(observations.dropped > 0
      ? [`Dropped ${counted(observations.dropped, "row")}: ${describeDropped(observations.droppedByReason)}`]
      : []),
    "",
    aligned([["", "estimate", "95% interval", "unit"], ...estimates, [], ["", "mean", "sd"], ...effects]),
    "",
    ...shapeSentences(summary),
    ...(integration
      ? [`The posterior is mixed over ${counted(integration.points, "point")}, and the intervals are the marginals'.`]
      : []),
    ...(leaveOneOut ? [describeLeaveOneOut(leaveOneOut)] : []),
    ...(summary.monteCarlo ? [describeSampling(summary.monteCarlo, summary.partitions)] : []),
    `Log evidence ${describeEvidence(summary)}. ${summary.converged ? "Done" : "NOT CONVERGED"} in ` +
      `${summary.seconds.total.toFixed(1)} s on ${counted(summary.workers, "worker")} with the ${summary.kernels} kernels.`,
    `${passed} of ${counted(summary.checks.length, "check")} passed.`,
  ].join("\n");
}

export function describeMesh({ nodes, triangles, tetrahedra, edge, margin, unit, file, drawing }: MeshSummary): string {
  const cells = tetrahedra ? counted(tetrahedra, "tetrahedral cell") : counted(triangles, "triangle");
  const reach = margin === undefined ? "" : `, and the margin is ${short(margin)} ${unit}`;
  return (
    `${counted(nodes, "node")} and ${cells}. Edges at the sites are about ${short(edge)} ${unit}${reach}.\n` +
    `Wrote ${file}${drawing === file ? "" : `, and a drawing in ${drawing}`}.`
  );
}

export function duration(seconds: number): string {
  if (seconds < 120) return `${Number(seconds.toPrecision(2))} s`;
  return seconds < 7200 ? `${Math.round(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

export function describeDryRun(dryRun: DryRun): string {
  const { model, mesh, time, unknowns, observations, siteEffects, memory, seconds } = dryRun;
  const again =
    memory.recomputed > 0
      ? `, with ${Math.round(100 * memory.recomputed)}% of the factor computed anew in each pass`
      : "";
  return aligned([
    ["Model", `${model}, site effects ${siteEffects.on ? "on" : "off"}, ${counted(observations.used, "reading")}`],
    ["Size", `${counted(mesh.nodes, "node")} × ${counted(time.knots, "time")} = ${counted(unknowns, "unknown")}`],
    [
      "Solver",
      `${dryRun.method}, ${counted(dryRun.partitions, "part")} on ${counted(dryRun.workers, "worker")}, ${dryRun.kernels} kernels`,
    ],
    ...(dryRun.monteCarlo ? [["Sampling", describeEffort(dryRun.monteCarlo)]] : []),
    ["Memory", `about ${formatBytes(memory.peak)} of ${formatBytes(memory.limit)}${again}`],
    ["Time", `about ${duration(seconds.total)}, at ${duration(seconds.evaluation)} an evaluation`],
  ]);
}

export function describeInverse({
  n,
  logDeterminant,
  factorNonzeros,
  seconds,
  workers,
  kernels,
  monteCarlo,
}: SelinvSummary): string {
  const estimated = monteCarlo
    ? ` ± ${figure(monteCarlo.logDeterminantError)}.\nRBMC with overlap ${monteCarlo.overlap} and ${monteCarlo.samples} samples: ` +
      `the largest relative standard error is ${figure(monteCarlo.largestError)}`
    : "";
  const total = seconds.analyse + seconds.factor + seconds.invert;
  return (
    `${counted(n, "unknown")}, ${counted(factorNonzeros, "nonzero")} in the factor, log-determinant ${logDeterminant}${estimated}.\n` +
    `Done in ${total.toFixed(2)} s on ${counted(workers, "worker")} with the ${kernels} kernels.`
  );
}

export function describeScaling({ kind, method, kernels, runtime, nodes, sites, rows }: Scaling): string {
  const line = (label: string, cell: (row: Scaling["rows"][number]) => string | number) => [
    label,
    ...rows.map((row) => String(cell(row))),
  ];
  const phases = (["factor", "invert", "solve", "draw", "evidence"] as const).filter(
    (phase) => rows[0].seconds[phase] > 0,
  );
  const table = aligned([
    line("workers", (row) => row.workers),
    line("knots", (row) => row.knots),
    line("unknowns", (row) => row.unknowns),
    line("set-up, s", ({ seconds }) => short(seconds.read + seconds.prepare)),
    line("evaluation, s", ({ seconds }) => short(seconds.evaluation)),
    ...phases.map((phase) =>
      line(`  ${phase === "evidence" ? "the rest" : phase}`, ({ seconds }) => short(seconds[phase])),
    ),
    line("efficiency", (row) => short(row.efficiency)),
    line("sent in set-up, MB", (row) => short(row.bytesSent.setUp / 1e6)),
    line("sent in evaluation, MB", (row) => short(row.bytesSent.evaluation / 1e6)),
    line("  in messages", (row) => row.messagesSent.evaluation),
    line("peak memory", (row) => formatBytes(row.peakBytes)),
  ]);
  return (
    `${kind === "strong" ? "Strong" : "Weak"} scaling on ${runtime}: ${method}, ${kernels} kernels, ${nodes} nodes and ${sites} sites. ` +
    `Each figure is the largest of any worker.\n\n${table}`
  );
}

export function describeMachine({ node, cores, workers, kernels, wasm, blas, mpi, memory, advice }: Diagnosis): string {
  const table = aligned([
    ["Node", node],
    ["Cores", `${cores}; jobs use ${counted(workers, "worker")}`],
    ["Memory", `${formatBytes(memory.total)}, of which ${formatBytes(memory.free)} are free`],
    ["WebAssembly", wasm.works ? "SIMD kernels pass their self-test" : "the kernels FAIL their self-test"],
    ["BLAS", blas.found ? `${blas.library} passes its self-test` : `not in use: ${blas.reason}`],
    ["Kernels", kernels],
    ["MPI", mpi.found ? `${mpi.library}, for --runtime mpi` : `needed only for --runtime mpi. ${mpi.reason}`],
  ]);
  return [table, ...advice].join("\n\n");
}
