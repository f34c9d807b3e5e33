// A client of the UM-Bridge protocol, version 1. It uses node:http, since fetch gives up on an answer after five minutes.
import http from "node:http";
import https from "node:https";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { z } from "zod";
import { DerivativeError, InputError, ServerGone } from "../errors.js";
import type { Linearization } from "../inverse/problem.js";
import { joinArrays } from "../numerics/arrays.js";
import { printable, some } from "../words.js";

export type Config = Readonly<Record<string, unknown>>;

const sizes = z.array(z.number().int().nonnegative());
// JSON has no NaN, which servers write as null or, in Python, by name.
const vector = z.array(
  z
    .number()
    .nullable()
    .transform((value) => value ?? NaN),
);
const derivative = z.object({ output: vector });
const ANSWERS = {
  Info: z.object({ protocolVersion: z.number(), models: z.array(z.string()) }),
  ModelInfo: z.object({ support: z.record(z.string(), z.boolean()) }),
  InputSizes: z.object({ inputSizes: sizes }),
  OutputSizes: z.object({ outputSizes: sizes }),
  Evaluate: z.object({ output: z.array(vector) }),
  ApplyJacobian: derivative,
  Gradient: derivative,
  ApplyHessian: derivative,
};
const refusal = z.object({ error: z.object({ type: z.string().optional(), message: z.string() }) });

type Route = keyof typeof ANSWERS;

/** How long a server that has answered before may be away, as when it is restarted after a crash, in milliseconds. */
const [PATIENCE, PAUSE] = [10_000, 100];

function parsed(body: string): unknown {
  try {
    return JSON.parse(body.replace(/(?<=[[,]\s*)-?(NaN|Infinity)(?=\s*[\],])/g, "null"));
  } catch {
    return undefined;
  }
}

/** A server may close an idle connection just as it is used again. That is no failure of the model. */
function exchange(url: URL, body?: string): Promise<{ status?: number; body: string }> {
  return new Promise((resolve, reject) => {
    const headers = body ? { "content-type": "application/json", "content-length": Buffer.byteLength(body) } : {};
    const request = (url.protocol === "https:" ? https : http).request(url, { method: body ? "POST" : "GET", headers });
    let answered = false;
    request.on("response", (response) => {
      answered = true;
      resolve(text(response).then((body) => ({ status: response.statusCode, body })));
    });
    request.on("error", (error: NodeJS.ErrnoException) => {
      const isStale = request.reusedSocket && !answered && (error.code === "ECONNRESET" || error.code === "EPIPE");
      if (isStale) resolve(exchange(url, body));
      else reject(error);
    });
    request.end(body);
  });
}

export interface BridgedModel {
  /** Of each of the input's vectors. */
  inputSizes(config: Config): Promise<number[]>;
  /** The input's vectors lie one after the other, and so do the output's. */
  evaluate(input: Float64Array, sizes: readonly number[], config: Config): Promise<Float64Array>;
  /** Those that the server supports, at any input. */
  derivatives(sizes: readonly number[], config: Config): Promise<(input: Float64Array) => Omit<Linearization, "value">>;
}

/** The model of this name on a server, or without a name its only one. */
export async function connectBridge(address: string, wanted?: string): Promise<BridgedModel> {
  const base = URL.canParse(address) ? new URL(address.replace(/\/*$/, "/")) : undefined;
  if (base?.protocol !== "http:" && base?.protocol !== "https:")
    throw new InputError(`url must be a UM-Bridge server's address, such as http://localhost:4242, not ${address}.`);
  const server = `The UM-Bridge server at ${base.origin}${base.pathname.slice(0, -1)}`;
  let patience = 0;

  async function ask<R extends Route>(route: R, question?: object): Promise<z.output<(typeof ANSWERS)[R]>> {
    let reply: Awaited<ReturnType<typeof exchange>> | undefined;
    for (let waited = 0; !reply; waited += PAUSE) {
      reply = await exchange(new URL(route, base), question && JSON.stringify(question)).catch(
        (error: NodeJS.ErrnoException) => {
          const isAway = error.code === "ECONNREFUSED";
          if (isAway && waited < patience) return sleep(PAUSE, undefined);
          const message = `${server} did not answer /${route}: ${error.code ?? error.message}.`;
          throw isAway ? new ServerGone(message) : new InputError(message);
        },
      );
    }
    const json = parsed(reply.body);
    const [error, answer] = [refusal.safeParse(json).data?.error, ANSWERS[route].safeParse(json)];
    if (error) throw new InputError(`${server} refused /${route}: ${printable(error.message.slice(0, 500))}`);
    if (answer.success && reply.status === 200) return answer.data as z.output<(typeof ANSWERS)[R]>;
    throw new InputError(
      `${server} answered /${route} with status ${reply.status} and ${JSON.stringify(reply.body.slice(0, 200))}.`,
    );
  }

  const { protocolVersion, models } = await ask("Info");
  if (Math.floor(protocolVersion) !== 1)
    throw new InputError(`${server} speaks version ${protocolVersion} of the protocol, and Whittle version 1.`);
  const name = wanted ?? (models.length === 1 ? models[0] : undefined);
  if (name === undefined || !models.includes(name))
    throw new InputError(`${server} has the models ${printable(some(models))}. Give one of them as name.`);
  const { support } = await ask("ModelInfo", { name });
  if (!support.Evaluate) throw new InputError(`${server} cannot evaluate ${name}.`);
  patience = PATIENCE;

  function split(values: Float64Array, sizes: readonly number[]): number[][] {
    let end = 0;
    const parts = sizes.map((size) => Array.from(values.subarray(end, (end += size))));
    if (end === values.length) return parts;
    throw new InputError(`${server} takes ${end} numbers, and the input has ${values.length}.`);
  }

  async function derivatives(inputSizes: readonly number[], config: Config) {
    const { outputSizes } = await ask("OutputSizes", { name, config });
    /** The protocol differentiates one vector by one other at a time. So each vector of the result is a sum of answers. */
    async function summed(
      route: "ApplyJacobian" | "Gradient" | "ApplyHessian",
      sizes: readonly number[],
      questions: (k: number) => object[],
    ) {
      const sums = sizes.map((size) => new Float64Array(size));
      for (const [k, sum] of sums.entries()) {
        for (const question of questions(k)) {
          const { output } = await ask(route, { name, config, ...question }).catch((error: Error) => {
            throw error instanceof ServerGone ? error : new DerivativeError(error.message);
          });
          if (output.length !== sum.length)
            throw new InputError(`${server} answered /${route} with ${output.length} numbers, not ${sum.length}.`);
          output.forEach((value, i) => (sum[i] += value));
        }
      }
      return joinArrays(sums);
    }
    return (at: Float64Array): Omit<Linearization, "value"> => {
      const input = split(at, inputSizes);
      const weighed = (weights: Float64Array) =>
        split(weights, outputSizes).map((sens, outWrt) => ({ input, outWrt, sens }));
      const jvp = (direction: Float64Array) =>
        summed("ApplyJacobian", outputSizes, (outWrt) =>
          split(direction, inputSizes).map((vec, inWrt) => ({ input, outWrt, inWrt, vec })),
        );
      const vjp = (weights: Float64Array) =>
        summed("Gradient", inputSizes, (inWrt) => weighed(weights).map((part) => ({ ...part, inWrt })));
      const hvp = (weights: Float64Array, direction: Float64Array) =>
        summed("ApplyHessian", inputSizes, (inWrt1) =>
          weighed(weights).flatMap((part) =>
            split(direction, inputSizes).map((vec, inWrt2) => ({ ...part, inWrt1, inWrt2, vec })),
          ),
        );
      return {
        ...(support.ApplyJacobian && { jvp }),
        ...(support.Gradient && { vjp }),
        ...(support.ApplyHessian && { hvp }),
      };
    };
  }

  return {
    inputSizes: async (config) => (await ask("InputSizes", { name, config })).inputSizes,
    evaluate: async (input, sizes, config) =>
      Float64Array.from((await ask("Evaluate", { name, input: split(input, sizes), config })).output.flat()),
    derivatives,
  };
}
