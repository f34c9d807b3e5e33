/** The input or the call is wrong. The message names the cause, and is all that a user needs to see. */
export class InputError extends Error {
  override name = "InputError";
}

/** A model's server takes no connections. That says nothing of the input that it was to be sent. */
export class ServerGone extends InputError {}

/** A model's derivative failed at one input, though its value did not. */
export class DerivativeError extends InputError {}
