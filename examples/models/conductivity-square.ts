import { maternField, type GaussianField } from "whittle-gmrf/fields";
import { conductivityModel, type PdeModel } from "whittle-gmrf/inverse";
import { boxMesh, type Mesh } from "whittle-gmrf/mesh";

interface SquareOptions {
  readonly cells?: number;
  readonly mass?: "consistent" | "lumped";
}

const [GAMMA, DELTA] = [0.1, 0.5];

/** Ten by five, over [0.1, 0.9] × [0.1, 0.5]. */
const sensors = Array.from({ length: 50 }, (_, k) => [
  0.1 + (0.8 * (k % 10)) / 9,
  0.1 + 0.1 * Math.floor(k / 10),
  0,
]).flat();

/** A conductive patch and a resistive one, at the mesh's nodes. */
export function patches({ vertices }: Mesh): Float64Array {
  return Float64Array.from({ length: vertices.length / 3 }, (_, node) => {
    const near = (x: number, y: number) =>
      Math.exp(-((vertices[3 * node] - x) ** 2 + (vertices[3 * node + 1] - y) ** 2) / 0.05);
    return 2 * near(0.3, 0.3) - 1.5 * near(0.7, 0.4);
  });
}

/**
 * The log conductivity of the unit square, with u = 0 at the bottom and 1 at the top. The prior's covariance is K⁻¹MK⁻¹,
 * for K = −γ∇·Θ∇ + δ with the Robin coefficient √(γδ)/1.42.
 */
export default function conductivitySquare({ cells = 64, mass = "consistent" }: SquareOptions = {}): {
  model: PdeModel;
  prior: GaussianField;
  mesh: Mesh;
} {
  const mesh = boxMesh([cells, cells]);
  const prior = maternField({
    mesh,
    mass,
    range: Math.sqrt((8 * GAMMA) / DELTA),
    sigma: 1 / Math.sqrt(4 * Math.PI * GAMMA * DELTA),
    anisotropy: [1.25, 0.75, 0, 0.75, 1.25, 0, 0, 0, 1],
    boundary: { robin: Math.sqrt(DELTA / GAMMA) / 1.42 },
  });
  const model = conductivityModel({ mesh, sensors, dirichlet: ([, y]) => (y === 0 || y === 1 ? y : undefined) });
  return { model, prior, mesh };
}
