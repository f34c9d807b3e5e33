import { Argument, Command } from "commander";
import { VERSION } from "../version.js";
import type * as Actions from "./actions.js";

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
      "121 (critical-diffusion), 102 (separable), 202 (separable-smooth), 220 (iterated-diffusion), advection or matern",
    )
    .option(
      "--fix <values>",
      "hold hyperparameters such as rangeSpace, rangeTime and siteSd, as in sigma=2,noiseSd=0.5",
    )
    .option(
      "--smoothness <nu>",
      "of model matern: 0.5 is rough and 2 smooth; or in a fit, estimate (default: 1; in a volume 0.5)",
    )
    .option("--boundary-condition <kind>", "neumann, which doubles the variance at the rim; robin or normalised")
    .option("--range-covariate <column>", "a coordinate or a column with which the range varies")
    .option("--range-map <file>", "places with that column (default: the data's sites)")
    .option("--flow <east,north>", "of model advection, in lengths for each unit of time (default: estimate)")
    .option("--time-step <step>", "the distance between time knots")
    .option("--time-ends <kind>", "stationary, or inla for INLAspacetime's ends (default: stationary)");

const withExamples = (command: Command, ...examples: string[]) =>
  command.addHelpText("after", `\nExamples:\n${examples.map((example) => `  whittle ${example}`).join("\n")}`);

const withReading = (command: Command) =>
  command
    .optionsGroup("Reading, where a file leaves it open:")
    .option("--missing <codes>", "numbers or words that stand for no value, as in -9999,M; or none", collect)
    .option("--date-format <kind>", "dmy, mdy or ymd for 03/04/2021; excel, unix or number for plain numbers")
    .option("--decimal <mark>", "point or comma, for a column of cells like 1,234")
    .option("--encoding <name>", "of text that is not Unicode (default: windows-1252)")
    .option("--sheet <name>", "of a workbook");

/** What says which problem is to be solved. */
function withProblem(command: Command): Command {
  command
    .argument("<data...>", "tables of readings: CSV, xlsx, Parquet, Arrow, NetCDF or GHCN-Daily; - is standard input")
    .optionsGroup("Data (columns that are left out are found by their usual names):")
    .option("--lon <column>", "longitude in degrees")
    .option("--lat <column>", "latitude in degrees")
    .option("--x <column>", "in place of --lon")
    .option("--y <column>", "in place of --lat")
    .option("--z <column>", "for sites on a curved mesh or in a volume")
    .option("--crs <code>", "what --x and --y are in, as in EPSG:32632")
    .option("--time <column>", "dates or numbers; several columns as in year,month; none pools all times")
    .option("--stations <file>", "the stations' coordinates. The data then have an id, or a column for each station")
    .option("--id <column>", "what identifies the stations; A=B if their list calls it otherwise")
    .option("--from <time>", "the first time to keep")
    .option("--to <time>", "the last time to keep")
    .option("--where <column=value>", "keep only these rows; may be repeated", collect)
    .option("--repeated-rows <choice>", "keep or drop rows that repeat another (default: keep, with a warning)");
  withReading(command);
  return withModel(command)
    .option("--covariates <columns>", "numbers or categories, as in elevation,soil")
    .option(
      "--season <period[:k]>",
      "k pairs of harmonics as covariates, as in 365.25:2 for days or 12 for monthly data",
    )
    .option("--transform <kind>", "log or sqrt of the value")
    .option(
      "--likelihood <name>",
      "gaussian, poisson, binomial, negative-binomial, gamma, tweedie, or your own .js module",
    )
    .option("--offset <column>", "added to the predictor, on the link's scale, as the logarithm of an effort is")
    .option("--trials <column>", "for binomial: how many trials the value's successes are out of (default: 1)")
    .option("--spatial-field", "add a field that is constant in time; without time, a second range")
    .option("--random <columns>", "an independent effect for each level, as in vessel,observer", collect)
    .option("--anisotropic", "let the range depend on the direction")
    .option("--integrate", "allow for the uncertainty of the hyperparameters, and give their marginals")
    .option("--site-effects <choice>", "a lasting offset for each site: auto, on or off (default: auto)")
    .option("--priors <statements>", "none, or tail statements as in rangeSpace=150:0.05,sigma=5:0.05")
    .option("--beta-precision <p>", "prior precision of the fixed effects (default: 0, flat)")
    .option("--start <values>", "where the search starts, as in rangeSpace=500,sigma=2 (default: it needs none)")
    .option("--max-evaluations <n>", "give up the search for the mode after so many (default: 60)")
    .optionsGroup("Mesh (by default it is built from the sites):")
    .option("--mesh <file>", "a Gmsh, OBJ, PLY or OFF mesh; Gmsh's may be of tetrahedra")
    .option("--boundary <file>", "GeoJSON polygons for the mesh to fill")
    .option("--mesh-edge <length>", "the longest edge among the sites; km for longitude and latitude")
    .option("--mesh-nodes <n>", "about so many nodes");
}

const withFitSolver = (command: Command) =>
  withSolver(withProblem(command), ", or time=N,space=M").option(
    "--preconditioner <kind>",
    "auto, cosine, schwarz, block-jacobi or incomplete (default: auto)",
  );

const withSavedFit = (command: Command) =>
  withMachine(
    withReading(
      command
        .argument("<folder>", "a saved fit")
        .option("--seed <n>", "of the draws (default: 1)")
        .option("--likelihood <module>", "the fit's likelihood again, if it is your own"),
    ),
  );

function defineValidate(command: Command): Command {
  command
    .description("cross-validate a model, beside inverse-distance weighting")
    .option("--value <column>", "the column to model (required)")
    .option("--by <kind>", "what a fold leaves out: site, block or time (default: site)")
    .option("--folds <k>", "(default: 5)")
    .option("--out <folder>", "where validation.json and residuals.csv go");
  return withExamples(
    withFitSolver(command),
    "validate stations.csv --value tmax --spatial-field",
    "validate survey.csv --value count --likelihood poisson --by block --folds 10 --out scores",
  );
}

function definePredict(command: Command): Command {
  command
    .description("predict at points, or on a grid, from a saved fit; also past its last time")
    .option("--out <file>", "a .csv, .parquet, .nc, .geojson or, for a grid, .tif file (required)")
    .option("--at <points>", "a table with the fit's coordinates, time and covariates")
    .option("--grid <spacing>", "a map over the sites: in the coordinates' units (degrees), or as 25km")
    .option("--times <times>", "the times of the map, separated by commas (default: every knot)")
    .option("--exceed <threshold>", "add the probabilities of lying above it")
    .option("--draws <n>", "add so many joint posterior draws");
  return withExamples(
    withSavedFit(command),
    "predict fit --at points.csv --out predicted.csv",
    "predict fit --grid 25km --times 1987-07-04 --exceed 70 --out map.tif",
  );
}

function defineAverage(command: Command): Command {
  command
    .description("the mean over an area or a period, with its deviation, from a saved fit")
    .option("--polygon <file>", "GeoJSON polygons")
    .option("--at <points>", "in their place: points with the fit's covariates, which count alike")
    .option("--from <time>", "the first time of the period (default: the first that was fitted)")
    .option("--to <time>", "its last time (default: the last that was fitted)")
    .option("--each <kind>", "time: one average for each knot; row: one for each point")
    .option("--draws <n>", "for the data's scale, with a transform or a link (default: 1000)")
    .option("--out <file>", "a .csv file");
  return withExamples(
    withSavedFit(command),
    "average fit --polygon state.geojson --from 1987-07-01 --to 1987-07-31",
    "average fit --at grid.csv --each time --out index.csv",
  );
}

function defineFit(command: Command): Command {
  command
    .description("fit a field to readings, and write a report")
    .option("--value <column>", "the column to model (required)")
    .option("--out <folder>", "where report.html, summary.json and the saved fit go (required unless --dry-run)");
  withFitSolver(command)
    .optionsGroup("Long runs:")
    .option("--dry-run", "estimate sizes, memory and time, and write nothing")
    .option("--resume", "go on from the checkpoint in --out, if there is one");
  return withExamples(
    command,
    "fit stations.csv --value tmax --covariates lat --season 365.25 --out fit",
    "fit *.dly --stations ghcnd-stations.txt --value TMAX --from 2020 --out fit",
    "fit survey.xlsx --value density --x X --y Y --crs EPSG:32609 --transform sqrt --out fit",
  );
}

/** The commands and their flags. The code behind them loads only when one runs, which keeps --help quick. */
export function commandLine(signal: AbortSignal, silent: boolean): Command {
  const program = new Command("whittle")
    .description("Bayesian modelling in space and time with SPDE Gaussian fields")
    .version(VERSION)
    .exitOverride();
  if (silent) program.configureOutput({ writeErr: () => undefined });
  /** The `required` options are looked for last, so that a mistyped one is told as such. */
  const run =
    (name: keyof typeof Actions, ...required: string[]) =>
    async (...given: unknown[]) => {
      const command = given.at(-1) as Command;
      const needed = required.filter((option) => option !== "out" || !command.getOptionValue("dryRun"));
      const absent = needed.find((option) => command.getOptionValue(option) === undefined);
      if (absent) command.error(`error: --${absent} is required. See whittle ${command.name()} --help.`);
      await (await import("./actions.js"))[name](command.args, { ...command.opts(), signal });
    };

  defineFit(program.command("fit")).action(run("fitAction", "value", "out"));

  definePredict(program.command("predict")).action(run("predictAction", "out"));
  defineAverage(program.command("average")).action(run("averageAction"));
  defineValidate(program.command("validate")).action(run("validateAction", "value"));

  const exportField = program
    .command("export")
    .description("write the field's mean and standard deviation at the mesh nodes")
    .argument("<folder>", "a saved fit")
    .argument("<file>", "a .csv, .parquet, .nc, .geojson, .vtk, .vtu or .tif file")
    .option("--times <times>", "only these knots, separated by commas")
    .option("--grid <spacing>", "on a grid instead, as a .tif file always is");
  withExamples(withMachine(exportField), "export fit field.nc", "export fit field.vtu --times 1987-07-04").action(
    run("exportAction"),
  );

  const mesh = program
    .command("mesh")
    .description("write and draw the mesh that fit would build")
    .option("--out <file>", "an .obj, .ply, .off, .msh, .vtk or .vtu file, drawn in FILE.svg; or that alone (required)")
    .option("--value <column>", "the column to model, whose range the mesh adapts to");
  withExamples(
    withMachine(withProblem(mesh)),
    "mesh stations.csv --value tmax --out mesh.obj",
    "mesh stations.csv --boundary country.geojson --mesh-edge 50 --out mesh.svg",
  ).action(run("meshAction", "out"));

  const simulate = program
    .command("simulate")
    .description("draw fields from a model, or noisy readings that fit can read")
    .option("--mesh <file>", "a Gmsh, OBJ, PLY or OFF mesh (required)")
    .option("--out <file>", "the CSV file to write (required)")
    .option("--steps <n>", "time knots (default: 10 for a model with time)")
    .option("--draws <n>", "independent draws (default: 1)")
    .option("--seed <n>", "(default: 1)")
    .option("--sites <n>", "write readings at so many random sites");
  withExamples(
    withMachine(withModel(simulate)),
    "simulate --mesh mesh.obj --fix rangeSpace=200,sigma=1,noiseSd=0.2 --sites 300 --out readings.csv",
  ).action(run("simulateAction", "mesh", "out"));

  const selinv = program
    .command("selinv")
    .description("the selected inverse of a sparse positive definite matrix")
    .argument("<matrix>", "a Matrix Market file")
    .option("--out <file>", "a .csv file for the diagonal, or a .mtx file for the entries on the matrix's pattern");
  withExamples(withSolver(selinv), "selinv Q.mtx --out variances.csv").action(run("selinvAction"));

  const bench = program
    .command("bench")
    .description("scaling tables for this machine, or for the cluster under mpiexec")
    .addArgument(
      new Argument("<kind>", "one problem on more and more workers, or one share for each").choices(["strong", "weak"]),
    )
    .option("--method <kind>", "exact or rbmc (default: exact)")
    .option("--knots <n>", "in all, or for each worker (default: 10240, or fewer if memory is short; 100)");
  withExamples(withMachine(bench), "bench strong --workers 8").action(run("benchAction"));

  const doctor = program.command("doctor").description("show the kernels, MPI and memory of this machine");
  withExamples(withMachine(doctor), "doctor --json").action(run("doctorAction"));
  return withExamples(
    program,
    "fit stations.csv --value tmax --out fit",
    "predict fit --grid 25km --out maps.nc",
    "fit --help",
  );
}
