import { randomUUID } from "node:crypto";
import { availableParallelism } from "node:os";
import { largeArray } from "../../../../runtime/large-array.js";
import { threadsIdlingFor } from "../../../../runtime/task-pool.js";
import { selectKernels } from "../../../dense/select.js";
import { InputError } from "../../../errors.js";
import { filterStep, firstState, type FilterPlan, type FilterState } from "../../../inverse/kalman/filter.js";
import { forcingRoots } from "../../../inverse/kalman/forcing-root.js";
import { jacobianFault } from "../../../inverse/kalman/jacobian-check.js";
import { stepperOf } from "../../../inverse/kalman/stepper.js";
import { FilterError, unitOf } from "../../../inverse/kalman/system.js";
import { addSolves, noSolves } from "../../../inverse/solves.js";
import { joinArrays } from "../../../numerics/arrays.js";
import { Scratch } from "../../../numerics/scratch.js";
import { short } from "../../../words.js";
import { oneOf, positive, requireKnown, whole } from "../../arguments.js";
import { digestOf, identityOf } from "../../runs/digest.js";
import { load, loadableFor } from "../../runs/loading.js";
import { checkedSeed, LONG_RUN_OPTIONS, type LongRunOptions, type ModuleExport } from "../../runs/options.js";
import { paceOf } from "../../runs/pace.js";
import { checkSameParts, runKeeper, storedRun } from "../../runs/run-keeper.js";
import { unwrap } from "../../workers.js";
import { estimateOf, type FilterEstimate } from "./estimate.js";
import { checkKinetics, probeOf, systemOf, type ReactionDiffusion } from "./model.js";
import { readingsReader, type StepReadings } from "./readings.js";
import { propagateOn } from "./shared-columns.js";

export interface StatisticalFemFilterOptions extends LongRunOptions {
  /** As an object, or exported from a module, so that workers can load it. */
  readonly model: ReactionDiffusion | ModuleExport | string | URL;
  /** Readings belong to the end of a step. */
  readonly timeStep: number;
  /** The covariance's modes that are kept, for all species together. By default 64. */
  readonly rank?: number;
  /** The forcing's modes, for each species that has one. By default `rank`. */
  readonly forcingRank?: number;
  /** By default Crank-Nicolson. IMEX takes the diffusion implicitly and the reaction explicitly. */
  readonly scheme?: "crank-nicolson" | "imex";
  /** What each step with data estimates anew. By default nothing. */
  readonly estimate?: readonly ("forcingSd" | "noiseSd")[];
  /** How many modes a step returns. By default 3. */
  readonly modes?: number;
  /** A mean of this size counts as divergence. By default 10,000, times the largest initial value if that is above 1. */
  readonly maxMagnitude?: number;
}

export interface StatisticalFemFilter {
  /** After the last step, which in a resumed run is the checkpoint's. */
  readonly current: FilterEstimate;
  /** Goes one `timeStep` on, and takes in the readings at that time, if any. If it throws, the filter is as it was. */
  step(readings?: StepReadings): Promise<FilterEstimate>;
  /** Writes the checkpoint, and ends the workers. */
  close(): Promise<void>;
}

const METHOD = {
  name: "statisticalFemFilter",
  options: "model timeStep rank forcingRank scheme estimate modes maxMagnitude",
  shaping: ["timeStep", "rank", "forcingRank", "scheme", "estimated"],
} as const;

const ESTIMABLE = ["forcingSd", "noiseSd"] as const;

/** Each worker factors the step's matrix for itself, so by default there is at most one for so many columns. */
const COLUMNS_PER_WORKER = 32;

function settingsOf(options: StatisticalFemFilterOptions) {
  const seed = checkedSeed(options);
  requireKnown(options, `${LONG_RUN_OPTIONS} ${METHOD.options}`);
  const { rank = 64, forcingRank = rank, estimate = [], modes = 3, maxMagnitude } = options;
  if (!Array.isArray(estimate)) throw new InputError('estimate must be a list, such as ["forcingSd", "noiseSd"].');
  for (const name of estimate) oneOf<string>("estimate", String(name), ESTIMABLE);
  return {
    seed,
    timeStep: positive("timeStep", options.timeStep),
    rank: whole("rank", rank, 1),
    forcingRank: whole("forcingRank", forcingRank, 1),
    scheme: oneOf("scheme", options.scheme, ["crank-nicolson", "imex"]),
    estimated: ESTIMABLE.filter((name) => estimate.includes(name)),
    modes: whole("modes", modes, 0),
    maxMagnitude: maxMagnitude === undefined ? undefined : positive("maxMagnitude", maxMagnitude),
  };
}

/** The low-rank extended Kalman filter for a reaction-diffusion model whose equations may be in error. */
export async function statisticalFemFilter(options: StatisticalFemFilterOptions): Promise<StatisticalFemFilter> {
  const settings = settingsOf(options);
  const [{ seed, timeStep, scheme, estimated }, { signal, checkpoint }] = [settings, options];
  const model = loadableFor("model", options.model, options);
  const system = model ? await load(model, systemOf) : systemOf(options.model, "The model");
  if (estimated.includes("forcingSd") && !system.species.some(({ forcing }) => forcing))
    throw new InputError("No species has a forcing, so there is no forcingSd to estimate.");
  checkKinetics(system);
  const identity = {
    ...identityOf(METHOD, settings, seed, model?.options),
    mesh: digestOf("The mesh", [system.mesh.vertices, system.mesh.cells]),
    species: digestOf("The species", system.species),
  };
  const stored = await storedRun(options, identity);
  let state = (stored?.state as FilterState | undefined) ?? firstState(system);
  if (stored) checkSameParts(String(checkpoint), stored.probe, probeOf(system, state.mean));

  const pace = paceOf(options);
  const report = (message: string, fraction: number) => (pace.report(message, fraction), pace.breathe());

  const kernels = selectKernels();
  const stepper = stepperOf(system, timeStep, scheme, kernels);
  const onProduct = (fraction: number) => report("Finding the forcing's modes", fraction);
  const forcings = await forcingRoots(stepper, { rank: settings.forcingRank, timeStep, seed, kernels, onProduct });
  const doubts: string[] = [];
  for (const { species, retained } of forcings.filter(({ retained }) => retained < 0.99))
    doubts.push(
      `The modes of ${system.species[species].name}'s forcing hold only ${short(100 * retained)}% of its variance. Raise forcingRank.`,
    );

  const columns = forcings.reduce((sum, { loads }) => sum + loads.rows, settings.rank);
  const workers = options.workers ?? Math.min(availableParallelism(), Math.ceil(columns / COLUMNS_PER_WORKER));
  // The calling thread takes a share too.
  const helpers = model && forcings.length > 0 ? workers - 1 : 0;
  const pool = options.pool ?? (helpers > 0 ? threadsIdlingFor(Infinity, helpers) : undefined);
  const keyed = model && { key: randomUUID(), source: { model, timeStep, scheme } };
  const ledger = { ...noSolves(), factorisations: 0, ...(stored?.ledger as object | undefined) };
  const plan: FilterPlan = {
    ...settings,
    stepper,
    kernels,
    forcings,
    maxMagnitude: settings.maxMagnitude ?? 1e4 * unitOf(system),
    room: new Scratch(largeArray),
    async propagate(at, vectors, carried) {
      if (pool && keyed) {
        const made = await propagateOn(pool, keyed, stepper, { at, vectors, carried }, signal);
        ledger.factorisations += made;
      } else stepper.propagate(at, vectors, carried);
      addSolves(ledger, { tangent: vectors.rows });
    },
  };

  let fault = jacobianFault(system, state.mean);
  const keeper = runKeeper(checkpoint, () => ({
    identity,
    probe: joinArrays(probeOf(system, state.mean)),
    ledger,
    state,
  }));
  function summary(trouble?: string): FilterEstimate {
    const found = estimateOf(system, state, settings.modes);
    const warnings = [fault, ...doubts, ...found.warnings, trouble].filter((warning) => warning !== undefined);
    const { factorisations, ...solves } = ledger;
    return { ...found, time: state.step * timeStep, solves, factorisations, warnings };
  }
  let current = summary();

  const read = readingsReader(system, estimated.includes("noiseSd"));
  async function step(given?: StepReadings): Promise<FilterEstimate> {
    const [readings, before, number] = [read(given), stepper.factorisations(), state.step + 1];
    try {
      await report(`Step ${number}, to time ${short(number * timeStep, 6)}`, 0);
      addSolves(ledger, { forward: 1 });
      const next = await filterStep(plan, state, readings).finally(
        () => (ledger.factorisations += stepper.factorisations() - before),
      );
      fault ??= jacobianFault(system, next.mean);
      state = next;
    } catch (error) {
      if (error instanceof FilterError) addSolves(ledger, { failed: 1 });
      await keeper.end();
      throw error instanceof FilterError
        ? new FilterError(error.reason, `Step ${number}: ${error.message}`)
        : unwrap(error);
    }
    return (current = summary(keeper.tick()));
  }

  let running: Promise<unknown> | undefined;
  let closing: Promise<void> | undefined;
  async function close(): Promise<void> {
    await Promise.allSettled([running]);
    const trouble = await keeper.end();
    if (!options.pool) await pool?.close();
    if (trouble) throw new Error(trouble);
  }
  return {
    get current() {
      return current;
    },
    async step(readings) {
      if (closing) throw new InputError("The filter has been closed.");
      if (running) throw new InputError("A step is still running. Await it before the next.");
      const result = step(readings).finally(() => (running = undefined));
      running = result;
      return result;
    },
    close: () => (closing ??= close()),
  };
}
