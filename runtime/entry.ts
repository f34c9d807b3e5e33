import { isAbsolute, resolve } from "node:path";
import { pathToFileURL } from "node:url";

/** A function that workers can load: its module, as a path or a URL, and the name of its export. */
export interface Entry {
  readonly module: string | URL;
  /** By default "default". */
  readonly name?: string;
}

/** An entry as plain data, which does not depend on the working directory. */
export interface ResolvedEntry {
  readonly url: string;
  readonly name: string;
}

export function resolveEntry({ module, name = "default" }: Entry): ResolvedEntry {
  const isPath = typeof module === "string" && (isAbsolute(module) || !URL.canParse(module));
  return { url: isPath ? pathToFileURL(resolve(module)).href : module.toString(), name };
}

export async function loadEntry<F>({ url, name }: ResolvedEntry): Promise<F> {
  const found = ((await import(url)) as Record<string, unknown>)[name];
  if (typeof found !== "function") throw new TypeError(`${url} exports no function named ${name}.`);
  return found as F;
}
