import { isAbsolute, resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";

/** A function that workers can load: its JavaScript or TypeScript module, as a path or a URL, and the name of its export. */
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

/** Node 20 cannot import TypeScript by itself. */
async function importModule(url: string): Promise<Record<string, unknown>> {
  if (!/\.[cm]?ts$/.test(url)) return (await import(url)) as Record<string, unknown>;
  const { createJiti } = await import("jiti");
  return createJiti(import.meta.url, { fsCache: false, interopDefault: false }).import(fileURLToPath(url));
}

/** CommonJS that was compiled from an ES module has its exports one level down. */
export async function loadExports(url: string): Promise<Record<string, unknown>> {
  const exports = await importModule(url);
  const inner = exports.default as Record<string, unknown> | undefined;
  return inner?.__esModule === true ? inner : exports;
}

export async function loadEntry<F>(entry: ResolvedEntry): Promise<F> {
  const found = (await loadExports(entry.url))[entry.name];
  if (typeof found !== "function") throw new TypeError(`${entry.url} exports no function named ${entry.name}.`);
  return found as F;
}
