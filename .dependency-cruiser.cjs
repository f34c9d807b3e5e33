// A layer may import only from those before it. The folders within one list may not import from each other.
const LAYERS = [
  ["runtime", "partitions"],
  ["src/numerics"],
  ["src/dense"],
  ["src/sparse"],
  ["src/krylov"],
  ["src/mesh"],
  ["src/fields"],
  ["src/domains"],
  ["src/inference", "src/multilevel", "src/inverse"],
  ["src/io"],
  ["src/report"],
  ["src/api"],
  ["src/cli"],
];

const layerRules = LAYERS.flatMap((folders, depth) =>
  folders.map((folder) => ({
    name: `layer-${folder.replace("src/", "")}`,
    severity: "error",
    from: { path: `^${folder}/` },
    to: { path: `^(${[...LAYERS.slice(depth).flat(), "bench", "test"].join("|")})/`, pathNot: `^${folder}/` },
  })),
);

module.exports = {
  forbidden: [
    ...layerRules,
    { name: "below-src", severity: "error", from: { path: "^(runtime|partitions)/" }, to: { path: "^src/" } },
    {
      name: "partitions-are-pure",
      severity: "error",
      from: { path: "^partitions/" },
      to: { pathNot: "^partitions/" },
    },
    {
      name: "threads-stay-in-runtime",
      severity: "error",
      from: { path: "^src/" },
      to: { path: "^(node:)?(worker_threads|child_process)$|node_modules/piscina/" },
    },
    {
      name: "examples-use-the-package",
      severity: "error",
      from: { path: "^examples/" },
      to: { dependencyTypes: ["local"], dependencyTypesNot: ["aliased"], path: "^(src|runtime|partitions|bench)/" },
    },
    { name: "no-cycles", severity: "error", from: {}, to: { circular: true } },
  ],
  options: { doNotFollow: { path: "node_modules|^dist/" }, tsPreCompilationDeps: true },
};
