/** The input or the call is wrong. The message names the cause, and is all that a user needs to see. */
export class InputError extends Error {
  override name = "InputError";
}
