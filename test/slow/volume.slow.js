import { simulate } from "whittle-gmrf";
import { boxMesh } from "whittle-gmrf/mesh";
import { assertClose, meanOf, range } from "../support/dense.js";
import { test } from "../support/harness.js";

test("draws in a volume have the variance sigma², and the correlation exp(−2 distance / rangeSpace)", async () => {
  const box = boxMesh([16, 16, 16], { to: [16, 16, 16] });
  const middle = range(17 ** 3).filter((i) =>
    box.vertices.subarray(3 * i, 3 * i + 3).every((x) => Math.abs(x - 8) <= 2),
  );
  const [squares, products] = [[], []];
  for await (const { value } of simulate({ mesh: box, fix: "rangeSpace=4,sigma=2", draws: 300, workers: 1 })) {
    squares.push(meanOf(middle.map((i) => value[i] ** 2)));
    products.push(meanOf(middle.map((i) => value[i - 2 * 17 ** 2] * value[i + 2 * 17 ** 2])));
  }
  // On an endless lattice the variance is 8πκ·sigma² times the mean of (κ² + Σ (2 − 2 cos ω))⁻², which tends to sigma².
  const waves = range(32).map((k) => 2 - 2 * Math.cos((Math.PI * (k + 0.5)) / 32));
  const excess =
    4 * Math.PI * meanOf(waves.flatMap((a) => waves.flatMap((b) => waves.map((c) => (0.25 + a + b + c) ** -2))));
  assertClose(meanOf(squares), 4 * excess, 0.05, "variance");
  assertClose(meanOf(products) / 4, Math.exp(-2), 0.04, "correlation", 1);
  return `with four cells to a range the variance is ${(meanOf(squares) / 4).toFixed(3)} sigma², and ${excess.toFixed(3)} on a lattice`;
});
