// Two populations of cells that spread into a scratch and turn into each other. Lengths are in µm, and times in hours.
import { boxMesh } from "whittle-gmrf/mesh";
import type { ReactionDiffusion } from "whittle-gmrf/inverse";

const [KU, KV] = [0.025, 0.0725];

export default function cellCycle({ cells = 200 } = {}): ReactionDiffusion {
  const each = {
    diffusion: 700,
    initial: ([x]: readonly number[]) => (x >= 400 && x <= 900 ? 0 : 0.055),
    forcing: { sd: 2e-3, length: 100 },
  };
  return {
    mesh: boxMesh([cells], { to: [1300] }),
    species: { u: each, v: each },
    reaction: ([u, v]) => [-KU * u + 2 * KV * v * (1 - u - v), KU * u - KV * v * (1 - u - v)],
    jacobian: ([u, v]) => [-KU - 2 * KV * v, 2 * KV * (1 - u - 2 * v), KU + KV * v, -KV * (1 - u - 2 * v)],
  };
}
