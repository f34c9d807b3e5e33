import type { ForwardModel } from "../../inverse/problem.js";
import { connectBridge } from "../../io/um-bridge.js";
import { requireKnown } from "../arguments.js";

export interface UmBridgeForwardOptions {
  readonly url: string;
  /** By default the server's only model. */
  readonly name?: string;
  readonly config?: Readonly<Record<string, unknown>>;
}

/** A model behind the UM-Bridge protocol, with the derivatives that the server supports. Its vectors lie one after the other. */
export async function umBridgeForwardModel(options: UmBridgeForwardOptions): Promise<ForwardModel> {
  requireKnown(options, "url name config");
  const { config = {} } = options ?? {};
  const server = await connectBridge(String(options?.url), options?.name);
  const sizes = await server.inputSizes(config);
  const derivatives = await server.derivatives(sizes, config);
  return {
    linearize: async (field) => ({ value: await server.evaluate(field, sizes, config), ...derivatives(field) }),
  };
}
