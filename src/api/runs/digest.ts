import { createHash } from "node:crypto";
import { encode } from "../../../runtime/codec.js";
import { InputError } from "../../errors.js";
import { isObject } from "../schema-parts.js";

/** Of plain data. */
export function digestOf(name: string, value: unknown): string {
  try {
    // The encoder would drop a function without a word.
    JSON.stringify(value, (_, item: unknown) => {
      if (typeof item === "function") throw new TypeError("Only plain data can be sent, and this has a function.");
      return ArrayBuffer.isView(item) ? null : item;
    });
    const { structure, arrays } = encode(value);
    return [structure, ...arrays].reduce((hash, array) => hash.update(array), createHash("sha256")).digest("hex");
  } catch (error) {
    throw new InputError(`${name}: ${(error as Error).message}`);
  }
}

export interface Method<Options> {
  /** Its public name. */
  readonly name: string;
  /** Its options beyond the shared ones, with spaces between them. */
  readonly options: string;
  /** Those of them that must not change when a run is resumed. */
  readonly shaping: readonly (keyof Options & string)[];
}

/** Lists count as the same whatever kind of array holds them. */
function plain(value: unknown): unknown {
  if (ArrayBuffer.isView(value) || Array.isArray(value)) return Array.from(value as ArrayLike<unknown>, plain);
  return isObject(value) ? Object.entries(value).map(plain) : value;
}

/** What a checkpoint must agree with. A model's place may change, so what it computes is checked by trying it. */
export function identityOf<Options>(
  { name, shaping }: Method<Options>,
  options: Options,
  seed: number,
  modelOptions: unknown,
): Record<string, string> {
  const given = shaping.filter((option) => options[option] !== undefined);
  return {
    estimator: name,
    seed: String(seed),
    ...(modelOptions !== undefined && { "model's options": digestOf("The model's options", modelOptions) }),
    ...Object.fromEntries(given.map((option) => [option, digestOf(option, plain(options[option]))])),
  };
}
