import { readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { numbersOf, pathTo, readRows } from "./harness.js";

const FOLDER = pathTo("test/fixtures/reference");

/** A command of expected.json as the library's options. */
function optionsOf(command, folder) {
  const words = command.split(" ").slice(3);
  const options = { data: join(folder, "data.csv") };
  for (let k = 0; k < words.length; k += 2) {
    options[words[k].slice(2).replace(/-(.)/g, (_, letter) => letter.toUpperCase())] = words[k + 1];
  }
  const { out, ...rest } = options;
  return { ...rest, mesh: join(folder, options.mesh) };
}

export const REFERENCES = readdirSync(FOLDER).map((name) => {
  const folder = join(FOLDER, name);
  const { fixed, estimated } = JSON.parse(readFileSync(join(folder, "expected.json"), "utf8"));
  return {
    name,
    folder,
    fixed: { ...fixed, options: optionsOf(fixed.command, folder) },
    estimated: { ...estimated, options: optionsOf(estimated.command, folder) },
    field: readRows(join(folder, "expected-field.csv")),
    points: readRows(join(folder, "expected-points.csv")),
  };
});

export const reference = (name) => REFERENCES.find((found) => found.name === name);

/** How far the deviations, the gradient and the evidence are from the reference, in reported standard errors. */
export function scores(result, { fixed, field }) {
  const { gradient, logMarginalLikelihood, monteCarlo } = result.summary;
  const { sd, sdError } = result.field();
  return {
    sd: numbersOf(field, "sd").map((truth, i) => (sd[i] - truth) / sdError[i]),
    gradient: Object.entries(fixed.gradient).map(
      ([name, truth]) => (gradient[name] - truth) / (monteCarlo.gradientError[name] + 1e-6),
    ),
    evidence:
      logMarginalLikelihood === null
        ? []
        : [(logMarginalLikelihood - fixed.logMarginalLikelihood) / monteCarlo.logMarginalLikelihoodError],
  };
}
