import { InputError } from "../../errors.js";
import { connectBridge } from "../../io/um-bridge.js";
import type { LevelModel } from "../../multilevel/level-model.js";
import { requireKnown, whole } from "../arguments.js";
import { MOST_LEVELS } from "./model-source.js";

export interface UmBridgeOptions {
  readonly url: string;
  /** By default the server's only model. */
  readonly name?: string;
  /** How many there are, each asked for by the config `{ level }`; or each level's own config. */
  readonly levels: number | readonly Readonly<Record<string, unknown>>[];
  /** Sent on every level. */
  readonly config?: Readonly<Record<string, unknown>>;
}

/**
 * A simulator behind the UM-Bridge protocol. Its inputs are independent standard normal numbers, of which a level that
 * takes fewer gets the first of each vector. For other inputs, replace `draw`, `restrict` and `refine`.
 */
export async function umBridgeModel(options: UmBridgeOptions): Promise<LevelModel> {
  requireKnown(options, "url name levels config");
  const { url, name, levels, config } = options;
  const count = whole("levels", Array.isArray(levels) ? levels.length : levels, 1, MOST_LEVELS);
  const configs = Array.from({ length: count }, (_, level) => ({
    ...config,
    ...(typeof levels === "number" ? { level } : levels[level]),
  }));
  const server = await connectBridge(String(url), name);
  const sizes: number[][] = [];
  for (const own of configs) sizes.push(await server.inputSizes(own));
  const lengthOf = (level: number) => sizes[level].reduce((sum, size) => sum + size, 0);

  /** Calls `copy` for each vector, with its start on a level and on the one below, and its length there. */
  function eachVector(level: number, copy: (fine: number, coarse: number, length: number) => void): void {
    const [above, below] = [sizes[level], sizes[level - 1]];
    if (above.length !== below.length || below.some((size, k) => size > above[k]))
      throw new InputError(
        `The server takes ${below.join(", ")} numbers on level ${level - 1}, but ${above.join(", ")} on the finer one.`,
      );
    for (let k = 0, fine = 0, coarse = 0; k < below.length; fine += above[k], coarse += below[k++])
      copy(fine, coarse, below[k]);
  }

  return {
    levels: count,
    draw: (level, random) => random.normals(lengthOf(level)),
    restrict(level, input) {
      const kept = new Float64Array(lengthOf(level - 1));
      eachVector(level, (fine, coarse, length) => kept.set(input.subarray(fine, fine + length), coarse));
      return kept;
    },
    refine(level, kept, random) {
      const input = random.normals(lengthOf(level));
      eachVector(level, (fine, coarse, length) => input.set(kept.subarray(coarse, coarse + length), fine));
      return input;
    },
    evaluate: (level, input) => server.evaluate(input, sizes[level], configs[level]),
  };
}
