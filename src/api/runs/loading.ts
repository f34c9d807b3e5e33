// A user's model or problem, as workers load it from a module and keep it from task to task.
import { loadExports, resolveEntry, type Entry, type ResolvedEntry } from "../../../runtime/entry.js";
import { describeFailure, type Failure } from "../../../runtime/failure.js";
import type { TaskPool } from "../../../runtime/task-pool.js";
import { InputError } from "../../errors.js";
import { some } from "../../words.js";
import { requireKnown } from "../arguments.js";
import { isObject } from "../schema-parts.js";
import type { LongRunOptions } from "./options.js";

export interface Loadable {
  readonly entry: ResolvedEntry;
  readonly options?: unknown;
}

/** Undefined unless the source is a path, a URL or `{ module }`. */
export function loadableOf(source: unknown): Loadable | undefined {
  if (typeof source === "string" || source instanceof URL) return { entry: resolveEntry({ module: source }) };
  if (!isObject(source) || !("module" in source)) return undefined;
  requireKnown(source, "module name options");
  if (typeof source.module !== "string" && !(source.module instanceof URL))
    throw new InputError("module must be a path or a URL.");
  return { entry: resolveEntry(source as unknown as Entry), options: source.options };
}

/** As `loadableOf`, for a run. It refuses workers for what they could not load. */
export function loadableFor(
  what: string,
  source: unknown,
  { pool, workers = 1 }: LongRunOptions,
): Loadable | undefined {
  const loadable = loadableOf(source);
  if (loadable || !(pool || workers > 1)) return loadable;
  throw new InputError(
    `A ${what} that is given as an object runs on the calling thread, so it takes no workers. Export it from a module, and give that module's path.`,
  );
}

/** `check` gets what was found, and a name for it. */
export async function load<T>({ entry, options }: Loadable, check: (found: unknown, name: string) => T): Promise<T> {
  const exports = await loadExports(entry.url).catch((error: Error) => {
    throw new InputError(`The module ${entry.url} cannot be loaded: ${error.message}`, { cause: error });
  });
  const found = exports[entry.name];
  if (found === undefined)
    throw new InputError(
      `${entry.url} has no export ${entry.name}. It has ${some(Object.keys(exports)) || "none"}. Choose one by { module, name }.`,
    );
  return check(typeof found === "function" ? await found(options) : found, `The export ${entry.name} of ${entry.url}`);
}

/** What a task's input starts with. The source may be large, so it is sent only to a worker that asks. */
export interface Keyed<Source> {
  readonly key: string;
  readonly source?: Source;
}

export type KeyedReply<Result> = { readonly done: Result } | { readonly unloadable: Failure } | "source wanted";

/** Runs that share a pool each find their own set up. */
const MOST_KEPT = 4;
const kept = new Map<string, unknown>();

/** The worker's side. */
export async function withKept<Source, Made, Result>(
  { key, source }: Keyed<Source>,
  make: (source: Source) => Promise<Made>,
  work: (made: Made) => Promise<Result>,
): Promise<KeyedReply<Result>> {
  let made = kept.get(key) as Made | undefined;
  try {
    made ??= source && (await make(source));
  } catch (thrown) {
    return { unloadable: describeFailure(thrown) };
  }
  if (!made) return "source wanted";
  kept.delete(key);
  if (kept.set(key, made).size > MOST_KEPT) kept.delete([...kept.keys()][0]);
  return { done: await work(made) };
}

/** The caller's side. */
export async function runKeyed<Result>(
  pool: TaskPool,
  task: Entry,
  input: Keyed<unknown>,
  signal?: AbortSignal,
): Promise<Result> {
  let reply = await pool.run<unknown, KeyedReply<Result>>(task, { ...input, source: undefined }, signal);
  while (reply === "source wanted") reply = await pool.run<unknown, KeyedReply<Result>>(task, input, signal);
  if ("done" in reply) return reply.done;
  const { name, message, stack } = reply.unloadable;
  if (name === "InputError") throw new InputError(message);
  throw new InputError(`The model could not be set up: ${message}`, {
    cause: Object.assign(new Error(message), { name, stack }),
  });
}
