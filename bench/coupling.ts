import { boxMesh, type Mesh } from "../src/api/mesh.js";
import { nodalMaternLevels, poissonSolver, multilevelMean } from "../src/api/multilevel.js";
import { uniforms } from "../src/numerics/random.js";
import { figure, printTable } from "./timing.js";

const square = (cells: number, half: number) => boxMesh([cells, cells], { from: [-half, -half], to: [half, half] });

/** One more cell a side, and inner nodes that are moved by up to a fifth of a cell. */
function unrelated(cells: number, half: number): Mesh {
  const { vertices, triangles } = square(cells + 1, half);
  const [step, moves] = [(2 * half) / (cells + 1), uniforms({ seed: cells, purpose: 0, draw: 0 }, vertices.length)];
  const isFree = (x: number, p: number) => p % 3 < 2 && Math.abs(x) < half - step / 2;
  return { triangles, vertices: vertices.map((x, p) => (isFree(x, p) ? x + 0.4 * step * (moves[p] - 0.5) : x)) };
}

/** The rates of ∫q for −∇·(e^u ∇q) = 1 on the unit square, with each coupling of the noise. */
export async function benchCoupling(): Promise<void> {
  const counts = [4, 8, 16, 32, 64];
  const domains = counts.map((cells) => square(cells, 0.5));
  const solvers = domains.map((mesh) => poissonSolver({ mesh }));
  const rows: string[][] = [];
  for (const coupling of ["restrict", "refine", "supermesh"] as const) {
    const meshes = counts.map((cells) => (coupling === "supermesh" ? unrelated : square)(3 * cells, 1.5));
    const sigma = Math.sqrt(2 / Math.PI);
    const matern = nodalMaternLevels({ meshes, domains, coupling, range: 1, sigma, boundary: "dirichlet" });
    const evaluate = (level: number, input: Float64Array) =>
      solvers[level].integral(solvers[level].solve(matern.field(level, input)));
    const samples = [20_000, 3000, 1500, 600, 300];
    const { estimate, standardError, rates } = await multilevelMean({
      model: { ...matern, evaluate },
      samples,
      seed: 1,
    });
    rows.push([
      coupling,
      ...[estimate[0], standardError[0], rates.alpha, rates.beta, rates.gamma].map((x) => figure(x)),
    ]);
  }
  printTable(
    "Coupled noise: the rates of log-normal diffusion",
    ["coupling", "mean", "standard error", "α", "β", "γ"],
    rows,
  );
}
