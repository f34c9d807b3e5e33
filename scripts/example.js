// Runs the compiled form of examples/NAME.ts.
import { readdirSync } from "node:fs";

const names = readdirSync(new URL("../examples", import.meta.url))
  .filter((file) => file.endsWith(".ts"))
  .map((file) => file.slice(0, -".ts".length));
// The example sees only the arguments that follow its name.
const [name] = process.argv.splice(2, 1);

if (names.includes(name)) {
  await import(new URL(`../dist/examples/${name}.js`, import.meta.url).href);
} else {
  console.error(`Usage: npm run example -- NAME, where NAME is one of: ${names.join(", ")}`);
  process.exitCode = 2;
}
