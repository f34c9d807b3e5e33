import { setTimeout } from "node:timers/promises";

export function seconds(work: () => unknown): number {
  const start = performance.now();
  work();
  return (performance.now() - start) / 1000;
}

export async function waiting(work: () => Promise<unknown>): Promise<number> {
  const start = performance.now();
  await work();
  return (performance.now() - start) / 1000;
}

export const median = (values: readonly number[]): number => values.toSorted((a, b) => a - b)[values.length >> 1];

/** A threaded BLAS spins for a tenth of a second after its work, which would slow the next contender. */
const PAUSE = 150;

/** Runs the contenders in turn, to warm up and then `rounds` times, and returns each one's median time. */
export async function race<Name extends string>(
  rounds: number,
  contenders: Record<Name, () => number | Promise<number>>,
  warmUps = 1,
): Promise<Record<Name, number>> {
  const names = Object.keys(contenders) as Name[];
  const times = names.map((): number[] => []);
  for (let round = 0; round < warmUps + rounds; round++) {
    for (const [k, name] of names.entries()) {
      await setTimeout(PAUSE);
      times[k].push(await contenders[name]());
    }
  }
  return Object.fromEntries(names.map((name, k) => [name, median(times[k].slice(warmUps))])) as Record<Name, number>;
}

export const figure = (value: number): string => String(Number(value.toPrecision(3)));
export const percent = (share: number): string => `${Number((100 * share).toPrecision(2))}%`;
export const beside = (ours: number, theirs: number): string => `${figure(ours)} (${figure(ours / theirs)})`;

export function printTable(title: string, header: readonly string[], rows: readonly (readonly string[])[]): void {
  const lines = [header, header.map(() => "---"), ...rows].map((row) => `| ${row.join(" | ")} |`);
  console.log(`\n${title}\n\n${lines.join("\n")}`);
}

/** A table from its columns, each with its cells by the name of their row. */
export function printColumns(title: string, columns: Record<string, Record<string, string>>): void {
  const all = Object.values(columns);
  const rows = Object.keys(all[0]).map((name) => [name, ...all.map((column) => column[name])]);
  printTable(title, ["", ...Object.keys(columns)], rows);
}
