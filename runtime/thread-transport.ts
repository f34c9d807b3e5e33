import { receiveMessageOnPort, type MessagePort } from "node:worker_threads";
import { bytesOf, decode, parcel, type Encoded } from "./codec.js";
import type { Transport } from "./communicator.js";

/** What joins one thread to the others. */
export interface ThreadLinks {
  readonly rank: number;
  /** A port to every other rank. */
  readonly ports: readonly (MessagePort | undefined)[];
  /** Shared. For each rank a bell, which is rung by adding 1; then for each rank whether it has finished. */
  readonly signals: Int32Array;
}

function ring(signals: Int32Array, rank: number): void {
  Atomics.add(signals, rank, 1);
  Atomics.notify(signals, rank);
}

export function threadTransport({ rank, ports, signals }: ThreadLinks): Transport {
  const size = ports.length;
  return {
    rank,
    size,
    post(to, tag, message, move) {
      const [encoded, transfer] = parcel([tag, message], move);
      const bytes = bytesOf(encoded);
      (ports[to] as MessagePort).postMessage(encoded, transfer);
      ring(signals, to);
      return bytes;
    },
    next(from) {
      for (;;) {
        // Both are read before the port, so that nothing sent in between is missed.
        const bell = Atomics.load(signals, rank);
        const finished = Atomics.load(signals, size + from) === 1;
        const arrived = receiveMessageOnPort(ports[from] as MessagePort);
        if (arrived) return decode(arrived.message as Encoded) as [number, unknown];
        if (finished) throw new Error(`Worker ${rank} waits for a message from worker ${from}, which has finished.`);
        Atomics.wait(signals, rank, bell);
      }
    },
  };
}

/** Tells the others that this rank will send nothing more, so that none waits for it in vain. */
export function announceFinish({ rank, ports, signals }: ThreadLinks): void {
  Atomics.store(signals, ports.length + rank, 1);
  for (let other = 0; other < ports.length; other++) ring(signals, other);
}
