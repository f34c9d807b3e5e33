import { extname } from "node:path";
import { InputError } from "../errors.js";
import { checkDistinct, checkWritable, writeAtomically, type OutputFile } from "../io/files.js";
import { withSpool } from "../io/input-file.js";
import { meshWriter } from "../io/meshes/write-mesh.js";
import { isUsualName } from "../io/tables/column-roles.js";
import { openFile } from "../io/tables/open-file.js";
import { cellCounts } from "../mesh/mesh.js";
import { drawMesh, type MeshDrawing } from "../report/mesh-drawing.js";
import { readingOf } from "./fit-data.js";
import type { FitJob } from "./fit-job.js";
import type { FitEvent, FitOutcome, MeshOutcome } from "./fit-program.js";
import { checkCombinations, readJob } from "./fit.js";
import { parseOptions } from "./schema-parts.js";
import { meshSchema } from "./schemas.js";
import { machineOf, runJob } from "./workers.js";

export interface MeshSummary extends Omit<MeshOutcome, "mesh" | "points" | "design"> {
  readonly file: string;
  readonly drawing: string;
  readonly nodes: number;
  readonly triangles: number;
  readonly tetrahedra?: number;
}

/** The only column that is neither place, time nor id, if there is just one. */
async function obviousValue({ data, options }: FitJob): Promise<string | undefined> {
  if (!("files" in data)) return undefined;
  const { sought } = readingOf(options, () => undefined);
  const { header } = await openFile(data.files[0], sought);
  const others = header.filter((name) => name !== "" && !isUsualName(name) && !sought.names.includes(name));
  return others.length === 1 ? others[0] : undefined;
}

/** Writes the mesh that a fit would end on, and a drawing of it. Under MPI only rank 0 returns anything. */
export async function writeMeshOfData(
  file: string,
  options: object,
): Promise<{ summary: MeshSummary; drawing: MeshDrawing } | undefined> {
  const settings = parseOptions(meshSchema, options);
  const { signal, onProgress } = settings;
  checkCombinations(settings);
  const write = extname(file).toLowerCase() === ".svg" ? undefined : meshWriter(file);
  checkWritable(file, "file");
  checkDistinct(file, settings.data, settings.stations, settings.mesh, settings.boundary);
  const machine = machineOf(settings);
  const onEvent = (event: FitEvent) => event.kind !== "checkpoint" && onProgress?.(event);
  const run = (prepare: () => Promise<FitJob>) =>
    runJob<FitJob, FitOutcome, FitEvent>("fitProgram", machine, prepare, { signal, onEvent });

  const outcome = await withSpool(async (spool) => {
    let unguessed: FitJob | undefined;
    async function prepare(): Promise<FitJob> {
      const job = await readJob(settings, spool, { destination: "mesh" });
      const value = settings.value === undefined && machine.runtime === "threads" ? await obviousValue(job) : undefined;
      if (value === undefined) return job;
      onProgress?.({ kind: "note", message: `The mesh is made for --value ${value}.` });
      return structuredClone({ ...(unguessed = job), options: { ...job.options, value } });
    }
    // The guess may be a column that cannot be fitted.
    return run(prepare).catch((error: unknown) =>
      error instanceof InputError && unguessed ? run(async () => unguessed as FitJob) : Promise.reject(error),
    );
  }, signal);
  if (!outcome || !("meshed" in outcome)) return undefined;

  const { mesh, points, design, ...facts } = outcome.meshed;
  const drawing = drawMesh(mesh, points, design, facts.unit);
  const drawn = write ? `${file}.svg` : file;
  const meshes: OutputFile[] = write ? [[file, (append) => write(append, mesh)]] : [];
  await writeAtomically(...meshes, [drawn, (append) => append(drawing.svg)]);
  return {
    summary: { file, drawing: drawn, nodes: mesh.vertices.length / 3, ...cellCounts(mesh), ...facts },
    drawing,
  };
}
