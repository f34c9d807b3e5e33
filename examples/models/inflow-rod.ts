// A rod of unknown conductivity e^u, heated by a unit inflow at x = 1 and cooled at x = 0 with the Biot number 0.1.
import { conductivityModel, fractionalPrior, type InverseProblem } from "whittle-gmrf/inverse";
import { boxMesh } from "whittle-gmrf/mesh";

/** By default it is one element, whose temperature is read at the heated end. At the other it is 10 for every u. */
export default function inflowRod({ elements = 1, alpha = 0.1, sensors = [1] } = {}): InverseProblem {
  const mesh = boxMesh([elements]);
  const model = conductivityModel({
    mesh,
    sensors: sensors.flatMap((x) => [x, 0, 0]),
    flux: ([x]) => (x > 0.5 ? 1 : 0),
    robin: ([x]) => (x > 0.5 ? 0 : 0.1),
  });
  return { mesh, model, prior: fractionalPrior({ mesh, power: 0.6, alpha }) };
}
