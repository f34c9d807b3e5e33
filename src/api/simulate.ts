import { withMpiPool } from "../../runtime/mpi-pool.js";
import { threadPool, type TaskPool } from "../../runtime/task-pool.js";
import { InputError } from "../errors.js";
import { scatterSites, type PriorModel } from "../inference/prior-draws.js";
import { CsvWriter } from "../io/sheets/csv-writer.js";
import { formatOf } from "../io/sheets/sheet-formats.js";
import { checkDistinct, writeAtomically } from "../io/files.js";
import { cellLocator } from "../mesh/interpolation.js";
import { cellsOf, cornerCount, nodeCount } from "../mesh/mesh.js";
import { normals, PURPOSE } from "../numerics/random.js";
import type { DrawTask } from "./draw-task.js";
import type { OnThreads, SimulateOptions } from "./options.js";
import { parseOptions } from "./schema-parts.js";
import { simulateSchema, type SimulateSettings } from "./schemas.js";
import { placeColumns, simulatedModel } from "./simulated-model.js";
import { machineOf, unwrap } from "./workers.js";

/** The rows of one draw, as columns. */
export type SimulatedTable = Record<string, Float64Array>;

/** What turns a draw of the field into its rows: at the nodes, or as noisy readings at random sites. */
function tabulator({ mesh, axis, orders }: PriorModel, { sites, seed, fix, draws }: SimulateSettings) {
  const nodes = nodeCount(mesh);
  const places = sites ?? nodes;
  const column = (entry: (place: number, knot: number) => number) =>
    new Float64Array(places * axis.knots).map((_, i) => entry(i % places, Math.floor(i / places)));
  const time = (): SimulatedTable =>
    orders.time > 0 ? { time: column((_, knot) => Number((knot * axis.step).toPrecision(15))) } : {};
  if (!sites) {
    const shared = { node: column((node) => node), ...time() };
    return (field: Float64Array, draw: number): SimulatedTable => ({
      draw: column(() => draw),
      ...shared,
      value: field,
    });
  }

  const points = scatterSites(mesh, sites, seed);
  const { cell, weights } = cellLocator(mesh)(points);
  const [cells, corners] = [cellsOf(mesh), cornerCount(mesh)];
  const coordinates = Object.fromEntries(
    Object.entries(placeColumns(mesh, points)).map(([name, at]) => [name, column((site) => at[site])]),
  );
  const shared = { site: column((site) => site), ...coordinates, ...time() };
  return (field: Float64Array, draw: number): SimulatedTable => {
    const noise = normals({ seed, purpose: PURPOSE.noise, draw }, sites * axis.knots);
    const offsets = normals({ seed, purpose: PURPOSE.siteEffects, draw }, sites);
    const value = column((site, knot) => {
      let sum = (fix.noiseSd ?? 0) * noise[knot * sites + site] + (fix.siteSd ?? 0) * offsets[site];
      for (let k = 0; k < corners; k++)
        sum += weights[corners * site + k] * field[knot * nodes + cells[corners * cell[site] + k]];
      return sum;
    });
    return { ...(draws > 1 && { draw: column(() => draw) }), ...shared, value };
  };
}

/** A task draws about this many numbers, which is enough to hide the cost of sending it. */
const TASK_SIZE = 1 << 18;

async function* drawOn(pool: TaskPool, settings: SimulateSettings): AsyncGenerator<SimulatedTable, void> {
  const { draws, seed, kernels, signal, onProgress } = settings;
  const model = await simulatedModel(settings);
  const tableOf = tabulator(model, settings);
  const perTask = Math.ceil(Math.min(draws / pool.size, TASK_SIZE / (nodeCount(model.mesh) * model.axis.knots)));
  function* tasks(): Generator<DrawTask> {
    for (let from = 0; from < draws; from += perTask)
      yield { model, kernels, seed, from, to: Math.min(draws, from + perTask) };
  }
  try {
    let done = 0;
    const task = { module: new URL("draw-task.js", import.meta.url) };
    for await (const fields of pool.map<DrawTask, Float64Array[]>(task, tasks(), signal)) {
      for (const field of fields) yield tableOf(field, done++);
      onProgress?.({ kind: "step", message: `draw ${done} of ${draws}`, fraction: done / draws });
    }
  } catch (error) {
    throw unwrap(error);
  }
}

/**
 * Draws from a model's prior, and yields a table for each draw: `draw`, `node`, `time` and `value`; or with `sites`, a
 * table of readings that `fit` takes. The result depends on the seed, and not on the number of workers.
 */
export async function* simulate(options: SimulateOptions & OnThreads): AsyncGenerator<SimulatedTable, void> {
  const settings = parseOptions(simulateSchema, options);
  if (settings.runtime === "mpi")
    throw new InputError("Under MPI, draws go to a file: use the command whittle simulate.");
  const pool = threadPool(machineOf(settings).workers);
  try {
    yield* drawOn(pool, settings);
  } finally {
    await pool.close();
  }
}

/** Streams the tables of `simulate` into one CSV file. Returns whether this process wrote it. */
export async function writeSimulation(file: string, options: SimulateOptions): Promise<boolean> {
  const settings = parseOptions(simulateSchema, options);
  formatOf(file, ["csv"]);
  checkDistinct(file, options.mesh, options.rangeMap);
  const write = (tables: AsyncIterable<SimulatedTable>) =>
    writeAtomically([
      file,
      async (append) => {
        const writer = new CsvWriter(append);
        let first = true;
        for await (const table of tables) {
          if (first) writer.header(Object.keys(table));
          first = false;
          const columns = Object.values(table);
          const fill = (i: number) => {
            for (const values of columns) writer.number(values, i);
          };
          await writer.rows(table.value.length, fill, options.signal);
        }
      },
    ]);
  const { runtime, leads } = machineOf(settings);
  if (runtime === "mpi") await withMpiPool((pool) => write(drawOn(pool, settings)));
  else await write(simulate({ ...options, runtime }));
  return leads;
}
