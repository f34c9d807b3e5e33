export function seconds(work: () => unknown): number {
  const start = performance.now();
  work();
  return (performance.now() - start) / 1000;
}

/** Runs the contenders in turn, once to warm up and then `rounds` times, and returns each one's median time. */
export async function race<Name extends string>(
  rounds: number,
  contenders: Record<Name, () => number | Promise<number>>,
): Promise<Record<Name, number>> {
  const names = Object.keys(contenders) as Name[];
  const times = names.map((): number[] => []);
  for (let round = 0; round <= rounds; round++) {
    for (const [k, name] of names.entries()) times[k].push(await contenders[name]());
  }
  const median = (all: number[]) => all.slice(1).sort((a, b) => a - b)[rounds >> 1];
  return Object.fromEntries(names.map((name, k) => [name, median(times[k])])) as Record<Name, number>;
}

export const figure = (value: number): string => String(Number(value.toPrecision(3)));

export function printTable(title: string, header: readonly string[], rows: readonly (readonly string[])[]): void {
  const lines = [header, header.map(() => "---"), ...rows].map((row) => `| ${row.join(" | ")} |`);
  console.log(`\n${title}\n\n${lines.join("\n")}`);
}
