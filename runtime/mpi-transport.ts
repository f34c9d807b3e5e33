import {
  allocateArray,
  arrayType,
  bytesOf,
  decode,
  encode,
  piecesOf,
  type ArrayType,
  type NumberArray,
} from "./codec.js";
import type { Transport } from "./communicator.js";
import type { MpiLibrary } from "./mpi-library.js";

export interface MpiTransport extends Transport {
  /** Like `next`, but undefined if no message has begun to arrive. */
  poll(from: number): [tag: number, message: unknown] | undefined;
  /** Waits until every rank has called this, and drops what was sent and never received. */
  finish(): void;
}

/** The tag of a rank's last message to each other one. */
const FINISHED = -2;

const sleeper = new Int32Array(new SharedArrayBuffer(4));

/**
 * A message travels as the length of its envelope, the envelope, and then its arrays. MPI counts in 32-bit integers,
 * so arrays go in pieces of at most `pieceBytes`, and a message may have any size.
 */
export function mpiTransport(mpi: MpiLibrary, pieceBytes = 2 ** 30): MpiTransport {
  const [rank, size] = [mpi.rank(), mpi.size()];
  const finished = new Set<number>();
  let pending: { bytes: Uint8Array; isDone: () => boolean }[] = [];

  function progress(): void {
    pending = pending.filter(({ isDone }) => !isDone());
  }

  /** MPI's own waiting spins, and cannot be interrupted. This spins for a moment, and then sleeps between looks. */
  function waitUntil(isReady: () => boolean): void {
    for (const start = performance.now(); !isReady(); progress()) {
      const waited = performance.now() - start;
      if (waited > 0.2) Atomics.wait(sleeper, 0, 0, Math.min(1, waited / 20));
    }
  }

  function post(to: number, tag: number, message: unknown, move: boolean): number {
    const { structure, arrays } = encode(message);
    const shapes = arrays.map((array) => [arrayType(array), array.length]);
    const envelope = encode([tag, shapes, Buffer.from(structure).toString("latin1")]).structure;
    const own = arrays.map((array) => (move ? array : Buffer.isBuffer(array) ? new Uint8Array(array) : array.slice()));
    for (const array of [Float64Array.of(envelope.length), envelope, ...own]) {
      for (const bytes of piecesOf(array, pieceBytes)) pending.push({ bytes, isDone: mpi.startSend(bytes, to) });
    }
    progress();
    return bytesOf({ structure, arrays });
  }

  function take(from: number): [number, unknown] {
    const fill = <T extends NumberArray>(array: T): T => {
      for (const bytes of piecesOf(array, pieceBytes)) mpi.receive(bytes, from);
      return array;
    };
    const envelope = fill(new Uint8Array(fill(new Float64Array(1))[0]));
    const [tag, shapes, structure] = decode({ structure: envelope, arrays: [] }) as [
      number,
      [ArrayType, number][],
      string,
    ];
    const arrays = shapes.map(([type, length]) => fill(allocateArray(type, length)));
    if (tag === FINISHED) finished.add(from);
    return [tag, decode({ structure: Buffer.from(structure, "latin1"), arrays })];
  }

  function awaitMessage(from: number): [number, unknown] {
    waitUntil(() => mpi.hasMessage(from));
    return take(from);
  }

  return {
    rank,
    size,
    post,
    next(from) {
      const message = finished.has(from) ? undefined : awaitMessage(from);
      if (message && message[0] !== FINISHED) return message;
      throw new Error(`Rank ${rank} waits for a message from rank ${from}, which has finished.`);
    },
    poll(from) {
      progress();
      return !finished.has(from) && mpi.hasMessage(from) ? take(from) : undefined;
    },
    finish() {
      const others = Array.from({ length: size }, (_, other) => other).filter((other) => other !== rank);
      for (const other of others) post(other, FINISHED, null, false);
      for (const other of others) while (!finished.has(other)) awaitMessage(other);
      waitUntil(() => pending.length === 0);
    },
  };
}
