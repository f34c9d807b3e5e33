// Run by filter.ts, in a process of its own and with the collector exposed: the Oregonator's filter at one size.
import { setTimeout } from "node:timers/promises";
import oregonator from "../examples/models/oregonator.js";
import { statisticalFemFilter } from "../src/api/inverse.js";
import { waiting } from "./timing.js";

/** Times are in seconds, and memory is in bytes beyond what the idle process took. */
export type FilterCost = Readonly<Record<"step" | "retained" | "live" | "peak", number>>;

async function liveBytes(): Promise<number> {
  // An array's memory is given back a little after the collection that finds it dead.
  for (let round = 0; round < 2; round++) await setTimeout(50, globalThis.gc?.());
  const { external, heapUsed } = process.memoryUsage();
  return external + heapUsed;
}
const peakBytes = () => 1024 * process.resourceUsage().maxRSS;

const [cells, rank] = process.argv.slice(2).map(Number);
const sensors = new Float64Array(3 * 512).map((_, p) => (p % 3 < 2 ? 50 * ((p * Math.sqrt(2 + (p % 3))) % 1) : 0));
const u = { sensors, data: new Float64Array(512).fill(0.08), noiseSd: 0.01 };
const [idleLive, idlePeak] = [await liveBytes(), peakBytes()];
const filter = await statisticalFemFilter({
  model: oregonator({ cells }),
  timeStep: 0.01,
  rank,
  forcingRank: rank / 2,
});
// The third step is the first to carry the full rank.
while (filter.current.step < 3) await filter.step({ u });
const step = await waiting(() => filter.step({ u }));
const [live, peak] = [(await liveBytes()) - idleLive, peakBytes() - idlePeak];
console.log(JSON.stringify({ step, retained: filter.current.retained, live, peak } satisfies FilterCost));
await filter.close();
