// A diffusion equation on half an ellipse that is known only by 630 points, by the method of Harlim, Jiang, Kim and
// Sanz-Alonso, "Graph-based prior and forward models for inverse problems on manifolds with boundaries". The solution is
// sin a. Then the diffusivity is found again from noisy readings of that solution.
import { laplacePosterior, pointCloud } from "whittle-gmrf/inverse";
import { arcProblem, ellipseArc } from "./models/ellipse-arc.js";

const { points, boundaries, u, kappa, source } = ellipseArc(630);

const [withGhosts, without] = [10, 0].map((ghosts) => {
  const cloud = pointCloud({ points, boundaries, ghosts, bandwidth: ((3 * Math.PI) / 629) ** 2 });
  const errors = cloud.solve({ source, diffusivity: kappa }).map((value, i) => Math.abs(value - u[i]));
  const [error, residual] = [Math.max(...errors), Math.abs(cloud.applyOperator(u, kappa)[1] - source[1])];
  console.log(
    `${ghosts} ghosts: the solution is off by ${error.toPrecision(2)}, the operator beside the boundary by ${residual.toPrecision(2)}`,
  );
  return { error, residual };
});

// A fixed ripple with the deviation 0.1 stands for the noise.
const data = u.map((value, i) => value + 0.1 * Math.SQRT2 * Math.sin(i * i));
const { mean, sd, warnings } = await laplacePosterior({ problem: arcProblem(), data, noiseSd: 0.1 });
const covered = kappa.filter((value, i) => Math.abs(Math.log(value) - mean[i]) < 1.96 * sd[i]).length / kappa.length;
console.log(`The true diffusivity lies within the 95% band at ${Math.round(100 * covered)}% of the points`);
for (const warning of warnings) console.error(warning);

console.log(
  JSON.stringify({
    result: withGhosts.error,
    residual: withGhosts.residual,
    residualWithoutGhosts: without.residual,
    covered,
  }),
);
