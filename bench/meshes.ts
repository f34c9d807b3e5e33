import type { Mesh } from "../src/mesh/mesh.js";
import { uniforms } from "../src/numerics/random.js";

export { icosphere } from "../src/mesh/icosphere.js";

/** A grid of unit cells, each cut in two, with every node moved at random by up to a fifth of a cell. */
export function jitteredPlate(across: number, down: number): Mesh {
  const jitter = uniforms({ seed: 1, purpose: 0, draw: 0 }, 3 * across * down);
  const vertices = jitter.map((lot, p) => {
    const node = Math.floor(p / 3);
    return p % 3 === 2 ? 0 : (p % 3 === 0 ? node % across : Math.floor(node / across)) + 0.4 * (lot - 0.5);
  });
  const triangles: number[] = [];
  for (let j = 0; j + 1 < down; j++) {
    for (let a = j * across; a + 1 < (j + 1) * across; a++)
      triangles.push(a, a + 1, a + across + 1, a, a + across + 1, a + across);
  }
  return { vertices, triangles: Int32Array.from(triangles) };
}
