import { createRequire } from "node:module";
import { Argument, Command } from "commander";
import type * as Actions from "./actions.js";

const { version } = createRequire(import.meta.url)("../../../package.json") as { version: string };

const collect = (value: string, earlier: string[] = []) => [...earlier, value];

const withMachine = (command: Command) =>
  command
    .optionsGroup("Machine and output:")
    .option("--workers <n>", "worker threads (default: one for each core)")
    .option("--kernels <kind>", "auto, wasm or blas (default: auto)")
    .option("--memory <size>", "stay within this, such as 8G (default: what is free)")
    .option("--runtime <kind>", "threads, or mpi under mpiexec (default: threads)")
    .option("--json", "print the summary as JSON on standard output")
    .option("--quiet", "print no progress");

const withSolver = (command: Command, directions = "") =>
  withMachine(command)
    .optionsGroup("Solver:")
    .option("--method <kind>", "auto, exact or rbmc (default: exact, unless that cannot fit or is far slower)")
    .option("--partitions <n>", `parts of the matrix${directions} (default: one for each worker; under rbmc, by size)`)
    .optionsGroup("For rbmc:")
    .option("--overlap <layers>", `how far each part grows into its neighbours${directions}`)
    .option("--samples <n>", "random draws")
    .option("--tolerance <error>", "choose those two for this largest relative standard error of a variance")
    .option("--seed <n>", "(default: 1)");

const withModel = (command: Command) =>
  command
    .optionsGroup("Model:")
    .option(
      "--model <name>",
      "121 (critical-diffusion), 102 (separable), 202 (separable-smooth), 220 (iterated-diffusion) or matern",
    )
    .option("--fix <values>", "hold any of rangeSpace, rangeTime, sigma, noiseSd and siteSd, as in sigma=2,noiseSd=0.5")
    .option("--time-step <step>", "the distance between time knots")
    .option("--time-ends <kind>", "stationary, or inla for INLAspacetime's ends (default: stationary)");

function defineFit(command: Command): Command {
  command
    .description("fit a field to a table of readings")
    .argument("<data>", "a CSV file with a row for each reading")
    .requiredOption("--value <column>", "the column to model")
    .requiredOption("--out <folder>", "where summary.json and the saved fit go")
    .optionsGroup("Data (columns that are left out are found by their usual names):")
    .option("--lon <column>", "longitude in degrees")
    .option("--lat <column>", "latitude in degrees")
    .option("--x <column>", "in place of --lon")
    .option("--y <column>", "in place of --lat")
    .option("--z <column>", "for sites on a curved mesh")
    .option("--time <column>", "ISO dates or numbers; none pools all times")
    .option("--from <time>", "the first time to keep")
    .option("--to <time>", "the last time to keep")
    .option("--where <column=value>", "keep only these rows; may be repeated", collect);
  withModel(command)
    .option("--covariates <columns>", "numbers or categories, as in elevation,soil")
    .option(
      "--season <period[:k]>",
      "k pairs of harmonics as covariates, as in 365.25:2 for days or 12 for monthly data",
    )
    .option("--transform <kind>", "log or sqrt of the value")
    .option("--site-effects <choice>", "a lasting offset for each site: auto, on or off (default: auto)")
    .option("--priors <statements>", "none, or tail statements as in rangeSpace=150:0.05,sigma=5:0.05")
    .option("--beta-precision <p>", "prior precision of the fixed effects (default: 0, flat)")
    .option("--start <values>", "where the search starts, as in rangeSpace=500,sigma=2 (default: it needs none)")
    .option("--max-evaluations <n>", "give up the search for the mode after so many (default: 60)")
    .optionsGroup("Mesh (by default it is built from the sites):")
    .option("--mesh <file>", "an OBJ mesh")
    .option("--mesh-edge <length>", "the longest edge among the sites; km for longitude and latitude")
    .option("--mesh-nodes <n>", "about so many nodes");
  return withSolver(command, ", or time=N,space=M")
    .option("--preconditioner <kind>", "auto, cosine, schwarz, block-jacobi or incomplete (default: auto)")
    .optionsGroup("Long runs:")
    .option("--dry-run", "foresee sizes, memory and time, and write nothing")
    .option("--resume", "go on from the checkpoint in --out, if there is one")
    .addHelpText(
      "after",
      "\nExample:\n  whittle fit stations.csv --value tmax --covariates lat --season 365.25 --out fit",
    );
}

/** The commands and their flags. The code behind them loads only when one runs, which keeps --help quick. */
export function commandLine(signal: AbortSignal, silent: boolean): Command {
  const program = new Command("whittle")
    .description("Bayesian modelling in space and time with SPDE Gaussian fields")
    .version(version)
    .exitOverride();
  if (silent) program.configureOutput({ writeErr: () => undefined });
  const run =
    (name: keyof typeof Actions) =>
    async (...given: unknown[]) => {
      const command = given.at(-1) as Command;
      await (await import("./actions.js"))[name](command.args, { ...command.opts(), signal });
    };

  defineFit(program.command("fit")).action(run("fitAction"));

  const predict = program
    .command("predict")
    .description("predict at points, or on a grid, from a saved fit")
    .argument("<folder>", "a saved fit")
    .requiredOption("--out <file>", "the CSV file to write")
    .option("--at <points>", "a CSV file with the fit's coordinates, time and covariates")
    .option("--grid <spacing>", "a map over the sites: in the coordinates' units (degrees), or as 25km")
    .option("--times <times>", "the times of the map, separated by commas (default: every knot)");
  withMachine(predict).action(run("predictAction"));

  const exportField = program
    .command("export")
    .description("write the field's mean and standard deviation at the mesh nodes")
    .argument("<folder>", "a saved fit")
    .argument("<file>", "the CSV file to write");
  withMachine(exportField).action(run("exportAction"));

  const simulate = program
    .command("simulate")
    .description("draw fields from a model, or noisy readings that fit can read")
    .requiredOption("--mesh <file>", "an OBJ mesh")
    .requiredOption("--out <file>", "the CSV file to write")
    .option("--steps <n>", "time knots (default: 10 for a model with time)")
    .option("--draws <n>", "independent draws (default: 1)")
    .option("--seed <n>", "(default: 1)")
    .option("--sites <n>", "write readings at so many random sites");
  withMachine(withModel(simulate)).action(run("simulateAction"));

  const selinv = program
    .command("selinv")
    .description("the selected inverse of a sparse positive definite matrix")
    .argument("<matrix>", "a Matrix Market file")
    .option("--out <file>", "a .csv file for the diagonal, or a .mtx file for the entries on the matrix's pattern");
  withSolver(selinv).action(run("selinvAction"));

  const bench = program
    .command("bench")
    .description("scaling tables for this machine, or for the cluster under mpiexec")
    .addArgument(
      new Argument("<kind>", "one problem on more and more workers, or one share for each").choices(["strong", "weak"]),
    )
    .option("--method <kind>", "exact or rbmc (default: exact)")
    .option("--knots <n>", "in all, or for each worker (default: 10240, or fewer if memory is short; 100)");
  withMachine(bench).action(run("benchAction"));

  const doctor = program.command("doctor").description("show the kernels, MPI and memory of this machine");
  withMachine(doctor).action(run("doctorAction"));
  return program;
}
