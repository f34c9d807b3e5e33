import type { Span } from "../../partitions/time-slabs.js";
import { requireMemory } from "../domains/memory.js";
import type { Answers, Questions } from "../inference/joint-answers.js";
import { layoutOf, type Posterior } from "../inference/posterior.js";
import type { JointJob } from "./joint-program.js";
import type { MachineSettings } from "./schemas.js";
import { machineOf, runJob } from "./workers.js";

export type Ask = (posterior: Posterior, questions: Questions) => Promise<Answers>;

/** The knots around some positions. */
export const spanOver = ([least, most]: readonly [number, number]): Span => ({
  from: Math.floor(least),
  to: Math.ceil(most) + 1,
});

/**
 * Runs `work` where this process leads. It may put one set of questions to the workers. Under MPI the other ranks wait
 * for those, and get undefined.
 */
export async function withWorkers<T>(
  settings: MachineSettings,
  work: (ask: Ask) => Promise<T>,
): Promise<T | undefined> {
  const { signal, runtime } = settings;
  const run = (job: () => JointJob) =>
    runJob<JointJob, Answers>("jointProgram", machineOf(settings), async () => job(), { signal });
  let isAsked = false;
  const ask: Ask = async (posterior, questions) => {
    const { design, mesh, standardisation, siteEffects, system, dataRecords, dataMoments } = posterior;
    const { span, draws } = questions;
    const { nodes, sites, effects } = layoutOf(posterior);
    const drawn = 8 * (draws?.count ?? 0) * ((span.to - span.from) * nodes + sites + effects);
    requireMemory(
      drawn,
      `Keeping ${draws?.count} draws`,
      "Ask for fewer --draws, or for fewer times.",
      machineOf(settings).memory.bytes,
    );
    isAsked = true;
    // The workers take their input away, and the fit must keep its own.
    const saved = { design, mesh, standardisation, siteEffects, system, dataRecords, dataMoments };
    return (await run(() => structuredClone({ saved, questions }))) as Answers;
  };
  if (runtime === "threads") return work(ask);
  try {
    return machineOf(settings).leads ? await work(ask) : undefined;
  } finally {
    if (!isAsked) await run(() => null);
  }
}
