// Solves (1 − Δ)^½ u = f on the unit interval, where f is 1 on its left half. `result` is the L2 error on 512 cells.
import { solveFractional } from "whittle-gmrf/fields";
import { boxMesh } from "whittle-gmrf/mesh";

const [cells, power] = [512, 0.5];
const u = await solveFractional({
  mesh: boxMesh([cells]),
  power,
  kappa: 1,
  source: ([x]) => Number(x < 0.5),
  boundary: "dirichlet",
  form: "box",
  innerProduct: "lumped",
});

// The exact solution is a series of sines, so the error is a sum over the coefficients of both.
const sineSums = Array.from({ length: 2 * cells }, (_, n) =>
  u.reduce((sum, value, i) => sum + value * Math.sin((n * Math.PI * i) / cells), 0),
);
let squares = 0;
for (let n = 1; n <= 65_536; n++) {
  const k = n * Math.PI;
  const exact = (2 * (1 - Math.cos(k / 2))) / (k * (1 + k * k) ** power);
  const ours = (4 * cells * (1 - Math.cos(k / cells)) * sineSums[n % (2 * cells)]) / (k * k);
  squares += (exact - ours) ** 2 / 2;
}
console.log(JSON.stringify({ result: Math.sqrt(squares) }));
