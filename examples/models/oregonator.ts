// The Oregonator of the Belousov-Zhabotinskii reaction, where it oscillates. It starts as a wave in the cycle's phase, to
// which `error` adds a smooth bump in u.
import { boxMesh } from "whittle-gmrf/mesh";
import type { ReactionDiffusion } from "whittle-gmrf/inverse";

const [F, EPSILON, Q] = [0.95, 0.75, 0.002];
const phase = (x: number, y: number) => 2 * Math.cos(x / 8) + 1.5 * Math.sin(y / 11);
const bump = (x: number, y: number) => 1 + Math.sin((Math.PI * x) / 50 + 0.5) * Math.sin((Math.PI * y) / 50 - 0.8);

export default function oregonator({ cells = 32, error = 0, forced = true } = {}): ReactionDiffusion {
  return {
    mesh: boxMesh([cells, cells], { to: [50, 50] }),
    species: {
      u: {
        diffusion: 0.001,
        initial: ([x, y]) => 0.08 + 0.03 * Math.cos(phase(x, y)) + error * bump(x, y),
        forcing: forced ? { sd: 1e-3, length: 10 } : undefined,
      },
      v: { diffusion: 0.001, initial: ([x, y]) => 0.08 + 0.02 * Math.sin(phase(x, y)) },
    },
    reaction: ([u, v]) => [(u * (1 - u) - (F * v * (u - Q)) / (u + Q)) / EPSILON, u - v],
    jacobian: ([u, v]) => [
      (1 - 2 * u - (2 * F * v * Q) / (u + Q) ** 2) / EPSILON,
      (-F * (u - Q)) / (u + Q) / EPSILON,
      1,
      -1,
    ],
  };
}
