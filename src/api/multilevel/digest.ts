import { createHash } from "node:crypto";
import { encode } from "../../../runtime/codec.js";
import { InputError } from "../../errors.js";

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
