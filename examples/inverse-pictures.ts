// Draws the picture of docs/inverse.md.
import { fileURLToPath } from "node:url";
import { conductivityModel, laplacePosterior } from "whittle-gmrf/inverse";
import { colours, panel, writeSheet } from "./drawing/sheet.js";
import conductivitySquare from "./models/conductivity-square.js";

const { prior, mesh } = conductivitySquare({ cells: 64 });
const places = Array.from({ length: 50 }, (_, k) => [0.1 + (0.8 * (k % 10)) / 9, 0.1 + 0.1 * Math.floor(k / 10), 0]);
// Rain falls everywhere and drains at the edges. Without a source, heads would tell nothing of the conductivity's level.
const model = conductivityModel({ mesh, sensors: places.flat(), source: 20, dirichlet: () => 0 });
const problem = { model, prior };
const truth = prior.sample({ seed: 3 });
const posterior = await laplacePosterior({ problem, data: model.linearize(truth).value, noiseSd: 0.01 });

const [values, shares] = [
  colours("log conductivity", "BuRd", [-3, 0, 3]),
  colours("share of the prior's deviation", "Viridis", [0, 0.3, 0.6]),
];
const sensors = places.map(([x, y]) => `<circle cx="${x}" cy="${y}" r="0.008"/>`);
const drawn = (field: Float64Array, scale = values, overlay = "") => panel(mesh, field, scale, { size: 220, overlay });
await writeSheet(fileURLToPath(new URL("../../docs/inverse-aquifer.jpg", import.meta.url)), [
  ["the truth, and the sensors", "the most probable field", "its uncertainty"],
  [
    drawn(truth, values, sensors.join("")),
    drawn(posterior.mean),
    drawn(
      posterior.sd.map((sd, i) => sd / posterior.priorSd[i]),
      shares,
    ),
  ],
  ["a draw from the prior", "a draw from the posterior", "and another"],
  [prior.sample({ seed: 11 }), ...[11, 12].map((seed) => posterior.sample({ seed }))].map((field) => drawn(field)),
  [values.legend, "", shares.legend],
]);
