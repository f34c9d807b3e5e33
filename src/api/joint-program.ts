// What the workers run for a forecast, for joint draws and for averages.
import { Meter } from "../../runtime/meter.js";
import type { Program } from "../../runtime/threads.js";
import { selectKernels } from "../dense/select.js";
import { answer, type Answers, type Questions } from "../inference/joint-answers.js";
import type { SavedSystem } from "../inference/joint-system.js";
import { Workspace } from "../sparse/workspace.js";
import type { RankInput } from "./workers.js";

/** Null lets ranks go that waited for a question in vain. */
export type JointJob = { readonly saved: SavedSystem; readonly questions: Questions } | null;

export const jointProgram: Program<RankInput<JointJob>, Answers | undefined, never> = (
  communicator,
  { machine, job },
) => {
  if (communicator.broadcast(job === null)) return undefined;
  const workspace = new Workspace(selectKernels(machine.kernels), new Meter(communicator.traffic));
  const answers = answer({ communicator, workspace, memory: machine.memory }, job ?? undefined);
  return communicator.rank === 0 ? answers : undefined;
};
