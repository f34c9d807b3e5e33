// Table 2 of Nicholson, Petra and Kaipio, "Estimation of the Robin coefficient field in a Poisson problem with uncertain
// conductivity field", on their meshes. They give neither their truths nor their sensors, so their counts are a guide only.
import corrodedPlate, { plateMesh, plateModel, type PlateOptions } from "../examples/models/corroded-plate.js";
import { approximationError, laplacePosterior } from "../src/api/inverse.js";
import { readingsOf } from "../src/inverse/models/products.js";
import { interpolationAt } from "../src/mesh/interpolation.js";
import { simplicesOf, type SimplexMesh } from "../src/mesh/simplices.js";
import { normals, PURPOSE } from "../src/numerics/random.js";
import { figure, percent, printTable } from "./timing.js";

const PUBLISHED = { isotropic: [250, 228, 124], layered: [120, 206, 204] };

const transferred = (values: Float64Array, from: SimplexMesh, to: SimplexMesh) =>
  readingsOf(interpolationAt(simplicesOf(from), simplicesOf(to).vertices), values);

/** True fields and their readings on a finer mesh. The fields are returned at the nodes of the inversion's. */
function simulated(options: PlateOptions, surface: SimplexMesh) {
  const cells: PlateOptions["cells"] = [50, 50, 10];
  const { model, prior, priorMean, nuisance } = corrodedPlate({ ...options, cells });
  const [beta, a] = [prior.sample({ seed: 2 }).map((value) => value + priorMean), nuisance.prior.sample({ seed: 3 })];
  return {
    truth: transferred(beta, model.surface, surface),
    logConductivity: transferred(a, plateMesh(cells), plateMesh(options.cells)),
    clean: model.predict(beta, a),
  };
}

export async function benchModelError(draws = 1000, kinds: (keyof typeof PUBLISHED)[] = ["isotropic", "layered"]) {
  for (const kind of kinds) {
    const options: PlateOptions = { cells: [30, 30, 6], layered: kind === "layered" };
    const [problem, module] = [
      corrodedPlate(options),
      new URL("../examples/models/corroded-plate.js", import.meta.url),
    ];
    const error = await approximationError({ problem: { module, options }, draws });
    const { truth, logConductivity, clean } = simulated(options, problem.model.surface);
    const noiseSd = 0.01 * (Math.max(...clean) - Math.min(...clean));
    const noise = normals({ seed: 4, purpose: PURPOSE.noise, draw: 0 }, clean.length);
    const data = clean.map((value, i) => value + noiseSd * noise[i]);
    const variants = {
      known: { problem: { ...problem, model: plateModel({ ...options, logConductivity }) } },
      neglected: { problem },
      modelled: { problem, ...error.noise() },
    };
    const rows: string[][] = [];
    for (const [name, variant] of Object.entries(variants)) {
      const { mean, sd, search, eigenvalues } = await laplacePosterior({ ...variant, data, noiseSd, tolerance: 1e-7 });
      const { iterations, cgIterations, backtracks } = search;
      const solves = 2 * iterations + 2 * cgIterations + backtracks;
      const modes = eigenvalues.filter((value) => value > 0.1).length;
      const covered = truth.filter((value, i) => Math.abs(value - mean[i]) <= 2 * sd[i]).length / truth.length;
      const counts = [iterations, cgIterations, solves, PUBLISHED[kind][rows.length], modes];
      rows.push([name, ...counts.map(String), percent(covered), search.stop]);
    }
    printTable(
      `A Robin coefficient under ${kind} conductivity: ${draws} draws, dominance ${figure(error.dominance({ noiseSd }).ratio)}`,
      ["conductivity", "Newton", "CG", "solves", "published", "eigenvalues above 0.1", "within 2 sd", "stop"],
      rows,
    );
  }
}
