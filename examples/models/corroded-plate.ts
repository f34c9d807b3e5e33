// Heat enters the top of a thin plate whose sides are held at 0, and leaves its bottom through an unknown coefficient e^β.
// Sensors read the top. The conductivity e^a is unknown too, but of no interest.
import { maternField, normalised } from "whittle-gmrf/fields";
import { robinModel } from "whittle-gmrf/inverse";
import { boxMesh } from "whittle-gmrf/mesh";

export interface PlateOptions {
  readonly cells?: [number, number, number];
  /** Whether the conductivity changes mainly with depth. */
  readonly layered?: boolean;
  /** What the model takes for a. */
  readonly logConductivity?: Float64Array;
}

const [THICKNESS, NEAR] = [0.01, 1e-9];

/** 33 points of a lattice, spread evenly over [0.1, 0.9]². */
const SENSORS = Array.from({ length: 33 }, (_, k) => [
  0.1 + (0.8 * (k + 0.5)) / 33,
  0.1 + 0.8 * (((k + 0.5) * 0.6180339887) % 1),
  THICKNESS,
]).flat();

export const plateMesh = (cells: [number, number, number] = [16, 16, 2]) => boxMesh(cells, { to: [1, 1, THICKNESS] });

export const plateModel = ({ cells, logConductivity }: PlateOptions = {}) =>
  robinModel({
    mesh: plateMesh(cells),
    sensors: SENSORS,
    logConductivity,
    surface: ([, , z]) => z < NEAR,
    flux: ([, , z]) => (z > THICKNESS - NEAR ? 1 : undefined),
    dirichlet: ([x, y]) => (Math.min(x, y, 1 - x, 1 - y) < NEAR ? 0 : undefined),
  });

/** Each prior has the covariance K⁻¹MK⁻¹, with K = α(γ·stiffness + M). */
export default function corrodedPlate(options: PlateOptions = {}) {
  const model = plateModel(options);
  // α = 7 and γ = 0.01
  const sigma = 1 / Math.sqrt(4 * Math.PI * 0.01 * 7 ** 2);
  const plain = maternField({ mesh: model.surface, range: Math.sqrt(8 * 0.01), sigma, mass: "consistent" });
  // α = 100
  const [across, down] = options.layered ? [1e-2, 1e-8] : [1e-3, 1e-3];
  const conductivity = maternField({
    mesh: plateMesh(options.cells),
    range: 2,
    anisotropy: [across, 0, 0, 0, across, 0, 0, 0, down],
    sigma: 1 / Math.sqrt(8 * Math.PI * across * Math.sqrt(down) * 100 ** 2),
    mass: "consistent",
  });
  return {
    model,
    prior: normalised(plain, { sigma }),
    priorMean: 1,
    nuisance: { prior: conductivity, predict: model.predict },
  };
}
