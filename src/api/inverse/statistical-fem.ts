import { matrix } from "../../dense/matrix.js";
import { selectKernels } from "../../dense/select.js";
import { InputError } from "../../errors.js";
import { analysisOf, type Pencil } from "../../fields/pencil.js";
import { readingsOf } from "../../inverse/models/products.js";
import { addSolves, noSolves, type Solves } from "../../inverse/solves.js";
import { evidenceOf, type Evidence } from "../../inverse/statistical-fem/evidence.js";
import { learnMismatch, type RangeFit } from "../../inverse/statistical-fem/mismatch.js";
import { conditioned, priorVariances } from "../../inverse/statistical-fem/posterior.js";
import { onComponents, seenCovariance } from "../../inverse/statistical-fem/sensing.js";
import { solutionPrior, type SolutionPrior } from "../../inverse/statistical-fem/solution-prior.js";
import type { StoredRun } from "../../io/run-checkpoint.js";
import { interpolationAt } from "../../mesh/interpolation.js";
import { simplicesOf } from "../../mesh/simplices.js";
import { joinArrays } from "../../numerics/arrays.js";
import { Workspace } from "../../sparse/workspace.js";
import { counted, short } from "../../words.js";
import { numbers, pointsOf, positive, requireKnown } from "../arguments.js";
import { maternField } from "../fields/matern-field.js";
import { digestOf, identityOf } from "../runs/digest.js";
import { checkedSeed, type LongRunOptions } from "../runs/options.js";
import { paceOf } from "../runs/pace.js";
import { checkSameParts, runKeeper, storedRun } from "../runs/run-keeper.js";
import { isObject } from "../schema-parts.js";
import { randomSystemOf, SYSTEM_OPTIONS, type RandomSystemOptions } from "./random-system.js";
import type { Effort } from "./with-inversion.js";
import { writeFields } from "./write-fields.js";

export interface StatisticalFemOptions
  extends RandomSystemOptions, Pick<LongRunOptions, "checkpoint" | "resume" | "signal" | "onProgress"> {
  /** x, y and z of each sensor. */
  readonly sensors: ArrayLike<number>;
  /** A value for each sensor, and for each component in turn; or several such readings one after the other. */
  readonly data: ArrayLike<number>;
  /** Of each value's independent Gaussian error. */
  readonly noiseSd: number;
  /** The Matérn field by which each reading's truth differs from the solution. Its sigma and range are learnt unless given. */
  readonly mismatch?: { readonly sigma?: number; readonly range?: number; readonly smoothness?: number };
}

export interface StatisticalFem extends Effort {
  /** Of the solution given the data. The true response has the same mean. */
  readonly mean: Float64Array;
  readonly sd: Float64Array;
  /** Of the true response, which is the solution plus a new mismatch. */
  readonly responseSd: Float64Array;
  /** Of the solution before the data. */
  readonly priorMean: Float64Array;
  readonly priorSd: Float64Array;
  readonly mismatch: { readonly sigma: number; readonly range: number };
  /** Of all the readings, at that mismatch. */
  readonly logLikelihood: number;
  /** Writes the five fields to a .csv, .vtk or .vtu file. Those of several components end in their numbers. */
  write(path: string): Promise<void>;
}

/** Changing what this holds needs a new version of the checkpoints' format, and a migration. */
interface State {
  readonly fits: RangeFit[];
  readonly variances: Float64Array[];
}

const METHOD = {
  name: "statisticalFem",
  options: `${SYSTEM_OPTIONS} sensors data noiseSd mismatch checkpoint resume signal onProgress`,
  shaping: ["sensors", "data", "noiseSd"],
} as const;

/** Matérn fields of any range, which share the ordering of their sparse factors. */
function mismatchFields(mesh: StatisticalFemOptions["mesh"], smoothness?: number) {
  let first: Pencil | undefined;
  return (range: number) => {
    const field = maternField({ mesh, range, smoothness });
    const { model } = field.parts;
    if (model.kind === "power") model.pencil.analysed = analysisOf((first ??= model.pencil));
    return field;
  };
}

function studyOf(options: StatisticalFemOptions) {
  const mesh = simplicesOf(options.mesh);
  const system = randomSystemOf(mesh, options);
  const [at, components] = [
    interpolationAt(mesh, pointsOf("sensors", options.sensors)),
    system.mass.length / mesh.nodes,
  ];
  const [count, data] = [(components * at.nodes.length) / at.width, numbers("data", options.data)];
  if (data.length % count !== 0)
    throw new InputError(`A reading has ${count} values, and ${data.length} are no multiple of that.`);
  const { mismatch: given = {} } = options;
  if (!isObject(given as unknown)) throw new InputError("mismatch must be an object, such as { range: 0.5 }.");
  requireKnown(given, "sigma range smoothness");
  for (const [name, value] of Object.entries(given)) if (value !== undefined) positive(`The mismatch's ${name}`, value);
  const fieldAt = mismatchFields(options.mesh, given.smoothness);
  return { mesh, system, at, components, count, data, given, fieldAt, noiseSd: positive("noiseSd", options.noiseSd) };
}

/** What a resumed run knows its model by: the mean against the readings, and the covariance also far from the sensors. */
function probeOf(prior: SolutionPrior, { innovation }: Evidence, noiseSd: number): Float64Array[] {
  const load = new Float64Array(prior.size).map((_, i) => 1 + Math.cos(i) / 2);
  return [Float64Array.of(noiseSd, ...innovation), prior.applyCovariance(load)];
}

/** A variance that falls below this share of the prior's is a difference of nearly equal numbers. */
const RESOLVED = 1e-10;

/** Each component's part of each field, under a name of its own. */
function columnsOf(fields: Record<string, Float64Array>, components: number, nodes: number) {
  const columns: Record<string, Float64Array> = {};
  for (const [name, values] of Object.entries(fields))
    for (let c = 0; c < components; c++)
      columns[components > 1 ? name + c : name] = values.subarray(c * nodes, (c + 1) * nodes);
  return columns;
}

/** Corrects a finite element model with sensor data, and learns how wrong it is. */
export async function statisticalFem(options: StatisticalFemOptions): Promise<StatisticalFem> {
  const seed = checkedSeed(options);
  requireKnown(options, METHOD.options);
  const study = studyOf(options);
  const { mesh, at, components, count, given, fieldAt } = study;
  const identity = {
    ...identityOf(METHOD, options, seed, undefined),
    mesh: digestOf("The mesh", [mesh.vertices, mesh.cells]),
    mismatch: [given.sigma, given.range, given.smoothness].join(),
  };
  const stored = await storedRun(options, identity);
  const [kernels, solves] = [selectKernels(), noSolves()];
  const state = (stored?.state as State | undefined) ?? { fits: [], variances: [] };
  let kept: StoredRun | undefined;
  const keeper = runKeeper(options.checkpoint, () => kept);
  const { report, breathe } = paceOf(options, keeper.tick);
  const stage = (message: string) => (done: number) => (report(message, done), breathe());

  async function correct() {
    await stage("Factorising the operator")(0);
    const prior = solutionPrior(study.system, new Workspace(kernels), solves);
    const [sensors, cross] = [onComponents(at, components, mesh.nodes), matrix(prior.size, count)];
    const seen = await seenCovariance(sensors, prior, stage("Solving for each sensor"), cross.data);
    const evidence = evidenceOf(study.data, readingsOf(sensors, prior.mean), seen, kernels);
    const probe = options.checkpoint === undefined ? [] : probeOf(prior, evidence, study.noiseSd);
    if (stored) checkSameParts(String(options.checkpoint), stored.probe, probe);
    if (stored) addSolves(solves, stored.ledger as Solves);
    kept = { identity, probe: joinArrays(probe), ledger: solves, state };

    const unitCovariance = (range: number) => seenCovariance(at, fieldAt(range), breathe);
    const fit = await learnMismatch({ ...study, evidence, unitCovariance, report, breathe }, state.fits);
    const [{ sigma, range, logLikelihood, warnings }, factor] = [fit, evidence.factorOfMean(fit.error)];
    if (!factor || Number.isNaN(logLikelihood))
      throw new InputError("The readings' covariance is singular to working precision. Raise noiseSd.");
    const readings = { cross, factor, innovation: evidence.innovation };
    const { mean, explained } = await conditioned(prior, readings, kernels, stage("Taking in the readings"));
    const before = await priorVariances(prior, explained, state.variances, stage("Finding the variances"));
    const [after, own] = [
      before.map((variance, i) => Math.max(variance - explained[i], 0)),
      fieldAt(range).variances(),
    ];
    const lost = after.filter((variance, i) => variance < RESOLVED * before[i]).length;
    if (lost > 0)
      warnings.push(
        `At ${counted(lost, "unknown")} sd is below ${short(Math.sqrt(RESOLVED))} of priorSd, and may be lost in rounding. Narrow randomSource, or raise noiseSd.`,
      );
    report("Finding the variances", 1);
    const fields = {
      mean,
      sd: after.map(Math.sqrt),
      responseSd: after.map((variance, i) => Math.sqrt(variance + sigma ** 2 * own[i % mesh.nodes])),
      priorMean: prior.mean,
      priorSd: before.map(Math.sqrt),
    };
    return { fields, mismatch: { sigma, range }, logLikelihood, warnings };
  }

  const { fields, warnings, ...found } = await correct().catch(async (error: unknown) => {
    await keeper.end();
    throw error;
  });
  const trouble = await keeper.end();
  return {
    ...fields,
    ...found,
    solves,
    warnings: trouble ? [...warnings, trouble] : warnings,
    write: (path) => writeFields(path, columnsOf(fields, components, mesh.nodes), options.mesh),
  };
}
