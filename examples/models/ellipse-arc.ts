import { pointCloud, pointCloudDiffusion, pointCloudPrior, type InverseProblem } from "whittle-gmrf/inverse";

/** Points of (cos a, 3 sin a) for a from 0 to `end`, with u = sin a, κ = 2 + cos 3a and the source −div(κ∇u). */
export function ellipseArc(size = 630, end = Math.PI) {
  const angles = Array.from({ length: size }, (_, i) => (end * i) / (size - 1));
  const kappa = angles.map((a) => 2 + Math.cos(3 * a));
  const source = angles.map((a, i) => {
    const [sin, cos] = [Math.sin(a), Math.cos(a)];
    const metric = sin ** 2 + 9 * cos ** 2;
    return (3 * Math.sin(3 * a) * cos + kappa[i] * sin) / metric - (8 * kappa[i] * sin * cos ** 2) / metric ** 2;
  });
  const points = angles.flatMap((a) => [Math.cos(a), 3 * Math.sin(a), 0]);
  return { points, boundaries: [[0], [size - 1]], u: angles.map(Math.sin), kappa, source };
}

/** log κ on that arc, from u at every point. The solver is given the points, and never the angles. */
export function arcProblem({ size = 630, end = Math.PI } = {}): InverseProblem {
  const { points, boundaries, u, source } = ellipseArc(size, end);
  const cloud = pointCloud({ points, boundaries });
  return {
    model: pointCloudDiffusion({ cloud, source, boundaryValues: u }),
    prior: pointCloudPrior({ cloud, tau: 0.2, power: 4 }),
    mesh: cloud,
  };
}
